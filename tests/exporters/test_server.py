import asyncio
import csv
import io
import ssl
import subprocess
import time
from dataclasses import replace
from urllib.parse import quote

import pytest
from yarl import URL

from rigwatch.exporters.fleet import CameraHistory, Unavailable
from rigwatch.exporters.server import serve
from rigwatch.exporters.wording import query
from tests.support import needs
from tests.support.fleet import ODD_NAME, camera_status, rig_report


async def test_metrics_come_in_the_format_asked_for(connect):
    client = await connect()
    classic = await client.get("/metrics", headers={"Accept-Encoding": "identity"})
    assert classic.content_type == "text/plain"
    assert 'rigwatch_camera_up{camera="lobby",rig="lobby"} 1.0' in await classic.text()
    modern = await client.get("/metrics", headers={"Accept": "application/openmetrics-text; version=1.0.0"})
    assert modern.headers["Content-Encoding"] == "gzip"
    assert (await modern.text()).endswith("# EOF\n")


async def test_a_removed_rig_leaves_at_once(connect, fleet):
    client = await connect()
    assert "lobby" in await (await client.get("/metrics")).text()
    del fleet.rigs["lobby"]
    assert "lobby" not in await (await client.get("/metrics")).text()
    assert [rig["rig"] for rig in (await (await client.get("/api/v1/rigs")).json())["rigs"]] == [ODD_NAME]
    assert (await client.get("/?rig=lobby")).status == 404


async def test_readiness_follows_the_agent_and_health_does_not(connect, fleet):
    client = await connect()
    assert (await client.get("/-/ready")).status == 200
    fleet.agent = replace(fleet.agent, ready=False)
    assert (await client.get("/-/ready")).status == 503
    assert (await client.get("/-/healthy")).status == 200


@pytest.mark.parametrize("name", ["lobby", ODD_NAME, "a/accept", "50%2F50", "a+b?c#d"])
async def test_any_name_can_be_accepted(connect, fleet, name):
    fleet.rigs[name] = replace(fleet.rigs["lobby"], status=replace(fleet.rigs["lobby"].status, rig=name))
    answer = await (await connect()).post(URL(f"/api/v1/rigs/{quote(name, safe='')}/accept", encoded=True))
    assert await answer.json() == {"rig": name, "accepted": True}
    assert fleet.accepted == [name]


async def test_accepting_needs_a_post_a_known_rig_and_a_worker(connect, fleet):
    async def no_worker(rig):
        raise Unavailable("Its worker is starting.")

    client, fleet.accept = await connect(), no_worker
    assert (await client.get("/api/v1/rigs/lobby/accept")).status == 405
    assert (await client.post("/api/v1/rigs/attic/accept")).status == 404
    answer = await client.post("/api/v1/rigs/lobby/accept")
    assert (answer.status, await answer.text()) == (503, "Its worker is starting.\n")


async def test_a_refused_reload_says_why(connect, fleet):
    client = await connect()
    assert (await client.post("/-/reload")).status == 200
    fleet.agent = replace(fleet.agent, reload_error="config.yml:3: unknown key")
    answer = await client.post("/-/reload")
    assert answer.status == 500
    for text in (await answer.text(), await (await client.get("/")).text()):
        assert "config.yml:3: unknown key" in text


async def test_many_viewers_cost_one_picture(connect, fleet):
    client, route = await connect(), "/ui/picture" + query(rig="lobby", camera="lobby", show="thumbnail")
    slow_picture, arrived = fleet.present_picture, asyncio.Event()

    async def held_back(*arguments):
        await arrived.wait()
        return await slow_picture(*arguments)

    fleet.present_picture = held_back
    asyncio.get_running_loop().call_later(0.3, arrived.set)
    answers = await asyncio.gather(*(client.get(f"{route}&t={viewer}") for viewer in range(10)))
    assert {answer.content_type for answer in answers} == {"image/jpeg"}
    assert fleet.pictures_asked == 1


