"""Passwords, proxies, redirects and files, on the one client that all web sources share."""

import base64
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.sources import login
from rigwatch.pipeline.sample.frame import to_jpeg
from tests.support.odd_camera import digest_is_right
from tests.support.servers import certificate, free_port, web_server
from tests.support.sources import frames_of, reason_for
from tests.support.video import clip_bytes, live_scene

SIZE = (160, 96)
PICTURE = "image/jpeg", to_jpeg(next(live_scene(1, size=SIZE)))


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
@pytest.mark.parametrize("qop", ["", ', qop="auth,auth-int"'])
def test_a_digest_is_preferred_to_giving_the_password_away(algorithm, qop):
    def respond(request):
        header = request.headers["Authorization"]
        if digest_is_right(header, "GET", algorithm, "viewer", "p@ss wörd") and request.path in header:
            return PICTURE
        offers = ['Basic realm="camera"', f'Digest realm="camera", nonce="n1", algorithm={algorithm}{qop}']
        return 401, [("WWW-Authenticate", offer) for offer in offers]

    with web_server(respond) as place:
        assert frames_of(f"http://viewer:p%40ss wörd@{place}/snap?channel=1")
        assert "refused the user name or password" in reason_for(f"http://viewer:wrong@{place}/")
        assert "the URL has none" in reason_for(f"http://{place}/")


def test_the_digest_is_that_of_the_example_in_rfc_7616(monkeypatch):
    monkeypatch.setattr(login.secrets, "token_hex", lambda _: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    answer = login.Login("Mufasa:Circle of Life")
    nonce = "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"
    assert answer.take(
        [f'Digest realm="http-auth@example.org", qop="auth", algorithm=SHA-256, nonce="{nonce}"']
    )
    expected = "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"
    assert f'response="{expected}"' in answer.headers("GET", "/dir/index.html")["Authorization"]


@given(st.text(st.characters(max_codepoint=255)))
def test_any_challenge_is_answered_or_declined(text):
    answer = login.Login("a:b")
    assert answer.take([f"Digest {text}"]) == bool(answer.headers("GET", "/"))


def test_a_password_does_not_follow_a_redirect_to_another_server():
    heard = []
    demand = 401, [("WWW-Authenticate", 'Basic realm="a"')]

    def first(request):
        return (302, [("Location", f"http://{other}/")]) if request.headers["Authorization"] else demand

    with (
        web_server(lambda r: heard.append(r.headers["Authorization"]) or demand) as other,
        web_server(first) as place,
    ):
        assert "401" in reason_for(f"http://viewer:secret@{place}/")
    assert heard == [None]


@pytest.mark.parametrize(("target", "words"), [("/", "without end"), ("file:///a.mp4", "not video")])
def test_a_bad_redirect_is_named(target, words):
    with web_server(lambda _: (302, [("Location", target)])) as place:
        assert words in reason_for(f"http://{place}/")


def test_percent_signs_in_a_url_are_text():
    paths = []
    with web_server(lambda request: paths.append(request.path) or PICTURE) as place:
        assert len(frames_of(f"http://{place}/front%20door.jpg?password=p%40dmin")) == 1
    assert paths == ["/front%20door.jpg?password=p%40dmin"]


def test_https_takes_any_certificate_unless_told_otherwise(tmp_path):
    own = certificate(tmp_path)
    with web_server(lambda _: PICTURE, own) as place:
        assert frames_of(f"https://{place}/")
        assert frames_of(f"https://{place}/", tls_ca_file=str(own.authority))
        assert frames_of(f"https://{place}/", tls_ca_file=str(own.path))
        assert "not trusted" in reason_for(f"https://{place}/", tls_verify=True)
    with web_server(lambda _: PICTURE) as place:
        assert "speaks TLS" in reason_for(f"https://{place}/")


@pytest.mark.parametrize("variable", ["http_proxy", "HTTP_PROXY", "all_proxy"])
def test_http_goes_by_its_proxy(monkeypatch, variable):
    asked, camera = [], f"http://127.0.0.1:{free_port()}/a.jpg"
    with web_server(lambda r: asked.append((r.path, r.headers["Proxy-Authorization"])) or PICTURE) as proxy:
        monkeypatch.setenv(variable, f"http://me:word@{proxy}")
        assert frames_of(camera)
    assert asked == [(camera, f"Basic {base64.b64encode(b'me:word').decode()}")]


@pytest.mark.parametrize("exempt", ["*", "example.org, 127.0.0.1", "127.0.0.0/8"])
def test_no_proxy_exempts_hosts_and_networks(monkeypatch, exempt):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    with web_server(lambda _: PICTURE) as place:
        assert "proxy" in reason_for(f"http://{place}/")
        monkeypatch.setenv("NO_PROXY", exempt)
        assert frames_of(f"http://{place}/")


@contextmanager
def tunnel(asked):
    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            asked.append(self.request.recv(4096).split()[1].decode())
            with socket.create_connection(("127.0.0.1", int(asked[-1].split(":")[1]))) as far:
                self.request.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
                threading.Thread(target=pump, args=(self.request, far), daemon=True).start()
                pump(far, self.request)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"


def test_https_goes_by_its_own_proxy_and_not_by_that_of_http(monkeypatch, tmp_path):
    asked, own = [], certificate(tmp_path)
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    with web_server(lambda _: PICTURE, own) as place, tunnel(asked) as proxy:
        assert frames_of(f"https://{place}/")
        monkeypatch.setenv("https_proxy", proxy)
        assert frames_of(f"https://{place}/", tls_ca_file=str(own.authority))
    assert asked == [place]


@pytest.mark.parametrize("ranges", [True, False])
def test_an_mp4_file_with_its_index_at_the_end_is_read(ranges):
    data = clip_bytes(live_scene(3, size=SIZE), "mp4", crf=1)
    assert len(data) > 100_000

    def respond(request):
        if not (ranges and request.headers["Range"]):
            return "video/mp4", data
        rest = data[int(request.headers["Range"][6:-1]) :]
        with suppress(OSError):
            request.wfile.write(b"HTTP/1.0 206 -\r\nContent-Length: %d\r\n\r\n%s" % (len(rest), rest))
        return None

    with web_server(respond) as place:
        assert len(frames_of(f"http://{place}/a.mp4")) == 30


def test_jpegs_one_after_another_are_a_stream_and_not_a_snapshot():
    with web_server(lambda _: ("image/jpeg", [PICTURE[1]] * 60)) as place:
        assert len(frames_of(f"http://{place}/", 30)) == 30


def test_a_web_page_is_not_video():
    with web_server(lambda _: ("text/html", b"<html>Please sign in.</html>")) as place:
        assert "not video" in reason_for(f"http://{place}/snapshot.jpg")
