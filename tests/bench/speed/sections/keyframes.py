"""`--rate keyframes` on one camera with a keyframe every 2 s, against decoding every frame."""

from tempfile import TemporaryDirectory

from tests.bench.speed import clips
from tests.bench.speed.measure import analysis, decoding, table

_LONGER = 5
"""The mode is so cheap that start-up would otherwise be most of what is timed."""


def run(bench):
    material = clips.standard("camera", bench.data)
    with TemporaryDirectory() as scratch:
        bare = decoding(material.write(scratch, bench.seconds)).seconds / (bench.seconds // 6 * 6)
        cost = analysis(material, material.write(scratch, _LONGER * bench.seconds), "--rate", "keyframes")
    cores = cost.seconds / cost.rig["duration"]
    row = (
        material.describe(),
        f"{bare:.3f}",
        f"{cores:.4f}",
        f"{cores / bare:.2f}",
        f"{1 / cores:.0f}",
        cost.alarms,
    )
    yield table([row], "stream", "decoding, cores", "keyframes, cores", "ratio", "cameras a core", "alarms")
