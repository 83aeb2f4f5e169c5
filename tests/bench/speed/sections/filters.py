"""FFmpeg's four detector filters against decoding alone, on the first stream of each kind."""

import time
from collections import deque
from itertools import islice
from tempfile import TemporaryDirectory

from tests.bench.accuracy.rival import FILTERS, filtered
from tests.bench.speed import clips
from tests.bench.speed.measure import table

_DETECTORS = [(name, "") for name in FILTERS]


def run(bench):
    rows = []
    for kind in bench.kinds:
        material = clips.standard(kind, bench.data)
        with TemporaryDirectory() as scratch:
            path = next(iter(material.write(scratch, 6).values()))
            bare = _cores(path, [("null", "")], material.fps, 4)
            every = _cores(path, _DETECTORS, material.fps, 0.5)
            twice = _cores(path, [("fps", "2"), *_DETECTORS], 2, 4)
        rows.append((kind, f"{every / bare:.1f}", f"{twice / bare:.2f}"))
    yield table(rows, "kind", "ratio on every frame", "ratio at 2 frames a second")


def _cores(path, filters, fps, seconds):
    """The first frame is left out: it pays for opening the file."""
    frames = filtered(path, filters)
    next(frames)
    started = time.process_time()
    deque(islice(frames, round(fps * seconds)), maxlen=0)
    return (time.process_time() - started) / seconds
