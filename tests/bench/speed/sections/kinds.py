"""`analyze` at default settings against decoding alone."""

import io
import pstats
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench.speed import clips
from tests.bench.speed.measure import analysis, analyze_arguments, cost_of, decoding, side_by_side, table


def run(bench):
    rows = []
    for kind in bench.kinds:
        material = clips.standard(kind, bench.data)
        with TemporaryDirectory() as scratch:
            files = material.write(scratch, bench.seconds)
            bare, full = side_by_side(partial(decoding, files), partial(analysis, material, files))
            if bench.profile:
                yield _profile(material, files, Path(scratch, "profile"))
        duration, cameras = full.rig["duration"], len(full.rig["cameras"])
        rows.append(
            (
                kind,
                material.describe(),
                material.real.stem if material.real else "generated",
                f"{bare.seconds / duration:.3f}",
                f"{full.seconds / duration:.3f}",
                f"{full.seconds / bare.seconds:.2f}",
                f"{cameras * duration / full.seconds:.1f}",
                f"{full.megabytes:.0f}",
                full.alarms,
            )
        )
    headers = ("decoding, cores", "analyze, cores", "ratio", "cameras a core", "peak MB", "alarms")
    yield table(rows, "kind", "streams", "footage", *headers)
    yield f"\nWhole processes, start-up and learning included, on {duration:.0f} s of video."


def _profile(material, files, path):
    cost_of(
        sys.executable,
        "-m",
        "cProfile",
        "-o",
        path,
        "-m",
        "rigwatch.agent",
        *analyze_arguments(material, files),
    )
    text = io.StringIO()
    stats = pstats.Stats(str(path), stream=text)
    stats.sort_stats("cumulative").print_stats("pipeline|agent/sources", 30)
    stats.strip_dirs().sort_stats("tottime").print_stats(20)
    return f"{material.kind}, in seconds of wall time:\n{text.getvalue()}"
