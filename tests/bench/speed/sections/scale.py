"""`watch` on more and more live cameras, on one worker."""

from tests.bench.speed import clips
from tests.bench.speed.measure import table
from tests.bench.speed.watching import watch


def run(bench):
    rows = []
    for material, rate, counts in (
        (clips.standard("camera", bench.data), 2, (1, 3)),
        (clips.standard("camera", bench.data), "auto", (1, 10)),
        (clips.standard("camera", bench.data), "keyframes", (1, 10, 35)),
        (clips.SMALL, 2, (1, 10)),
        (clips.SMALL, "auto", (1, 10, 100)),
        (clips.SMALL, "keyframes", (1, 10, 100)),
    ):
        fewer, less = 0, None
        for count in counts:
            load = watch(material, count, rate)
            further = ("", "")
            if less:
                cores, megabytes = load.cores - less.cores, load.megabytes - less.megabytes
                further = f"{cores / (count - fewer):.4f}", f"{megabytes / (count - fewer):.1f}"
            rows.append(
                (
                    material.describe(),
                    rate,
                    count,
                    f"{load.cores:.3f}",
                    f"{load.megabytes:.0f}",
                    *further,
                    load.health,
                )
            )
            fewer, less = count, load
    yield table(rows, "stream", "rate", "cameras", "cores", "MB", "each further: cores", "MB", "state")
