import numpy as np
import pytest

from rigwatch.pipeline.checks.frozen.halves import BLOCKS, Lull


def lulls(*readings):
    """Each reading is the change of the left and of the right half."""
    lull, found = Lull(), []
    for index, halves in enumerate([(2, 2)] * 5 + list(readings), -5):
        lull.compare(np.tile(np.repeat(halves, BLOCKS[0] // 2), (BLOCKS[1], 1)).astype(np.float32))
        found += [index] * lull.found
    return found


def test_a_half_that_falls_quiet_is_a_lull_once():
    assert lulls((2, 0.4), (2, 0.4), (2, 0.4)) == [0]


@pytest.mark.parametrize("halves", [(0.4, 0.4), (9, 2), (2, 1.6)])
def test_a_quieter_scene_or_a_busier_half_is_none(halves):
    assert lulls(halves, halves) == []


def test_a_lull_that_recurs_has_to_be_deeper():
    assert lulls((2, 0.4), *[(2, 2)] * 5, (2, 0.6), *[(2, 2)] * 5, (2, 0.1)) == [0, 12]
