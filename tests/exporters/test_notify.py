"""Apprise's json:// posts to a receiver on loopback. For public services, the transport is replaced."""

import asyncio
import base64
import io
import json
import re
import socket
import time
from contextlib import asynccontextmanager

import pytest
import requests
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown import markdown
from PIL import Image

from rigwatch.exporters.firing import Alert
from rigwatch.exporters.notify import sender
from rigwatch.exporters.notify.markup import without_markup
from rigwatch.exporters.notify.message import Writer
from rigwatch.exporters.notify.service import Service
from rigwatch.pipeline.catalog.faults import FAULTS
from tests.support.fleet import ScriptedFleet, rig_report
from tests.support.prometheus import Receiver, wait_for
from tests.support.servers import free_port, mute_server

BASE = "http://my-box.lan:9478"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name, seconds in {"POLL": 0.02, "QUIET": 0.1, "QUIET_IN_A_BURST": 0.2}.items():
        monkeypatch.setattr(sender, f"{name}_SECONDS", seconds)


@asynccontextmanager
async def notifying(fleet, url, **options):
    service = Service(url.replace("http://", "json://me:hush@") + "/hush")
    task = asyncio.create_task(sender.Notifier(fleet, service, BASE, **options).run())
    yield
    assert not task.done()
    task.cancel()
    await asyncio.wait([task])


async def until(condition):
    return await asyncio.to_thread(wait_for, condition)


def titles(receiver):
    return [post["title"] for post in receiver.posts]


@pytest.mark.parametrize("pictures", [False, True])
async def test_a_message_has_cause_remedy_and_link_and_a_picture_only_if_asked(pictures):
    fleet = ScriptedFleet(rig_report("lobby", "blurred"))
    with Receiver() as receiver:
        async with notifying(fleet, receiver.url, pictures=pictures):
            await until(lambda: receiver.posts)
            fleet.put(rig_report("lobby"))
            await until(lambda: receiver.posts[1:])
    firing, resolved = receiver.posts
    assert titles(receiver) == ["lobby: The picture is blurred", "Resolved: lobby: The picture is blurred"]
    assert firing["message"] == f"It is blurred.\nWhat to do: {FAULTS['blurred'].remedy}\n\n{BASE}/?rig=lobby"
    assert (len(firing["attachments"]), resolved["attachments"]) == (pictures, [])
    for each in firing["attachments"]:
        assert Image.open(io.BytesIO(base64.b64decode(each["base64"]))).format == "JPEG"


async def test_fifty_cameras_that_go_down_one_after_the_other_are_one_message(monkeypatch):
    monkeypatch.setattr(sender, "QUIET_SECONDS", 2)
    monkeypatch.setattr(sender, "QUIET_IN_A_BURST_SECONDS", 2)
    fleet = ScriptedFleet()
    with Receiver() as receiver:
        async with notifying(fleet, receiver.url):
            for number in range(50):
                fleet.put(rig_report(f"gate {number}", "down"))
                await asyncio.sleep(0.05)
            await until(lambda: receiver.posts)
    assert titles(receiver) == ["50 cameras: No picture is arriving"]
    assert receiver.posts[0]["message"].startswith(", ".join(f"gate {number}" for number in range(50)))


async def test_a_dead_service_gets_what_it_missed_and_holds_up_no_other(caplog):
    fleet, port = ScriptedFleet(rig_report("a", "dark"), rig_report("b", "down")), free_port()
    with mute_server() as mute, Receiver() as other:
        async with (
            notifying(fleet, f"http://{mute}"),
            notifying(fleet, f"http://127.0.0.1:{port}"),
            notifying(fleet, other.url),
        ):
            await until(lambda: other.posts and "Cannot send alerts to JSON" in caplog.text)
            fleet.put(rig_report("a"))
            await until(lambda: other.posts[1:])
            with Receiver(refusals=[503], port=port) as revived:
                [post] = await until(lambda: revived.posts)
    assert post["title"] == "1 camera fault, and 1 resolved"
    assert (
        "b: No picture is arriving" in post["message"]
        and "Resolved: a: The picture is too" in post["message"]
    )
    assert "hush" not in caplog.text


