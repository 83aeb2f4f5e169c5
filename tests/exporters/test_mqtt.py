"""Against a real Mosquitto."""

import asyncio
import json
import re
import subprocess
from contextlib import asynccontextmanager
from dataclasses import replace

import jinja2
import pytest

from rigwatch.exporters.mqtt import connection, publisher
from rigwatch.exporters.mqtt.broker import Address, Broker
from tests.support import needs
from tests.support.fleet import ODD_NAME, ScriptedFleet, camera_status, rig_report
from tests.support.mqtt import Listener, Mosquitto
from tests.support.prometheus import wait_for
from tests.support.servers import free_port


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(publisher, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(connection, "MAX_BACKOFF_SECONDS", 1)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@asynccontextmanager
async def publishing(fleet, url, agent="box", **options):
    broker = Broker(Address.parse(url), agent, **options)
    task = asyncio.create_task(publisher.publish(fleet, broker, "http://box:9478"))
    try:
        yield
        assert not task.done()
    finally:
        task.cancel()
        await asyncio.wait([task])


async def until(condition):
    return await asyncio.to_thread(wait_for, condition)


def shown(heard, device):
    """Each entity's value, by its template as Home Assistant applies it."""
    return {
        entity: jinja2.Template(config["value_template"]).render(value_json=heard.state(device))
        for (name, entity), config in heard.entities().items()
        if name == device
    }


async def test_each_camera_is_a_device_that_follows_its_faults(broker):
    cameras = {
        "left": camera_status(measures={"quality": 0.987, "clarity": 0.7}),
        "+/#": camera_status("down"),
    }
    fleet = ScriptedFleet(rig_report("stage", cameras=cameras), rig_report(ODD_NAME))
    with Listener(broker) as heard:
        async with publishing(fleet, broker.url):
            await until(lambda: heard.state(ODD_NAME))
            assert heard.availability(ODD_NAME) == "online"
            assert shown(heard, "stage / left") == {
                "Problem": "OFF",
                "Fault": "ok",
                "Quality": "0.99",
                "Clarity": "0.7",
            }
            assert shown(heard, "stage / +/#") == {
                "Problem": "ON",
                "Fault": "down",
                "Quality": "None",
                "Clarity": "None",
            }
            fleet.put(rig_report("stage", cameras=cameras, faults={"seam": True}))
            await until(lambda: heard.state("stage / left")["problem"] == "ON")
            await fleet.snooze("stage", 60)
            await until(lambda: heard.state("stage / left")["problem"] == "OFF")
        await until(lambda: heard.availability(ODD_NAME) == "offline")
    problem = heard.entities()["stage / left", "Problem"]
    attributes = jinja2.Template(problem["json_attributes_template"]).render(
        value_json=heard.state("stage / left")
    )
    assert {"faults": ["seam"], "detail": "It is seam.", "muted": True}.items() <= json.loads(
        attributes
    ).items()
    assert problem["device_class"] == "problem"
    assert len({config["unique_id"] for config in heard.entities().values()}) == 12
    assert all(re.fullmatch("[a-z0-9_/]+", topic) for topic in heard.retained)


async def test_entities_leave_with_their_camera_also_across_a_restart_and_those_of_others_stay(broker):
    fleet = ScriptedFleet(*map(rig_report, "abc"))
    with Listener(broker) as heard:

        def devices():
            return {device for device, _ in heard.entities()}

        async with publishing(ScriptedFleet(rig_report("other")), broker.url, agent="next-door"):
            async with publishing(fleet, broker.url):
                await until(lambda: heard.state("c") and heard.state("other"))
                del fleet.rigs["c"]
                await until(lambda: devices() == {"a", "b", "other"})
            del fleet.rigs["b"]
            async with publishing(fleet, broker.url):
                await until(lambda: devices() == {"a", "other"} and len(heard.retained) == 2 * 6)
                await until(lambda: heard.availability("a") == "online")


async def test_all_is_announced_again_when_home_assistant_restarts(broker):
    with Listener(broker) as heard:
        async with publishing(ScriptedFleet(rig_report("a")), broker.url):
            await until(lambda: heard.state("a"))
            heard.messages.clear()
            heard.client.publish("homeassistant/status", "online")
            await until(lambda: len(heard.entities()) == 4 and heard.state("a"))


async def test_a_broker_that_was_killed_gets_everything_back_and_what_it_missed(broker, caplog):
    fleet = ScriptedFleet(rig_report("a"))
    async with publishing(fleet, broker.url):
        with Listener(broker) as heard:
            await until(lambda: heard.state("a"))
        broker.kill()
        await until(lambda: "Cannot publish" in caplog.text)
        for fault in ("dark", "moved"):
            fleet.put(rig_report("a", fault))
            await asyncio.sleep(0.1)
        await until(lambda: "connection refused" in caplog.text)
        broker.start_with_listeners_only()
        with Listener(broker) as heard:
            broker.admit_all()
            await until(lambda: len(heard.entities()) == 4 and heard.availability("a") == "online")
            assert heard.state("a")["fault"] == "moved"
    states = [json.loads(text)["fault"] for topic, text in heard.messages if "/camera/" in topic]
    assert states[:2] == ["dark", "moved"]


async def test_a_restart_does_not_clear_a_problem_before_the_worker_has_spoken(broker):
    fleet = ScriptedFleet(replace(rig_report("a"), waiting=True))
    with Listener(broker) as heard:
        async with publishing(fleet, broker.url):
            await until(heard.entities)
            fleet.put(rig_report("a", "dark"))
            await until(lambda: heard.state("a"))
    assert {json.loads(text)["problem"] for topic, text in heard.messages if "/camera/" in topic} == {"ON"}


async def test_a_wrong_password_is_named_and_not_shown(broker, caplog):
    async with publishing(ScriptedFleet(), broker.url.replace("hunter2", "hunter3")):
        await until(lambda: "it refuses: not authorized" in caplog.text)
    assert "hunter" not in caplog.text


async def test_tls_needs_a_certificate_that_is_trusted(tmp_path, caplog):
    cert, key, port = tmp_path / "cert.pem", tmp_path / "key.pem", free_port()
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([needs.program("openssl"), *request.split(), *names], check=True, capture_output=True)
    with (
        Mosquitto(tmp_path, f"listener {port} 127.0.0.1\ncertfile {cert}\nkeyfile {key}") as broker,
        Listener(broker) as heard,
    ):
        url = broker.url.replace("mqtt:", "mqtts:").replace(f":{broker.port}", f":{port}")
        async with publishing(ScriptedFleet(rig_report("a")), url):
            await until(lambda: "certificate is not trusted" in caplog.text)
        async with publishing(ScriptedFleet(rig_report("b")), url, ca_file=cert):
            await until(lambda: heard.state("b"))
    assert not heard.state("a")
