"""`watch` on one live rig of each kind over RTSP, supervisor included, against decoding alone."""

from tempfile import TemporaryDirectory

from tests.bench.speed import clips
from tests.bench.speed.measure import decoding, table
from tests.bench.speed.watching import live_decoding, watch

_DECODED_SECONDS = 18


def run(bench):
    rows = []
    for kind in bench.kinds:
        material = clips.standard(kind, bench.data)
        load, live = watch(material), live_decoding(material)
        with TemporaryDirectory() as scratch:
            stored = decoding(material.write(scratch, _DECODED_SECONDS)).seconds / _DECODED_SECONDS
        cores = (f"{each:.3f}" for each in (stored, live, load.cores))
        ratios = (f"{load.cores / each:.2f}" for each in (stored, live))
        rows.append((kind, *cores, *ratios, f"{load.megabytes:.0f}", load.health))
    headers = "decoding a file, cores", "decoding live", "watch", "ratio to the file", "to live"
    yield table(rows, "kind", *headers, "MB", "state")
