"""`--rate auto` and `keyframes` on a healthy camera with a keyframe every 2 s, against full decoding."""

from tempfile import TemporaryDirectory

from tests.bench.speed import clips
from tests.bench.speed.measure import analysis, decoding, table

_LONGER = 5
"""These modes are so cheap that start-up would otherwise be most of what is timed."""


def run(bench):
    material, rows = clips.standard("camera", bench.data), []
    with TemporaryDirectory() as scratch:
        bare = decoding(material.write(scratch, bench.seconds)).seconds / (bench.seconds // 6 * 6)
        files = material.write(scratch, _LONGER * bench.seconds)
        for rate in ("auto", "keyframes"):
            cost = analysis(material, files, "--rate", rate)
            cores = cost.seconds / cost.rig["duration"]
            figures = f"{bare:.3f}", f"{cores:.4f}", f"{cores / bare:.2f}", f"{1 / cores:.0f}"
            rows.append((material.describe(), rate, *figures, cost.alarms))
    headers = "decoding, cores", "analyze, cores", "ratio", "cameras a core", "alarms"
    yield table(rows, "stream", "rate", *headers)
