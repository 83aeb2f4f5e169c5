import cv2
import numpy as np
import pytest

from rigwatch.pipeline.checks.fixed.background import Picture
from rigwatch.pipeline.checks.fixed.stillness import Stillness
from tests.support.scenes import gray_photo


def examined(harm):
    """When a street with a van going by is examined. The harm comes at 9 s."""
    stillness, times = Stillness(), []
    for time in np.arange(0, 14, 0.5):
        gray = gray_photo(size=(640, 360)).copy()
        gray[250:320, int(40 * time) :][:, :90] = 250
        picture = Picture(time, harm(gray) if time >= 9 else gray, np.zeros((48, 64, 2)), True, np.ones(1))
        times += [] if stillness.is_unchanged(picture) else [time]
    return times


def test_traffic_alone_is_examined_only_now_and_then():
    assert [time for time in examined(lambda gray: gray) if time > 3] == [7, 11]


@pytest.mark.parametrize(
    "harm",
    [
        lambda gray: np.roll(gray, 2, axis=1),
        lambda gray: cv2.GaussianBlur(gray, (0, 0), 1.5),
        lambda gray: np.hstack([np.full((360, 160), 120, np.uint8), gray[:, 160:]]),
        lambda gray: cv2.convertScaleAbs(gray, alpha=0.7, beta=50),
    ],
    ids=["shift", "blur", "cover", "veil"],
)
def test_a_harm_among_traffic_is_examined_at_once_and_followed(harm):
    assert {9, 9.5, 10, 10.5, 11} <= set(examined(harm))
