"""Restarts, reloads and deaths of a real agent and its workers."""

import json
import os
import signal
import ssl
import subprocess
import time
import urllib.request

import cv2
import psutil
import pytest

from rigwatch.agent.state.archive import unpack
from rigwatch.agent.state.store import file_name
from tests.support import needs
from tests.support.agent import Agent
from tests.support.prometheus import wait_for
from tests.support.video import live_scene, write_clip

QUICK = {"baseline_seconds": 3, "hold_seconds": 1, "clear_seconds": 1}
MOVED = {("lobby", "lobby", "moved")}


def turn(picture, _):
    matrix = cv2.getRotationMatrix2D((160, 90), 5, 1)
    return cv2.warpAffine(picture, matrix, (320, 180), borderMode=cv2.BORDER_REFLECT)


@pytest.fixture
def clip(tmp_path):
    return write_clip(tmp_path / "lobby.mp4", live_scene(4, fps=5), fps=5, gop=5)


def turn_camera(clip):
    """The agent sees the new file from its next loop on."""
    write_clip(clip.with_name("turned.mp4"), live_scene(4, fps=5, change=turn), fps=5, gop=5).replace(clip)


def lobby(clip, **top):
    return {"defaults": QUICK, "rigs": [{"name": "lobby", "source": str(clip)}], **top}


def has_baseline(agent):
    return agent.value("rigwatch_roll_degrees", rig="lobby") is not None


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_camera_turned_while_the_agent_was_dead_is_caught_and_can_be_accepted(tmp_path, clip):
    config, stored = lobby(clip, state_dir="state"), tmp_path / "state" / file_name("lobby")
    with Agent(tmp_path, config=config) as agent:
        agent.wait_for(lambda: has_baseline(agent))
        agent.wait_for(lambda: stored.exists() and stored.stat().st_size > 50_000)
        [worker] = agent.workers()
        worker.suspend()
        agent.stop(signal.SIGKILL)
        wait_for(lambda: has_ended(worker))

    turn_camera(clip)
    with Agent(tmp_path, config=config) as agent:
        assert agent.wait_for(agent.faults) == MOVED
        assert agent.value("rigwatch_roll_degrees") == pytest.approx(5, abs=0.25)
        assert agent.stop(signal.SIGINT) == 0
    [incident] = unpack(stored.read_bytes()).state["monitor"]["incidents"]
    assert set(incident["pictures"]) == {"before", "during"}

    with Agent(tmp_path, config=config) as agent:
        assert agent.wait_for(agent.faults) == MOVED
        [incident] = agent.rigs()["lobby"]["incidents"]
        assert incident["raised"] < 0
        assert agent.post("/api/v1/rigs/lobby/accept") == 200
        assert agent.faults() == set()
        agent.wait_for(lambda: has_baseline(agent))
        assert agent.value("rigwatch_roll_degrees") == pytest.approx(0, abs=0.1)


def test_dead_and_stuck_workers_are_replaced_with_their_baselines(tmp_path, clip):
    with Agent(tmp_path, config=lobby(clip)) as agent:
        agent.wait_for(lambda: agent.rigs()["lobby"]["duration"] > 10 and has_baseline(agent))
        decoded = agent.value("rigwatch_frames_decoded_total")
        [stuck] = agent.workers()
        stuck.suspend()
        turn_camera(clip)
        assert agent.wait_for(agent.faults) == MOVED
        assert has_ended(stuck)
        assert agent.value("rigwatch_frames_decoded_total") > decoded

        decoded = agent.value("rigwatch_frames_decoded_total")
        [worker] = agent.workers()
        worker.kill()
        agent.wait_for(lambda: agent.value("rigwatch_frames_decoded_total") > decoded + 15)
        assert agent.value("rigwatch_worker_restarts_total") == 2
        assert agent.wait_for(agent.faults) == MOVED


def test_a_signal_ends_an_agent_whose_worker_does_not_answer(tmp_path):
    os.mkfifo(tmp_path / "never-opens")
    with Agent(tmp_path, tmp_path / "never-opens") as agent:
        agent.wait_for(lambda: agent.request("/-/ready")[0] == 200)
        [worker] = agent.workers()
        worker.suspend()
        assert agent.post("/-/reload") >= 400
        asked = time.monotonic()
        assert agent.stop() == 0
        assert time.monotonic() - asked < 5
        wait_for(lambda: has_ended(worker))


def test_a_reload_touches_only_what_changed(tmp_path, clip):
    def config(*names, **labels):
        return {"rigs": [{"name": name, "source": str(clip), "labels": labels} for name in names]}

    with Agent(tmp_path, config=config("lobby", "yard")) as agent:
        agent.wait_for(lambda: [each.value for each in agent.samples("rigwatch_camera_up")] == [1, 1])
        started = agent.rigs()["lobby"]["started"]

        agent.write_config(config("lobby", "gate", site="hq"))
        agent.process.send_signal(signal.SIGHUP)
        agent.wait_for(lambda: agent.value("rigwatch_camera_up", rig="gate") == 1)
        assert agent.samples(rig="yard") == []
        assert agent.rigs()["lobby"]["labels"] == {"site": "hq"}

        agent.config_file.write_text("rigs: [{name: lobby, sorce: x}]")
        status, body = agent.request("/-/reload", "POST")
        assert status >= 400 and b"sorce" in body
        assert agent.value("rigwatch_config_last_reload_successful") == 0
        assert agent.rigs().keys() == {"lobby", "gate"}

        changed = config("lobby", "gate")
        changed["rigs"][1]["rate"] = "keyframes"
        agent.write_config(changed)
        assert agent.post("/-/reload") == 200
        assert agent.value("rigwatch_config_last_reload_successful") == 1
        agent.wait_for(lambda: agent.rigs()["gate"]["rate"] == "keyframes")
        assert agent.rigs()["lobby"]["started"] == started


def test_a_shard_serves_its_own_rigs_over_tls(tmp_path, clip):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([needs.program("openssl"), *request.split(), *names], cwd=tmp_path, check=True)
    rigs = [{"name": name, "source": str(clip)} for name in ("lobby", "yard", "gate", "dock")]
    config = {"rigs": rigs, "tls": {"cert_file": "cert.pem", "key_file": "key.pem"}}
    trust = ssl.create_default_context(cafile=tmp_path / "cert.pem")
    with (
        Agent(tmp_path, "--shard", "1/2", config=config) as agent,
        urllib.request.urlopen(f"{agent.url}/api/v1/rigs", context=trust) as answer,
    ):
        assert agent.url.startswith("https://")
        assert [rig["rig"] for rig in json.load(answer)["rigs"]] == ["dock"]
