"""SIQE's features against the literal method: a pyramid for each patch, and 24 mixture fits."""

import time

import numpy as np

from rigwatch.pipeline.metrics.siqe import PATCH, weighted_sums
from tests.bench.speed.measure import table
from tests.support.scenes import gray_photo

_REPEATS = 20


def run(bench):
    from tests.support.literal_siqe import literal_features

    photos = [gray_photo(name, (640, 427)) for name in ("china", "flower")]
    corners = (150, 100), (300, 300), (200, 400)
    patches = [photo[y : y + PATCH, x : x + PATCH] for photo in photos for y, x in corners]
    weighted_sums(patches[:1]), literal_features(patches[0][:50, :50])
    start = time.process_time()
    sums = weighted_sums(patches * _REPEATS)[: len(patches)]
    middle = time.process_time()
    literal = np.array([literal_features(patch) for patch in patches])
    fast, slow = (middle - start) / _REPEATS / len(patches), (time.process_time() - middle) / len(patches)
    error = np.abs(sums[:, 0] / sums[:, 1] / literal - 1).max()
    row = f"{slow * 1000:.0f}", f"{fast * 1000:.1f}", f"1/{slow / fast:.0f}", f"{error:.2%}"
    yield table(
        [row], "literal, ms a patch", "rigwatch, ms a patch", "ratio", "largest difference in a feature"
    )
