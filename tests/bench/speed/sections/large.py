"""The memory of `analyze` on 8K top-bottom stereo, at a low frame rate that keeps the run short."""

from tempfile import TemporaryDirectory

from tests.bench.speed.clips import Material
from tests.bench.speed.measure import analysis, decoding, table


def run(bench):
    material = Material("stereo360", (7680, 3840), 12, fps=2)
    with TemporaryDirectory() as scratch:
        files = material.write(scratch, 24)
        bare, full = decoding(files), analysis(material, files)
    row = material.describe(), f"{bare.megabytes:.0f}", f"{full.megabytes:.0f}", full.alarms
    yield table([row], "stream", "decoding, peak MB", "analyze, peak MB", "alarms")
