"""Live cameras behind GStreamer's RTSP server. `rtsp.py` runs this with the system's Python, which has `gi`.

It takes one JSON order a line on standard input, and answers each with its port.
"""

import json
import random
import sys
import time

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

DELIMITER = b"\x00\x00\x00\x01\x09"
LAUNCH = (
    "( appsrc name=src is-live=true format=time caps=video/x-h264,stream-format=byte-stream,alignment=au"
    " ! h264parse ! rtph264pay name=pay0 pt=96 config-interval=-1 )"
)


def is_keyframe(piece):
    return b"\x00\x00\x01\x67" in piece[:64]


class Camera:
    """Runs by the system's clock whether or not anyone watches, so all cameras show the same moment."""

    def __init__(self, server, name):
        self.pieces = self.next_pieces = None
        self.fps = self.index = None
        self.loss = self.jump = 0.0
        self.hung = False
        self.random = random.Random(name)
        self.viewers = {}
        factory = GstRtspServer.RTSPMediaFactory()
        factory.set_protocols(GstRtsp.RTSPLowerTrans.TCP)
        factory.set_launch(LAUNCH)
        factory.set_shared(True)
        factory.connect("media-configure", self.attach)
        server.get_mount_points().add_factory(f"/{name}", factory)

    def obey(self, order):
        self.loss = order.get("loss", self.loss)
        self.hung = order.get("hung", self.hung)
        self.jump += order.get("jump", 0)
        if "clip" in order:
            with open(order["clip"], "rb") as file:
                self.next_pieces = [DELIMITER + piece for piece in file.read().split(DELIMITER)[1:]]
        if self.pieces is None:
            self.pieces, self.fps = self.next_pieces, order["fps"]
            self.index = int(time.monotonic() * self.fps)
            self.tick()

    def attach(self, _factory, media):
        source = media.get_element().get_by_name("src")
        # The camera sets the pace, so timestamps can jump without holding the stream up.
        media.get_element().get_parent().connect("deep-element-added", unpace)
        media.connect("unprepared", lambda _: self.viewers.pop(source, None))
        self.viewers[source] = None

    def tick(self):
        while self.index <= time.monotonic() * self.fps:
            if is_keyframe(self.next_pieces[self.index % len(self.next_pieces)]):
                self.pieces = self.next_pieces
            self.send(self.pieces[self.index % len(self.pieces)], self.index / self.fps + self.jump)
            self.index += 1
        GLib.timeout_add(max(1, int(1000 * (self.index / self.fps - time.monotonic())) + 1), self.tick)

    def send(self, piece, stamp):
        if self.hung:
            return
        if not is_keyframe(piece) and self.random.random() < self.loss:
            piece = piece[: max(len(piece) // 2, 16)]
        for source, began in list(self.viewers.items()):
            if began is None and not is_keyframe(piece):
                continue
            if began is None:
                began = self.viewers[source] = stamp
            buffer = Gst.Buffer.new_wrapped(piece)
            buffer.pts = buffer.dts = round((stamp - began) * Gst.SECOND)
            source.emit("push-buffer", buffer)


def unpace(_pipeline, _bin, element):
    if element.find_property("sync"):
        element.connect("notify::sync", lambda sink, _: sink.props.sync and sink.set_property("sync", False))
        element.set_property("sync", False)


def main():
    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=sys.argv[1], backlog=256)
    # By default one thread serves all clients, and each makes it wait for a keyframe.
    server.get_thread_pool().set_max_threads(-1)
    if not server.attach(None):
        sys.exit("cannot listen")
    loop = GLib.MainLoop()
    cameras = {}

    def take_order(*_):
        if not (line := sys.stdin.readline()):
            return loop.quit()
        order = json.loads(line)
        if order["name"] not in cameras:
            cameras[order["name"]] = Camera(server, order["name"])
        cameras[order["name"]].obey(order)
        print(server.get_bound_port(), flush=True)
        return True

    GLib.io_add_watch(0, GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, take_order)
    loop.run()


if __name__ == "__main__":
    main()
