"""Loopback servers for the protocols other than RTSP."""

import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

from tests.support import needs


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Certificate(NamedTuple):
    path: Path
    key: Path
    authority: Path


def certificate(folder, names="IP:127.0.0.1"):
    """A server's certificate for these names, from an authority of its own."""
    folder.mkdir(exist_ok=True)

    def make(name, *arguments):
        curve = [
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:prime256v1",
            "-nodes",
            "-subj",
            f"/CN={name}",
        ]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        command = [needs.program("openssl"), "req", "-x509", *curve, *files, *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    make("authority")
    extensions = ["-addext", f"subjectAltName={names}", "-addext", "basicConstraints=CA:FALSE"]
    make("camera", "-CA", "authority.pem", "-CAkey", "authority.key", *extensions)
    return Certificate(folder / "camera.pem", folder / "camera.key", folder / "authority.pem")


@contextmanager
def web_server(respond, certificate=None):
    """Yields `host:port`. `respond(request)` gives a status, a status and headers, or a content type and
    chunks of bytes. It gives None if it has written the answer itself."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = respond(self)
            if answer is None:
                return
            if isinstance(answer, int):
                self.send_error(answer)
                return
            if isinstance(answer[0], int):
                self.send_response(answer[0])
                for name, value in answer[1]:
                    self.send_header(name, value)
                self.end_headers()
                return
            content_type, chunks = answer
            self.send_response(200)
            self.send_header("Content-Type", content_type)
            if isinstance(chunks, bytes):
                self.send_header("Content-Length", str(len(chunks)))
                chunks = [chunks]
            self.end_headers()
            with suppress(OSError):
                for chunk in chunks:
                    self.wfile.write(chunk)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate.path, certificate.key)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def mute_server():
    """Accepts connections and never says a word. Yields `host:port`."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def looping(clip, *output):
    """The ffmpeg program sends a clip in real time, over and over, as these output arguments say."""
    start = [needs.program("ffmpeg"), "-nostdin", "-v", "quiet", "-re", "-stream_loop", "-1", "-i", str(clip)]
    with subprocess.Popen([*start, "-c", "copy", *output]) as process:
        try:
            yield process
        finally:
            process.kill()
