"""`watch` on one live rig of each kind over RTSP, supervisor included, against decoding alone."""

from tempfile import TemporaryDirectory

from tests.bench.speed import clips
from tests.bench.speed.measure import decoding, table
from tests.bench.speed.watching import watch

_DECODED_SECONDS = 18


def run(bench):
    rows = []
    for kind in bench.kinds:
        material = clips.standard(kind, bench.data)
        load = watch(material)
        with TemporaryDirectory() as scratch:
            bare = decoding(material.write(scratch, _DECODED_SECONDS)).seconds / _DECODED_SECONDS
        figures = f"{bare:.3f}", f"{load.cores:.3f}", f"{load.cores / bare:.2f}", f"{load.megabytes:.0f}"
        rows.append((kind, *figures, load.health))
    yield table(rows, "kind", "decoding, cores", "watch, cores", "ratio", "MB", "state")
