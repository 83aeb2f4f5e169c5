"""A real agent that tells a chat service and a broker of its cameras, across kills and reloads."""

import csv
import signal
import subprocess
import sys

import pytest
import requests
import yaml

from tests.support.agent import Agent
from tests.support.mqtt import Listener, Mosquitto
from tests.support.prometheus import Prometheus, Receiver
from tests.support.rtsp import RtspServer, rtsp_clip
from tests.support.servers import free_port
from tests.support.video import live_scene

MAX_WAIT_SECONDS = 120


def snooze(agent, rig, seconds):
    with requests.Session() as session:
        session.trust_env = False
        session.post(f"{agent.url}/api/v1/rigs/{rig}/snooze", json={"seconds": seconds}).raise_for_status()


def service(receiver):
    return receiver.url.replace("http://", "json://me:hunter2@") + "/hunter2"


@pytest.mark.timeout(600)
def test_from_a_fault_to_a_picture_and_an_entity_with_a_snooze_that_outlasts_a_kill(tmp_path):
    healthy = rtsp_clip(tmp_path / "healthy.h264", live_scene(4, size=(320, 180)))
    dark = rtsp_clip(tmp_path / "dark.h264", live_scene(4, size=(320, 180), change=lambda rgb, _: rgb // 12))
    with (
        RtspServer(camera=healthy) as server,
        Receiver() as chat,
        Mosquitto(tmp_path) as broker,
        Listener(broker) as heard,
    ):
        rigs = [{"name": name, "source": server.url("camera")} for name in ("lobby", "office", "yard")]
        rigs[1]["mute"] = [{"faults": ["dark"]}]
        config = {"state_dir": "state", "defaults": {"baseline_seconds": 3, "hold_seconds": 1}, "rigs": rigs}
        config |= {"notify": [service(chat)], "notify_pictures": True, "mqtt": {"url": broker.url}}

        with Agent(tmp_path, config=config) as first, Prometheus(tmp_path, first.address) as prometheus:

            def is_settled():
                measured = [sample.value for sample in first.samples("rigwatch_measurable")]
                return measured == [1] * 3 and "show=past" in first.get("/?rig=yard")

            first.wait_for(is_settled, MAX_WAIT_SECONDS)
            snooze(first, "yard", 3600)
            server.play("camera", dark)
            first.wait_for(lambda: chat.posts and len(first.faults()) == 3, MAX_WAIT_SECONDS)
            first.wait_for(lambda: len(prometheus.query("rigwatch_fault == 1")) == 3 and prometheus.firing())
            assert [(each["rig"], each["fault"]) for each in prometheus.firing()] == [("lobby", "dark")]
            first.wait_for(lambda: all(heard.state(rig["name"])["fault"] == "dark" for rig in rigs))
            assert [heard.state(rig["name"])["problem"] for rig in rigs] == ["ON", "OFF", "OFF"]
            [post] = chat.posts
            assert (post["title"], len(post["attachments"])) == ("lobby: The picture is too dark", 1)
            shares = {row["rig"]: row for row in csv.DictReader(first.get("/api/v1/health.csv").splitlines())}
            assert 0 < float(shares["lobby"]["healthy_share"]) < float(shares["office"]["healthy_share"]) == 1
            first.wait_for(lambda: list((tmp_path / "state").glob("*.notified")))
            first.stop(signal.SIGKILL)
            prometheus_saw = str(prometheus.query('{job="rigwatch"}'))

        with Agent(tmp_path, config=config) as second:
            second.wait_for(lambda: len(second.faults()) == 3, MAX_WAIT_SECONDS)
            assert second.value("rigwatch_snoozed", rig="yard") == 1
            assert "show=past" in second.get("/?rig=yard")
            snooze(second, "yard", 0)
            second.wait_for(lambda: chat.posts[1:], MAX_WAIT_SECONDS)
            assert [post["title"] for post in chat.posts[1:]] == ["yard: The picture is too dark"]
            second.write_config(config | {"rigs": rigs[:2]})
            assert second.post("/-/reload") == 200
            second.wait_for(lambda: {device for device, _ in heard.entities()} == {"lobby", "office"})
            shown = [second.get(path) for path in ("/", "/?rig=lobby", "/metrics", "/api/v1/rigs")]

        availability = heard.entities()["lobby", "Problem"]["availability_topic"]
        assert [text for topic, text in heard.messages if topic == availability][:3] == [
            "online",
            "offline",
            "online",
        ]
    stored = [path.name + path.read_bytes().decode("latin-1") for path in (tmp_path / "state").iterdir()]
    shown += [first.log, second.log, str(heard.messages), prometheus_saw, *stored]
    assert not any("hunter2" in text or "Traceback" in text for text in shown)


def test_the_test_message_says_which_service_failed(tmp_path):
    with Receiver() as chat, Receiver(refusals=[401, 401]) as locked:
        services = [service(chat), service(locked), f"json://127.0.0.1:{free_port()}/hunter2"]
        config = {
            "notify": services,
            "notify_pictures": True,
            "rigs": [{"name": "a", "source": "rtsp://a.example"}],
        }
        (tmp_path / "config.yml").write_text(yaml.safe_dump(config))
        line = [sys.executable, "-m", "rigwatch.agent", "notify", tmp_path / "config.yml"]
        done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.splitlines() == [
        "1. JSON: sent with a picture",
        "2. JSON: failed (status 401)",
        "3. JSON: failed (it cannot be reached, or refuses the message)",
    ]
    assert [(post["title"], len(post["attachments"])) for post in chat.posts] == [
        ("Test message from rigwatch", 1)
    ]