@pytest.mark.parametrize(
    "wanted",
    [
        "rig=attic",
        "rig=lobby&camera=other&show=present",
        "rig=lobby&show=illustration",
        "rig=lobby&incident=7",
    ],
)
async def test_a_missing_picture_gives_a_placeholder(connect, fleet, wanted):
    answer = await (await connect()).get(f"/ui/picture?{wanted}")
    assert (answer.status, answer.content_type, fleet.pictures_asked) == (200, "image/svg+xml", 0)


async def test_a_port_in_use_raises(fleet):
    async with serve(fleet, "127.0.0.1", 0) as url:
        with pytest.raises(OSError):
            async with serve(fleet, "127.0.0.1", URL(url).port):
                pass


async def test_tls(connect, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = "req -x509 -newkey ed25519 -nodes -subj /CN=rigwatch -addext subjectAltName=IP:127.0.0.1"
    files = ["-out", cert, "-keyout", key]
    subprocess.run([needs.program("openssl"), *command.split(), *files], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(cert, key)
    answer = await (await connect(tls=context)).get("/metrics", ssl=ssl.create_default_context(cafile=cert))
    assert (answer.url.scheme, answer.status) == ("https", 200)


async def test_a_snooze_shows_in_the_json_and_the_series_until_it_is_ended(connect):
    client = await connect()
    answer = await (await client.post("/api/v1/rigs/lobby/snooze", data='{"seconds": 3600}')).json()
    assert answer == {"rig": "lobby", "snoozed_until": pytest.approx(time.time() + 3600, abs=60)}
    assert (await (await client.get("/api/v1/rigs")).json())["rigs"][0]["snoozed_until"] == answer[
        "snoozed_until"
    ]
    assert 'rigwatch_snoozed{rig="lobby"} 1.0' in await (await client.get("/metrics")).text()
    answer = await (await client.post("/api/v1/rigs/lobby/snooze", json={"seconds": 0})).json()
    assert answer["snoozed_until"] is None
    assert 'rigwatch_snoozed{rig="lobby"} 0.0' in await (await client.get("/metrics")).text()


async def test_a_snooze_needs_a_known_rig_and_a_length(connect, fleet):
    client = await connect()
    assert (await client.post("/api/v1/rigs/attic/snooze", json={"seconds": 1})).status == 404
    lengths = (b'{"seconds": %s}' % each for each in (b"-1", b"NaN", b"1e99", b"true", b'"60"', b"9" * 400))
    for body in (b"", b"{}", b"[1]", b"60", b"\xff", b"[" * 4000, *lengths):
        answer = await client.post("/api/v1/rigs/lobby/snooze", data=body)
        assert (answer.status, '{"seconds": 3600}' in await answer.text()) == (400, True)
    assert fleet.rigs["lobby"].snoozed_until is None


async def test_the_csv_gives_each_camera_its_share_and_keeps_names_as_text(connect, fleet):
    cameras = {"=1+1": camera_status(), 'Küche, "a"': camera_status()}
    stage = rig_report("stage", cameras=cameras, labels={"site": "@hq"})
    fleet.rigs = {"stage": replace(stage, history={"=1+1": CameraHistory(1000, 25)})}
    answer = await (await connect()).get("/api/v1/health.csv")
    assert answer.content_type == "text/csv"
    assert list(csv.reader(io.StringIO((await answer.read()).decode("utf-8-sig")))) == [
        ["rig", "camera", "healthy_share", "watched_seconds", "faulty_seconds", "label_site"],
        ["stage", "'=1+1", "0.975", "1000", "25", "'@hq"],
        ["stage", 'Küche, "a"', "", "0", "0", "'@hq"],
    ]


async def test_one_question_to_the_worker_gives_all_of_a_cameras_lights(connect, fleet):
    fleet.put(rig_report("lobby", cameras={"lobby": camera_status(lights=3)}))
    client = await connect()
    routes = ["/ui/picture" + query(rig="lobby", camera="lobby", show=f"light-{index}") for index in range(4)]
    answers = await asyncio.gather(*map(client.get, routes))
    assert [answer.content_type for answer in answers] == ["image/jpeg"] * 3 + ["image/svg+xml"]
    assert fleet.lights_asked < len(routes)
