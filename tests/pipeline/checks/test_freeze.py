import numpy as np
import pytest

from tests.support.feeding import Camera, view


class Settling(Camera):
    """Once `renewed` is set, only that share of the rows differs from one keyframe to the next."""

    renewed = None

    def add_noise(self, picture):
        if self.renewed is None:
            self.last = picture + self._rng.normal(0, 3, (*picture.shape[:2], 1))
        else:
            rows = round(self.renewed * len(picture))
            self.last[:rows] = picture[:rows] + self._rng.normal(0, 0.6, (rows, picture.shape[1], 1))
        return np.clip(self.last, 0, 255).round().astype(np.uint8)


@pytest.mark.parametrize(("renewed", "expected"), [(0.7, ["frozen"]), (0.92, []), (1.0, [])])
def test_detail_that_repeats_exactly_is_a_freeze_unless_it_is_as_small_as_a_caption(renewed, expected):
    camera = Settling().show(view(), 12)
    camera.renewed = renewed
    assert camera.show(view(), 10).history == expected
