"""Every protocol that MediaMTX serves, with passwords, certificates and a proxy in the way."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support.mediamtx import mediamtx
from tests.support.servers import certificate, free_port
from tests.support.sources import frames_of, reason_for, until, watched
from tests.support.video import live_scene, write_clip

SIZE = (160, 96)
SECURE = ["rtsps", "rtmps", "https"]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("clip") / "a.mp4", live_scene(4, 25, SIZE), fps=25, gop=10)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("own"))


@pytest.fixture(scope="module")
def server(tmp_path_factory, own, clip):
    with mediamtx(tmp_path_factory.mktemp("server"), own) as server, server.publishing(clip):
        yield server


@pytest.mark.parametrize(
    ("scheme", "transport"), [("rtsp", "tcp"), ("rtsp", "udp"), ("rtmp", None), *((s, None) for s in SECURE)]
)
def test_each_protocol_gives_clean_frames_and_any_certificate_will_do_by_default(server, scheme, transport):
    frames = frames_of(server.url(scheme), 40, rtsp_transport=transport)
    assert [(frame.width, frame.height) for frame in frames] == [SIZE] * 40
    assert np.median(np.diff([frame.time for frame in frames])) == pytest.approx(0.04, rel=0.03)
    assert not any(packet.damaged for frame in frames for packet in frame.packets)
    assert not transport or f"with {transport.upper()}" in server.log()


@pytest.mark.parametrize("scheme", SECURE)
def test_a_certificate_is_held_to_its_authority_and_its_name(server, own, scheme, tmp_path):
    assert frames_of(server.url(scheme), 1, tls_ca_file=str(own.authority))
    other = str(certificate(tmp_path).authority)
    assert "certificate is not trusted" in reason_for(server.url(scheme), tls_verify=True)
    assert "certificate is not trusted" in reason_for(server.url(scheme), tls_ca_file=other)
    assert "mismatch" in reason_for(server.url(scheme, host="localhost"), tls_ca_file=str(own.authority))


def test_a_certificate_for_another_address_is_refused(tmp_path, clip):
    stranger = certificate(tmp_path, "IP:192.0.2.1")
    with mediamtx(tmp_path, stranger) as server, server.publishing(clip):
        for scheme in SECURE:
            assert "mismatch" in reason_for(server.url(scheme), tls_ca_file=str(stranger.authority))


def test_the_authorities_of_the_system_are_trusted(server, own, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(own.authority))
    assert all(frames_of(server.url(scheme), 1, tls_verify=True) for scheme in SECURE)


def test_a_wrong_password_and_a_wrong_path_are_named(server):
    assert "(401)" in reason_for(server.url("rtsp", login="viewer:wrong"))
    assert "(404)" in reason_for(server.url("rtsp", "nobody"))


def test_the_proxy_of_the_web_is_not_for_rtsps_and_rtmps(server):
    script = "import sys, tests.support.sources as s; assert all(s.frames_of(u, 1) for u in sys.argv[1:])"
    proxy = dict.fromkeys(["http_proxy", "https_proxy"], f"http://127.0.0.1:{free_port()}")
    command = [sys.executable, "-c", script, server.url("rtmps"), server.url("rtsps")]
    subprocess.run(command, env=os.environ | proxy | {"no_proxy": ""}, check=True)


def test_hls_comes_back_after_its_camera_did(server, clip):
    with watched(server.url("https", "flaky")) as watch:
        for _ in range(2):
            watch.frames.clear()
            with server.publishing(clip, "flaky"):
                until(lambda: len(watch.frames) > 25)
            until(lambda: "404" in watch.reason())
