import asyncio
import socket
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from rigwatch.exporters import alerts
from tests.support.fleet import ODD_NAME, ScriptedFleet, camera_status, rig_report
from tests.support.prometheus import Alertmanager, Receiver, wait_for


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(alerts, "POLL_SECONDS", 0.02)


@asynccontextmanager
async def sending(fleet, base_url="http://box:9478", **receivers):
    task = asyncio.create_task(alerts.send_alerts(fleet, base_url=base_url, **receivers))
    yield
    assert not task.done()
    task.cancel()
    await asyncio.wait([task])


async def until(condition):
    return await asyncio.to_thread(wait_for, condition)


async def test_a_webhook_hears_of_each_change_once_and_in_order_despite_refusals():
    fleet = ScriptedFleet(rig_report(ODD_NAME, "blurred", labels={"site": "hq"}))
    with Receiver(refusals=[503, 429, 500]) as receiver:
        async with sending(fleet, webhooks=[receiver.url]):
            await asyncio.sleep(0.03)
            fleet.put(rig_report(ODD_NAME, labels={"site": "hq"}))
            await until(lambda: receiver.alerts("resolved"))
    firing, resolved = (alert for post in receiver.posts for alert in post["alerts"])
    assert (firing["status"], firing["endsAt"], resolved["status"]) == ("firing", None, "resolved")
    assert firing["labels"] == resolved["labels"]
    assert firing["labels"] == {"rig": ODD_NAME, "camera": ODD_NAME, "fault": "blurred", "site": "hq"} | {
        "alertname": "RigwatchBlurred",
        "severity": "warning",
    }
    assert firing["annotations"]["rig_url"].startswith("http://box:9478/?rig=%3Cscript")
    assert receiver.posts[0]["text"].startswith('&lt;script&gt;"&amp;')


async def test_a_message_that_will_never_be_taken_does_not_hold_up_the_next(caplog):
    fleet = ScriptedFleet(rig_report("a", "dark"))
    with Receiver(refusals=[400]) as receiver:
        async with sending(fleet, webhooks=[receiver.url]):
            await until(lambda: "dropped" in caplog.text)
            fleet.rigs = {}
            await until(lambda: receiver.alerts("resolved"))
    assert receiver.alerts("firing") == []


async def test_a_mute_or_dead_receiver_holds_up_no_other_and_its_url_stays_secret(caplog):
    with socket.create_server(("127.0.0.1", 0)) as mute, socket.socket() as dead, Receiver() as receiver:
        dead.bind(("127.0.0.1", 0))
        broken = [f"http://me:hush@127.0.0.1:{s.getsockname()[1]}/hush?hush" for s in (mute, dead)]
        async with sending(ScriptedFleet(rig_report("a", "dark")), webhooks=[*broken, receiver.url]):
            await until(lambda: receiver.alerts("firing") and "Cannot send" in caplog.text)
    assert caplog.text.count("Cannot send") == 1
    assert "hush" not in caplog.text


async def test_an_agent_on_every_address_is_linked_to_by_name():
    with Receiver() as receiver:
        async with sending(
            ScriptedFleet(rig_report("a", "dark")), "http://0.0.0.0:9478", webhooks=[receiver.url]
        ):
            [alert] = await until(lambda: receiver.alerts("firing"))
    assert alert["generatorURL"] == f"http://{socket.gethostname().lower()}:9478/?rig=a"


async def test_alertmanager_keeps_hearing_of_a_fault_until_it_resolves(tmp_path, monkeypatch):
    monkeypatch.setattr(alerts, "RESEND_SECONDS", 0.2)
    fleet = ScriptedFleet(rig_report(ODD_NAME, "blurred"))
    with Receiver() as receiver, Alertmanager(tmp_path, receiver.url) as alertmanager:
        async with sending(fleet, alertmanagers=[alertmanager.url + "/"]):
            [alert] = await until(lambda: receiver.alerts("firing"))
            [first] = alertmanager.get("/api/v2/alerts")
            await until(lambda: alertmanager.get("/api/v2/alerts")[0]["endsAt"] > first["endsAt"])
            fleet.put(rig_report(ODD_NAME))
            await until(lambda: receiver.alerts("resolved"))
    assert alert["annotations"]["summary"] == f"{ODD_NAME}: The picture is blurred"


