"""`analyze` on a sub-stream of a street, against decoding alone."""

from functools import partial
from tempfile import TemporaryDirectory

from tests.bench.speed.clips import SMALL
from tests.bench.speed.measure import analysis, decoding, side_by_side, table

_LONGER = 5
"""The stream is so cheap that start-up would otherwise be most of what is timed."""


def run(bench):
    rows = []
    with TemporaryDirectory() as scratch:
        files = SMALL.write(scratch, _LONGER * bench.seconds)
        for rate in ("2", "auto"):
            bare, cost = side_by_side(
                partial(decoding, files), partial(analysis, SMALL, files, "--rate", rate)
            )
            cores = (f"{each.seconds / cost.rig['duration']:.4f}" for each in (bare, cost))
            rows.append((SMALL.describe(), rate, *cores, f"{cost.seconds / bare.seconds:.2f}", cost.alarms))
    yield table(rows, "stream", "rate", "decoding, cores", "analyze, cores", "ratio", "alarms")
