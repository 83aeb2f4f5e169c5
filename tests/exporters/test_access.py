import asyncio

import pytest

from rigwatch.exporters import access, throttle
from rigwatch.exporters.access import Access, is_loopback

TOKEN = "correct horse"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
OPEN = [("GET", "/metrics"), ("GET", "/-/healthy"), ("GET", "/-/ready")]
GUARDED = [
    ("GET", "/"),
    ("GET", "/?rig=lobby"),
    ("GET", "/api/v1/rigs"),
    ("GET", "/ui/picture?rig=lobby&camera=lobby&show=present"),
    ("POST", "/api/v1/rigs/lobby/accept"),
    ("POST", "/api/v1/rigs/lobby/snooze"),
    ("POST", "/-/reload"),
    ("GET", "/api/v1/health.csv"),
]


async def statuses(client, routes, headers=None):
    options = {"headers": headers, "json": {"seconds": 0}}
    return {(await client.request(method, path, **options)).status for method, path in routes}


def test_only_loopback_addresses_count_as_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.0.1.1", "::1"]))
    assert not any(map(is_loopback, ["0.0.0.0", "::", "192.0.2.1"]))


async def test_on_loopback_a_plain_client_needs_nothing(connect):
    assert await statuses(await connect(), OPEN + GUARDED) == {200}


async def test_off_loopback_without_a_token_the_refusal_says_what_to_set(connect, fleet):
    client = await connect(exposed=True)
    assert await statuses(client, OPEN) == {200}
    await client.post("/ui/sign-in", data={"token": ""})
    for method, path in GUARDED:
        answer = await client.request(method, path, headers={"Authorization": "Bearer "})
        assert answer.status == 403
        assert "RIGWATCH_TOKEN" in await answer.text()
    assert (fleet.accepted, fleet.pictures_asked) == ([], 0)


@pytest.mark.parametrize("exposed", [False, True])
async def test_a_token_that_is_set_is_needed(connect, fleet, exposed):
    client = await connect(exposed, access=Access(TOKEN))
    assert await statuses(client, OPEN) == {200}
    for wrong in (None, {"Authorization": "Bearer é"}, {"Authorization": TOKEN}):
        assert await statuses(client, GUARDED, wrong) == {401}
    assert (fleet.accepted, fleet.pictures_asked) == ([], 0)
    assert await statuses(client, GUARDED, BEARER) == {200}


async def test_a_session_lasts_until_sign_out_or_a_new_token(connect):
    settings = [Access(TOKEN)]
    client = await connect(True, access=lambda: settings[0])
    assert "That is not the token" in await (await client.post("/ui/sign-in", data={"token": "x"})).text()
    page = await client.post("/ui/sign-in?rig=lobby", data={"token": TOKEN})
    assert (page.status, page.url.path_qs) == (200, "/?rig=lobby")
    assert "horse" not in page.history[0].headers["Set-Cookie"]
    assert await statuses(client, GUARDED) == {200}
    settings[0] = Access("another")
    assert await statuses(client, GUARDED) == {401}
    settings[0] = Access(TOKEN)
    assert (await client.post("/ui/sign-out")).status == 401


async def test_a_session_expires(connect, monkeypatch):
    monkeypatch.setattr(access, "SESSION_SECONDS", -5)
    client = await connect(True, access=Access(TOKEN))
    answer = await client.post("/ui/sign-in", data={"token": TOKEN}, allow_redirects=False)
    cookie = answer.headers["Set-Cookie"].partition(";")[0]
    assert await statuses(client, GUARDED, {"Cookie": cookie}) == {401}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost:port"},
    ],
    ids=str,
)
async def test_other_sites_are_refused(connect, fleet, headers):
    assert await statuses(await connect(), [("GET", "/metrics"), *GUARDED], headers) == {403}
    assert fleet.accepted == []


async def test_another_site_may_link_to_the_page_but_not_post_a_form(connect):
    client, headers = await connect(), {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert (await client.get("/?rig=lobby", headers=headers)).status == 200
    assert (await client.post("/-/reload", headers=headers)).status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:8000", "Origin": "http://localhost:8000"},
        {"Host": "[::1]:9478"},
        {"Host": "watch.example", "Origin": "https://watch.example"},
        {"Origin": "https://watch.example"},
    ],
    ids=str,
)
async def test_a_tunnel_and_a_declared_proxy_work(connect, headers):
    client = await connect(access=Access(external_url="https://watch.example/cameras"))
    assert await statuses(client, OPEN + GUARDED, headers) == {200}


async def test_a_large_form_is_refused(connect):
    assert (await (await connect()).post("/ui/sign-in", data={"token": "x" * 5000})).status == 413


async def test_a_malformed_request_does_not_put_the_token_in_the_log(connect, caplog):
    url = (await (await connect(access=Access(TOKEN))).get("/-/healthy")).url
    reader, writer = await asyncio.open_connection(url.host, url.port)
    writer.write(f"GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization Bearer {TOKEN}\r\n\r\n".encode())
    assert b" 400 " in await reader.readline()
    writer.close()
    assert "horse" not in caplog.text


@pytest.mark.parametrize("way", ["header", "form", "cookie"])
async def test_guesses_are_slowed_down_and_a_session_goes_on_meanwhile(connect, monkeypatch, way):
    monkeypatch.setattr(throttle, "SECONDS_A_GUESS", 600)
    client = await connect(access=Access(TOKEN))
    page = await client.post("/ui/sign-in", data={"token": TOKEN})
    session = page.history[0].headers["Set-Cookie"].partition(";")[0]
    client.cookie_jar.clear()
    guess = {
        "header": lambda: client.get("/api/v1/rigs", headers={"Authorization": "Bearer no"}),
        "form": lambda: client.post("/ui/sign-in", data={"token": "no"}),
        "cookie": lambda: client.get("/api/v1/rigs", headers={"Cookie": session + "0"}),
    }[way]
    answers = [await guess() for _ in range(throttle.FREE_GUESSES + 1)]
    assert [answer.status for answer in answers] == [401] * throttle.FREE_GUESSES + [429]
    assert 0 < int(answers[-1].headers["Retry-After"]) <= 600
    assert "Too many wrong tokens" in await answers[-1].text()
    assert await statuses(client, GUARDED, BEARER) == {429}
    assert await statuses(client, OPEN + GUARDED, {"Cookie": session}) == {200}


def test_each_client_waits_for_its_own_guesses_and_the_table_is_bounded(monkeypatch):
    clock, guesses = [0.0], throttle.Throttle()
    monkeypatch.setattr(throttle.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(throttle, "MAX_CLIENTS", 3)
    for number in range(throttle.FREE_GUESSES):
        guesses.note_wrong(f"2001:db8::{number}")
    assert (guesses.wait("2001:db8::ff"), guesses.wait("192.0.2.1")) == (throttle.SECONDS_A_GUESS, 0)
    for number in range(throttle.FREE_GUESSES + 2):
        guesses.note_wrong(f"192.0.2.{number}")
    assert (guesses.wait("192.0.2.0"), guesses.wait("192.0.2.99")) == (0, throttle.SECONDS_A_GUESS)
    clock[0] += throttle.SECONDS_A_GUESS
    assert guesses.wait("2001:db8::ff") == 0
