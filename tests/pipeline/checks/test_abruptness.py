import numpy as np
import pytest

from rigwatch.pipeline.checks.fixed.abruptness import Jumps
from rigwatch.pipeline.vision.cells import Cells
from tests.support.feeding import view

SCENE = view()[..., 1].astype(float)


def cells(gray):
    return Cells(gray.astype(np.uint8), np.zeros((48, 64, 2), np.float32))


@pytest.mark.parametrize(
    ("before", "after", "seconds", "sudden"),
    [
        (SCENE, SCENE[::-1], 10, True),
        (SCENE, SCENE[::-1], 300, False),
        (SCENE * 0 + 20, SCENE * 0 + 60, 10, True),
        (SCENE * 0 + 2, SCENE * 0 + 6, 10, False),
    ],
    ids=["a cover", "a slow fade", "a plain cover", "first light"],
)
def test_only_a_large_and_quick_change_is_a_jump(before, after, seconds, sudden):
    learned = cells(before)
    jumps = Jumps(learned, 0)
    for time in range(5, seconds + 1, 5):
        jumps.observe(time, cells(before + (after - before) * time / seconds), learned.textured)
    assert jumps.explain(np.ones_like(learned.textured)) is sudden
