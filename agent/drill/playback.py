"""Reading a trial's files into a monitor."""

import heapq
from collections.abc import Iterator
from pathlib import Path

import av

from rigwatch.agent.drill.studio import Files
from rigwatch.pipeline.frame import Frame, Packet
from rigwatch.pipeline.monitor import RigMonitor


def play(monitor: RigMonitor, files: Files, start: float = 0.0) -> Iterator[float]:
    """Feed the files, whose first frames come at `start`, and give the time after each frame."""
    streams = [_frames(path, start, name, False) for name, path in files.sources.items()]
    streams += [_frames(path, start, name, True) for name, path in files.references.items()]
    for frame, name, is_reference in heapq.merge(*streams, key=lambda item: (item[0].time, not item[2])):
        (monitor.feed_reference if is_reference else monitor.feed)(name, frame)
        yield frame.time


def _frames(path: Path, start: float, name: str, is_reference: bool) -> Iterator[tuple[Frame, str, bool]]:
    with av.open(path) as container:
        stream, first = container.streams.video[0], None
        stream.thread_count = 1
        for packet in container.demux(stream):
            for frame in packet.decode():
                first = frame.time if first is None else first
                time, planes = start + frame.time - first, frame.to_ndarray(format="yuv420p")
                chroma = planes[frame.height :].reshape(2, frame.height // 2, -1)
                packets = (Packet(time, packet.size, packet.is_keyframe, frame.is_corrupt),)
                yield (
                    Frame(
                        time,
                        planes[: frame.height],
                        (chroma[0], chroma[1]),
                        False,
                        8,
                        frame.key_frame,
                        packets,
                    ),
                    name,
                    is_reference,
                )
