"""Loopback servers for the protocols other than RTSP."""

import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support import needs


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def web_server(respond):
    """`respond(request)` gives a status, or a content type and chunks of bytes. Yields `host:port`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = respond(self)
            if isinstance(answer, int):
                self.send_error(answer)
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
