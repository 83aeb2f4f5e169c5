"""`analyze` on a sub-stream of a street, against decoding alone."""

from tempfile import TemporaryDirectory

from tests.bench.speed.clips import SMALL
from tests.bench.speed.measure import analysis, decoding, table

_LONGER = 5
"""The stream is so cheap that start-up would otherwise be most of what is timed."""


def run(bench):
    rows = []
    with TemporaryDirectory() as scratch:
        files = SMALL.write(scratch, _LONGER * bench.seconds)
        bare = decoding(files)
        for rate in ("2", "auto"):
            cost = analysis(SMALL, files, "--rate", rate)
            cores = (f"{each.seconds / cost.rig['duration']:.4f}" for each in (bare, cost))
            rows.append((SMALL.describe(), rate, *cores, f"{cost.seconds / bare.seconds:.2f}", cost.alarms))
    yield table(rows, "stream", "rate", "decoding, cores", "analyze, cores", "ratio", "alarms")
