"""One camera with a reference stream 2 s ahead, against decoding both."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rigwatch.agent.tools.demo.town import PERIOD
from rigwatch.agent.tools.drill.coding import write_clip
from tests.bench.speed import clips
from tests.bench.speed.measure import analysis, decoding, table

_AHEAD = 2
_SECONDS = 18


def run(bench):
    material = clips.standard("camera", bench.data)
    with TemporaryDirectory() as scratch:
        files = material.write(scratch, _SECONDS)
        # The delay is one keyframe interval, so the same packets serve, begun at the second keyframe.
        coded = material.period()["camera"]
        early = [
            each._replace(time=start + each.time - _AHEAD)
            for start in range(0, _SECONDS + PERIOD, PERIOD)
            for each in coded
        ]
        reference = write_clip(
            [each for each in early if 0 <= each.time < _SECONDS], Path(scratch, "reference.ts")
        )
        bare = decoding({**files, "reference": reference})
        alone, full = analysis(material, files), analysis(material, files, "--reference", reference)
    delay = full.rig["cameras"]["camera"]["measures"].get("reference_delay_seconds")
    row = (
        material.describe(),
        *(f"{cost.seconds / _SECONDS:.3f}" for cost in (bare, alone, full)),
        f"{full.seconds / bare.seconds:.2f}",
        f"{full.megabytes - alone.megabytes:.0f}",
        "none" if delay is None else f"{delay:.2f}",
        full.alarms,
    )
    headers = "decoding both, cores", "without reference, cores", "with it, cores", "ratio", "added MB"
    yield table([row], "stream", *headers, "delay read, s", "alarms")
