"""The memory of `analyze` against the length of a recording."""

from tempfile import TemporaryDirectory

from tests.bench.speed.clips import SMALL
from tests.bench.speed.measure import analysis, table


def run(bench):
    with TemporaryDirectory() as scratch:
        costs = [analysis(SMALL, SMALL.write(scratch, times * bench.seconds)) for times in (1, 10)]
    rows = [(SMALL.describe(), f"{cost.rig['duration']:.0f}", f"{cost.megabytes:.0f}") for cost in costs]
    yield table(rows, "stream", "seconds", "peak MB")
