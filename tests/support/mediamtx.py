"""MediaMTX on loopback: a second server, which shares no code with GStreamer or FFmpeg."""

import json
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from tests.support import needs
from tests.support.servers import free_port, looping
from tests.support.sources import until

LOGIN = "viewer:open-sesame"

_LISTENERS = {"rtsp": "rtspAddress", "rtsps": "rtspsAddress", "rtmp": "rtmpAddress", "rtmps": "rtmpsAddress"}
_UNUSED = ("api", "metrics", "pprof", "playback", "webrtc", "srt")


def _free_pair():
    """RTP takes an even port, and RTCP the next."""
    while True:
        port = free_port(socket.SOCK_DGRAM) & ~1
        with socket.socket(type=socket.SOCK_DGRAM) as rtp, socket.socket(type=socket.SOCK_DGRAM) as rtcp:
            try:
                rtp.bind(("127.0.0.1", port))
                rtcp.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
            return port, port + 1


class MediaMtx:
    def __init__(self, ports, log):
        self._ports, self._log = ports, log

    def url(self, scheme, name="cam", login=LOGIN, host="127.0.0.1"):
        path = f"{name}/index.m3u8" if scheme == "https" else name
        if scheme.startswith("rtmp"):
            user, password = login.split(":")
            return f"{scheme}://{host}:{self._ports[scheme]}/{path}?user={user}&pass={password}"
        return f"{scheme}://{login}@{host}:{self._ports[scheme]}/{path}"

    def log(self):
        return self._log.read_text()

    @contextmanager
    def publishing(self, clip, name="cam"):
        target = f"rtsp://127.0.0.1:{self._ports['rtsp']}/{name}"
        before = self.log().count(f"is publishing to path '{name}'")
        with looping(clip, "-f", "rtsp", "-rtsp_transport", "tcp", target) as process:
            until(lambda: self.log().count(f"is publishing to path '{name}'") > before)
            yield process


@contextmanager
def mediamtx(folder, certificate, **settings):
    """Reading takes `LOGIN`. HLS is served over HTTPS."""
    ports = {scheme: free_port() for scheme in (*_LISTENERS, "https")}
    user, password = LOGIN.split(":")
    datagrams = ("rtpAddress", "rtcpAddress", "srtpAddress", "srtcpAddress")
    addresses = {key: ports[scheme] for scheme, key in _LISTENERS.items()} | {"hlsAddress": ports["https"]}
    addresses |= dict(zip(datagrams, _free_pair() + _free_pair(), strict=True))
    config = {
        **dict.fromkeys(_UNUSED, False),
        **{key: f"127.0.0.1:{port}" for key, port in addresses.items()},
        **{f"{kind}ServerCert": str(certificate.path) for kind in ("rtsp", "rtmp", "hls")},
        **{f"{kind}ServerKey": str(certificate.key) for kind in ("rtsp", "rtmp", "hls")},
        "rtspTransports": ["udp", "tcp"],
        "rtspEncryption": "optional",
        "rtmpEncryption": "optional",
        "hlsEncryption": True,
        "authInternalUsers": [
            {"user": "any", "permissions": [{"action": "publish"}]},
            {"user": user, "pass": password, "permissions": [{"action": "read"}]},
        ],
        "paths": {"all_others": {}},
    }
    (folder / "mediamtx.yml").write_text(json.dumps(config | settings))
    log = folder / "mediamtx.log"
    with ExitStack() as stack:
        output = stack.enter_context(log.open("w"))
        command = [needs.program("mediamtx"), "mediamtx.yml"]
        process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=output, stderr=output))
        stack.callback(process.kill)
        until(lambda: "[HLS]" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield MediaMtx(ports, log)
