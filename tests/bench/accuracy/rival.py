"""FFmpeg's four detector filters, judged on the same clips.

`blurdetect` and `blockdetect` only give numbers. So that they compete, each gets what rigwatch gets:
the scene's own healthy level, and the same hold.
"""

import statistics
from collections import defaultdict
from contextlib import suppress

import av

from rigwatch.pipeline.core.readings import Incident

FILTERS = ("freezedetect", "blackdetect", "blurdetect", "blockdetect")
ANSWERS = {"frozen": "frozen", "blank": "dark", "dark": "dark", "blurred": "blurred", "blocky": "blocky"}
"""For each fault that the filters can name, the alarm that counts as naming it."""

_HOLD = 5.0
_BASELINE = 10.0
_RATIOS = {"blurred": ("lavfi.blur", 1.5), "blocky": ("lavfi.block", 1.5)}


def filtered(path, filters):
    """The frames of a file after these (name, arguments) filters, on one thread."""
    with av.open(path) as container:
        stream, graph = container.streams.video[0], None
        stream.thread_count = 1
        for frame in _decoded(container, stream):
            if graph is None:
                graph = av.filter.Graph()
                graph.threads = 1
                source = graph.add_buffer(
                    width=frame.width, height=frame.height, format=frame.format, time_base=stream.time_base
                )
                graph.link_nodes(
                    source, *(graph.add(*each) for each in filters), graph.add("buffersink")
                ).configure()
            graph.push(frame)
            try:
                while True:
                    yield graph.pull()
            except av.BlockingIOError:
                pass


def _decoded(container, stream):
    """Damaged packets are passed over, as the `ffmpeg` command does."""
    for packet in container.demux(stream):
        with suppress(av.InvalidDataError):
            yield from packet.decode()


def alarms(path, camera):
    """The first alarm of each filter, as incidents."""
    chain = [
        ("freezedetect", f"d={_HOLD}"),
        ("blackdetect", ""),
        ("fps", "2"),
        ("blurdetect", ""),
        ("blockdetect", ""),
    ]
    raised, since, healthy, dark = {}, {}, defaultdict(list), False
    # The first two tag single frames, which `fps` would drop.
    for frame in filtered(path, chain[:2]):
        dark = (dark or "lavfi.black_start" in frame.metadata) and "lavfi.black_end" not in frame.metadata
        _hold("dark", dark, frame.time, since, raised)
        if "lavfi.freezedetect.freeze_start" in frame.metadata:
            raised.setdefault("frozen", frame.time)
    for frame in filtered(path, chain[2:]):
        for fault, (key, ratio) in _RATIOS.items():
            value = float(frame.metadata.get(key, "nan"))
            if frame.time < _BASELINE:
                healthy[fault].append(value)
            else:
                _hold(fault, value > ratio * statistics.median(healthy[fault]), frame.time, since, raised)
    return tuple(Incident(0, fault, camera, time, time, time, "") for fault, time in raised.items())


def _hold(fault, present, time, since, raised):
    if not present:
        since.pop(fault, None)
    elif time - since.setdefault(fault, time) >= _HOLD:
        raised.setdefault(fault, time)
