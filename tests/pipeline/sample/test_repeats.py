import numpy as np
import pytest

from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.repeats import Repeats
from tests.support.scenes import gray_photo

STREET = gray_photo(size=(320, 180))
MEASURES = {"sharpness": 0.3}


def with_van():
    picture = STREET.copy()
    picture[120:160, 40:90] = 250
    return picture


@pytest.mark.parametrize(
    ("rate", "seconds", "picture", "spared"),
    [
        (2, 0.5, with_van(), True),
        (2, 1.0, STREET, True),
        (2, 1.5, STREET, False),
        (2, 0.5, STREET // 2, False),
        (2, 0.5, np.roll(STREET, 40, axis=1), False),
        ("auto", 4.0, STREET, True),
        ("auto", 6.0, STREET, False),
        ("all", 0.03, STREET, False),
        ("keyframes", 1.0, STREET, False),
    ],
)
def test_measures_stand_briefly_for_a_picture_that_hardly_differs(rate, seconds, picture, spared):
    repeats = Repeats(rate)
    repeats.note(Frame.from_array(STREET, 10.0), MEASURES)
    assert repeats.measures_for(Frame.from_array(picture, 10.0 + seconds)) == (MEASURES if spared else {})