async def test_the_example_mutes_what_a_dead_camera_explains_and_no_more(tmp_path):
    cameras = {"left": camera_status("down", "blurred"), "right": camera_status("dark")}
    fleet = ScriptedFleet(
        rig_report("stage", cameras=cameras, faults={"seam": True}), rig_report("left", "noisy")
    )
    with Receiver() as receiver, Alertmanager(tmp_path, receiver.url) as alertmanager:

        def unmuted():
            return {each["labels"]["fault"] for each in alertmanager.get("/api/v2/alerts", inhibited="false")}

        async with sending(fleet, alertmanagers=[alertmanager.url]):
            await until(lambda: len(alertmanager.get("/api/v2/alerts")) == 5)
            await until(lambda: unmuted() == {"down", "dark", "noisy"})
            await until(lambda: {post["groupLabels"]["rig"] for post in receiver.posts} == {"stage", "left"})


async def test_a_signed_url_arrives_as_it_was_written():
    target = "/a%2Fb/%7Ex/../hook%3a?sp=%2Ftriggers%2Fmanual%2frun&sig=a%2Bb%3D+c&x=[1]"
    with Receiver() as hook, Receiver() as manager:
        urls = {"webhooks": [hook.url + target], "alertmanagers": [manager.url + "/%7Ea/?s=%2F%3a é"]}
        async with sending(ScriptedFleet(rig_report("a", "dark")), **urls):
            await until(lambda: hook.posts and manager.posts)
    assert hook.requests[0][0] == target
    assert manager.requests[0][0] == "/%7Ea/api/v2/alerts?s=%2F%3a%20%C3%A9"


async def test_a_receiver_is_left_alone_for_as_long_as_it_asks():
    with Receiver(refusals=[429], headers={"Retry-After": "1"}) as receiver:
        async with sending(ScriptedFleet(rig_report("a", "dark")), webhooks=[receiver.url]):
            await until(lambda: receiver.posts)
    (_, refused), (_, taken) = receiver.requests
    assert taken - refused >= 0.99


async def test_posts_go_through_the_proxy_unless_no_proxy_names_their_host(monkeypatch):
    with Receiver() as proxy, Receiver() as direct:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        urls = {
            "webhooks": ["http://localhost:1/a?b=%2F", direct.url],
            "alertmanagers": ["http://localhost:1"],
        }
        async with sending(ScriptedFleet(rig_report("a", "dark")), **urls):
            await until(lambda: len(proxy.posts) == 2 and direct.posts)
    proxied = {target for target, _ in proxy.requests}
    assert proxied == {"http://localhost:1/a?b=%2F", "http://localhost:1/api/v2/alerts"}


async def test_alertmanager_hears_again_of_a_resolved_alert_for_a_while(monkeypatch):
    monkeypatch.setattr(alerts, "RESEND_SECONDS", 0.05)
    fleet = ScriptedFleet(rig_report("a", "dark"), rig_report("b", "dark"))
    with Receiver() as receiver:

        def of_a(posts):
            return [alert["endsAt"] for post in posts for alert in post if alert["labels"]["rig"] == "a"]

        async with sending(fleet, alertmanagers=[receiver.url]):
            await until(lambda: receiver.posts)
            fleet.put(rig_report("a"))
            await until(lambda: of_a(receiver.posts)[-3:] == [min(of_a(receiver.posts))] * 3)
            monkeypatch.setattr(alerts, "RESEND_RESOLVED_SECONDS", 0)
            await until(lambda: not of_a(receiver.posts[-3:]))


async def test_a_snoozed_rig_is_posted_only_once_the_snooze_is_over():
    snoozed = replace(rig_report("a", "dark"), snoozed_until=time.time() + 60)
    fleet = ScriptedFleet(snoozed, rig_report("b", "dark"))
    with Receiver() as hook, Receiver() as manager:
        async with sending(fleet, webhooks=[hook.url], alertmanagers=[manager.url]):
            await until(lambda: hook.posts and manager.posts)
            await fleet.snooze("a", 0)
            await until(lambda: hook.posts[1:] and manager.posts[1:])
    for posts in (manager.posts, [post["alerts"] for post in hook.posts]):
        assert [[alert["labels"]["rig"] for alert in post] for post in posts] == [["b"], ["a"]]