async def test_a_refused_picture_is_left_out_and_a_refused_message_dropped(caplog):
    fleet = ScriptedFleet(rig_report("a", "dark"))
    with Receiver(refusals=[413, 400, 413]) as receiver:
        async with notifying(fleet, receiver.url, pictures=True):
            await until(lambda: "dropped: JSON refuses it with status 400" in caplog.text)
            fleet.put(rig_report("b", "dark"))
            [post] = await until(lambda: receiver.posts)
    assert (post["title"], post["attachments"]) == ("b: The picture is too dark", [])


async def test_nothing_is_said_of_what_was_told_before_is_snoozed_or_was_removed():
    fleet = ScriptedFleet(
        *(rig_report(name, "dark", labels={"site": "hq"}) for name in ("told", "snoozed", "new"))
    )
    await fleet.snooze("snoozed", 60)
    told, remembered = [Alert(name, name, "dark", 0) for name in ("told", "removed")], []
    with Receiver() as receiver:
        async with notifying(fleet, receiver.url, told=told, remember=remembered.extend):
            await until(lambda: remembered)
    assert titles(receiver) == ["new: The picture is too dark"]
    assert [alert.rig for alert in remembered] == ["told", "new"]


@pytest.mark.parametrize("room", [140, 900, 1800])
def test_a_message_fits_its_service_and_keeps_its_link(room):
    alerts = [Alert(f"gate {n}", f"gate {n}", fault, 0) for n in range(300) for fault in ("noisy", "down")]
    message = Writer(BASE, str, room).write(alerts, 10)
    assert len(message.title + message.body) <= room
    assert (message.title, message.tone, message.body.split()[-1]) == (
        "600 camera faults",
        "failure",
        BASE + "/",
    )
    assert message.body.startswith("300 cameras: No picture is arriving\ngate 0, gate 1") == (room > 140)


@pytest.mark.parametrize(
    "url",
    [
        "discord://1234567890/abcdefghij",
        "discord://1234567890/abcdefghij?format=markdown",
        "slack://TAAAAAAAA/BAAAAAAAA/aaaaaaaaaaaaaaaaaaaaaaaa",
        "tgram://123456789:abcdefg_hijklmnop/100",
        "workflows://teams.example:443/workflow/signature",
        "gchat://space/key/token",
        "mmost://chat.example/aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa",
        "rocket://hook/token@chat.example",
    ],
)
def test_in_a_chat_a_name_is_text_and_mentions_nobody(url, monkeypatch):
    payloads = []

    def keep(session, request, **_):
        payloads.append(json.dumps(json.loads(request.body), ensure_ascii=False))
        response = requests.Response()
        response.status_code, response._content = 200, b"ok" if "slack" in url else b'{"ok": true}'
        return response

    monkeypatch.setattr(requests.Session, "send", keep)
    monkeypatch.setattr(socket, "getaddrinfo", None)
    name, service = "@everyone <!here> <@1> <users/all> <i>x</i> [a](b) **c**", Service(url)
    alert = Alert("front_door", name, "blurred", time.time(), None, f"{name} is soft.")
    assert service.send(Writer(BASE, service.as_text, service.room).write([alert], time.time())) is None
    [payload] = payloads
    signs = ["@everyone", "<!", "<@", "<users", "<i>"] + ([] if "tgram" in url else ["[a]", "**c"])
    assert [sign for sign in signs if sign in payload] == []
    assert "everyone" in payload and f"{BASE}/?rig=front%5Fdoor" in payload


@settings(derandomize=True, max_examples=300)
@given(st.text("a1 .!()*_`~#<>[]\\&;-+=:", min_size=1).map(str.strip).filter(bool))
def test_markdown_finds_no_markup_in_a_name(name):
    assert re.fullmatch("<p>[^<]*</p>", markdown(without_markup(name) + ": is dark"))


@pytest.mark.parametrize("name", ["front_door_2", "Gate #3 (north)", "R&D, 12:30", "Küche - 1.OG"])
def test_an_ordinary_name_is_left_as_it_is(name):
    assert without_markup(name) == name
