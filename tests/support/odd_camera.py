"""An RTSP camera with the habits that no real server can be told to have."""

import hashlib
import re
import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress
from http.client import parse_headers

import av

_DESCRIPTION = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
    "a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1\r\na=control:track\r\n"
)


def digest_is_right(header, method, algorithm, user, password):
    """For the realm `camera` and the nonce `n1`, as RFC 7616 has it."""
    given = {
        key: quoted or bare for key, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|([\w-]+))', header or "")
    }

    def hashed(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    counted = [given.get(key, "") for key in ("nc", "cnonce", "qop")] if "qop" in given else []
    request = hashed(method, given.get("uri", ""))
    return given.get("response") == hashed(hashed(user, "camera", password), "n1", *counted, request)


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        self.over, self.target = threading.Event(), None
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as self.udp:
            self.udp.bind(("127.0.0.1", 0))
            while first := self.rfile.read(1):
                if first == b"$":
                    self.rfile.read(struct.unpack("!xH", self.rfile.read(3))[0])
                    continue
                method = (first + self.rfile.readline()).split()[0].decode()
                headers = parse_headers(self.rfile)
                status, extra, body = self.answer(method, headers)
                head = f"RTSP/1.0 {status} -\r\nCSeq: {headers['CSeq']}\r\nSession: 7\r\n{extra}"
                self.wfile.write(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
                if (method, status) == ("PLAY", 200):
                    threading.Thread(target=self.play, daemon=True).start()
        self.over.set()

    def answer(self, method, headers):
        habits = self.server.habits
        algorithm = method != "OPTIONS" and habits.get("digest")
        if algorithm and not digest_is_right(headers["Authorization"], method, algorithm, "viewer", "secret"):
            return 401, f'WWW-Authenticate: Digest realm="camera", nonce="n1", algorithm={algorithm}\r\n', ""
        if method in habits:
            return habits[method], "", ""
        if method == "SETUP":
            port = re.search(r"client_port=(\d+)", headers["Transport"])
            if port:
                self.target = "127.0.0.1", int(port[1])
                return 200, f"Transport: {headers['Transport']}\r\n", ""
            if habits.get("tcp") == "refused":
                return 461, "", ""
            granted = (
                "RTP/AVP;unicast;client_port=0-1" if habits.get("tcp") == "ignored" else headers["Transport"]
            )
            return 200, f"Transport: {granted}\r\n", ""
        return 200, "", _DESCRIPTION if method == "DESCRIBE" else ""

    def play(self):
        number = 0
        with suppress(OSError):
            for wait, stamp, picture in self.server.programme():
                if self.over.wait(wait):
                    return
                units = [unit.rstrip(b"\0") for unit in picture.split(b"\0\0\1")[1:]]
                for unit in units:
                    number += 1
                    last = 0x80 * (unit is units[-1])
                    packet = struct.pack("!BBHII", 0x80, 96 | last, number, round(stamp * 90000), 1) + unit
                    if self.target:
                        self.udp.sendto(packet, self.target)
                    else:
                        self.wfile.write(struct.pack("!cxH", b"$", len(packet)) + packet)


def coded_pictures(path):
    """Those of a raw H.264 file. Each must fit in one RTP packet."""
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux() if packet.size]


@contextmanager
def odd_camera(programme, **habits):
    """Yields its URL. `programme()` gives each viewer the wait, timestamp and bytes of each picture.

    The habits are `digest=ALGORITHM`, `tcp="refused"` or `"ignored"`, and `METHOD=STATUS`.
    """
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Session) as server:
        server.programme, server.habits, server.daemon_threads = programme, habits, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"rtsp://viewer:secret@127.0.0.1:{server.server_address[1]}/cam"
        finally:
            server.shutdown()
