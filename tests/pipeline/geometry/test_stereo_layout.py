import numpy as np
import pytest

from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.geometry.stereo_layout import check_projection, check_shape, unpack, unpack_picture
from rigwatch.pipeline.sample.frame import Frame


@pytest.mark.parametrize(
    ("size", "layout", "spherical", "shape"),
    [
        ((3840, 1080), "side_by_side", False, 16 / 9),
        ((1920, 1080), "side_by_side", False, 16 / 9),
        ((1920, 2160), "top_bottom", False, 16 / 9),
        ((1920, 1080), "top_bottom", False, 16 / 9),
        ((1226, 740), "top_bottom", False, 1226 / 370),
        ((1920, 1920), "top_bottom", True, 2),
        ((1920, 1080), "top_bottom", True, 2),
        ((1920, 960), "side_by_side", True, 2),
    ],
)
def test_an_eye_has_its_true_shape_at_full_and_half_resolution(size, layout, spherical, shape):
    check_shape(*size, layout, spherical)
    for eye in unpack(Frame(0, np.empty(size[::-1], np.uint8)), layout, spherical):
        width, height = eye.size_within(None)
        assert width / height == pytest.approx(shape, rel=0.01)


def test_the_left_eye_comes_first_and_an_odd_size_gives_equal_eyes():
    picture = np.arange(35).reshape(5, 7)
    left, right = unpack_picture(picture, "side_by_side")
    assert (left[0, 0], right[0, 0], left.shape, right.shape) == (0, 3, (5, 3), (5, 3))
    left, right = unpack_picture(picture, "top_bottom")
    assert (left[0, 0], right[0, 0], left.shape, right.shape) == (0, 14, (2, 7), (2, 7))


@pytest.mark.parametrize(
    ("size", "layout", "spherical", "advice"),
    [
        ((4096, 4096), "side_by_side", True, "set layout to top_bottom"),
        ((4096, 1024), "top_bottom", True, "set layout to side_by_side"),
        ((4096, 4096), None, True, "set kind to stereo360 and layout to top_bottom"),
        ((1080, 1920), None, True, "set kind to camera"),
        ((1920, 2160), "side_by_side", False, "set layout to top_bottom"),
    ],
)
def test_an_impossible_shape_is_refused_with_what_to_set(size, layout, spherical, advice):
    with pytest.raises(InputError, match=advice):
        check_shape(*size, layout, spherical)


def test_a_projection_is_refused_by_name():
    check_projection("Equirectangular")
    with pytest.raises(InputError, match="'cubemap' is not supported"):
        check_projection("cubemap")
