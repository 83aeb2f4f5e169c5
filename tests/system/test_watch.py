"""`rigwatch watch` on real RTSP, as its users see it."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import cv2
import pytest

from rigwatch.agent.commands.watch import command
from rigwatch.pipeline.core.errors import InputError
from tests.support.agent import Agent
from tests.support.prometheus import Prometheus, check_metrics
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.video import live_scene, write_clip

PASSWORD = "s3cr@t-hunter2"


@pytest.fixture(scope="module")
def sharp(tmp_path_factory):
    return rtsp_clip(tmp_path_factory.mktemp("clips") / "sharp.h264", live_scene(3))


def test_blur_and_a_dead_server_reach_prometheus(tmp_path, sharp):
    blur = lambda picture, _: cv2.GaussianBlur(picture, (0, 0), 3)  # noqa: E731
    soft = rtsp_clip(tmp_path / "soft.h264", live_scene(3, change=blur))
    with ExitStack() as stack:
        server = stack.enter_context(RtspServer(lobby=sharp))
        agent = stack.enter_context(Agent(tmp_path, f"lobby={server.url('lobby')}"))
        prometheus = stack.enter_context(Prometheus(tmp_path, agent.address))

        def firing():
            return {(alert["alertname"], alert.get("camera")) for alert in prometheus.firing()}

        def scraped(name):
            return [value for _, value in prometheus.query(name)]

        agent.wait_for(lambda: scraped("rigwatch_roll_degrees"))
        assert agent.value("rigwatch_roll_degrees") == pytest.approx(0, abs=0.1)
        assert firing() == set()
        check_metrics(agent.get("/metrics"))

        server.play("lobby", soft)
        assert agent.wait_for(firing) == {("RigwatchBlurred", "lobby")}

        server.play("lobby", sharp)
        server.kill()
        agent.wait_for(lambda: agent.value("rigwatch_camera_up") == 0, timeout=20)
        assert agent.faults() == {("lobby", "lobby", "down")}
        assert agent.rigs()["lobby"]["cameras"]["lobby"]["measures"] == {}
        agent.wait_for(lambda: ("RigwatchDown", "lobby") in firing())
        assert scraped("rigwatch_quality_ratio") == scraped("rigwatch_sharpness_ratio") == []
        check_metrics(agent.get("/metrics"))

        server.start()
        agent.wait_for(lambda: scraped("rigwatch_camera_up") == [1] and scraped("rigwatch_quality_ratio"))
        agent.wait_for(lambda: not agent.faults())
        assert agent.value("rigwatch_reconnects_total") >= 1


def test_at_the_auto_rate_a_camera_rests_until_it_blurs(tmp_path, sharp):
    blur = lambda picture, _: cv2.GaussianBlur(picture, (0, 0), 3)  # noqa: E731
    soft = rtsp_clip(tmp_path / "soft.h264", live_scene(3, change=blur))
    with RtspServer(lobby=sharp) as server, Agent(tmp_path, "--rate", "auto", server.url("lobby")) as agent:

        def share_decoded(seconds):
            def progress():
                [rig] = agent.rigs().values()
                return rig["duration"], agent.value("rigwatch_frames_decoded_total")

            began, before = progress()
            agent.wait_for(lambda: progress()[0] >= began + seconds)
            ended, after = progress()
            return (after - before) / ((ended - began) * sharp.fps)

        agent.wait_for(lambda: agent.value("rigwatch_roll_degrees") is not None)
        agent.wait_for(lambda: share_decoded(5) < 0.3)
        assert not agent.faults() and agent.value("rigwatch_camera_up") == 1

        server.play("lobby", soft)
        # The full rate lasts 8 s from the first blurred keyframe, and ends soon after the alarm.
        assert max(share_decoded(3) for _ in range(3)) > 0.8
        assert [fault for *_, fault in agent.wait_for(agent.faults)] == ["blurred"]


def test_a_refusing_and_a_mute_camera_harm_no_other_and_leak_no_password(tmp_path, sharp):
    with socket.socket() as refusing, socket.create_server(("127.0.0.1", 0)) as mute:
        refusing.bind(("127.0.0.1", 0))
        with RtspServer(good=sharp) as server:
            sources = {
                "good": server.url("good", f"viewer:{PASSWORD}"),
                "refusing": f"rtsp://127.0.0.1:{refusing.getsockname()[1]}/user=admin&password={PASSWORD}",
                "mute": f"http://127.0.0.1:{mute.getsockname()[1]}/video?token={PASSWORD}",
            }
            rigs = [{"name": name, "source": source} for name, source in sources.items()]
            with Agent(tmp_path, config={"rigs": rigs, "state_dir": "state"}) as agent:
                expected = {("refusing", "refusing", "down"), ("mute", "mute", "down")}
                agent.wait_for(lambda: agent.faults() == expected)
                agent.wait_for(lambda: agent.value("rigwatch_roll_degrees", rig="good") is not None)
                state = agent.rigs()
                shown = [agent.get(path) for path in ("/metrics", "/api/v1/rigs", "/")]
                shown += [" ".join(worker.cmdline()) for worker in agent.workers()]
                assert agent.value("rigwatch_reconnects_total", rig="good") == 0
                assert agent.request("/-/ready")[0] == 200
                asked = time.monotonic()
                assert agent.stop() == 0
                assert time.monotonic() - asked < 5

    assert state["good"]["incidents"] == []
    assert state["good"]["cameras"]["good"]["measures"]["fps"] == pytest.approx(10, abs=0.2)
    assert state["refusing"]["cameras"]["refusing"]["reason"] == "The connection was refused."
    assert "Nothing arrive" in state["mute"]["cameras"]["mute"]["reason"]
    stored = [path.read_bytes().decode("latin-1") for path in (tmp_path / "state").iterdir()]
    assert len(stored) == 6  # the state and the history of each
    assert not any("hunter2" in text for text in [*shown, *stored, agent.log])


def test_a_port_in_use_is_one_line(tmp_path):
    clip = write_clip(tmp_path / "clip.mp4", live_scene(0.2))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        line = [sys.executable, "-m", "rigwatch.agent", "watch", clip, "--listen", address]
        done = subprocess.run(line, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (
        2,
        f"rigwatch: cannot listen on {address}: address already in use\n",
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "at least one SOURCE"),
        (["missing.mp4"], "no such file"),
        (["--config", "missing.yaml"], "missing.yaml"),
        (["--config", "a.yaml", "--rate", "4"], "go in the file"),
        (["rtsp://127.0.0.1/a", "--listen", "9478"], "HOST:PORT"),
        (["rtsp://127.0.0.1/a", "--shard", "2/2"], "I/N"),
        (["rtsp://127.0.0.1/a", "--ray", "local"], "--ray"),
    ],
)
def test_bad_usage_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        command.main(arguments, standalone_mode=False)
