import cv2
import numpy as np
import pytest

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.siqe import detail_loss, picture_features, siqe_features, siqe_index
from rigwatch.pipeline.metrics.siqe_patches import patch_features, texture_weights
from tests.support.literal_siqe import literal_features, mixture_covariance
from tests.support.scenes import gray_photo

PHOTO = gray_photo("china", (600, 400))[200:]


def index_of(panorama):
    return siqe_index(picture_features([PHOTO]), picture_features([panorama]))


@pytest.mark.parametrize("rows, columns", [(100, 100), (50, 100), (73, 58), (100, 99)])
def test_features_are_those_of_a_pyramid_built_for_each_patch(rows, columns):
    patches = np.stack([PHOTO[:rows, x : x + columns] for x in (40, 300)])
    literal = [literal_features(patch, lambda pairs: np.cov(pairs.T, bias=True)) for patch in patches]
    assert patch_features(patches) == pytest.approx(np.array(literal), rel=0.005)


@pytest.mark.parametrize("iterations", [1, 100])
def test_a_fitted_mixture_gives_the_same_features_whether_or_not_it_has_converged(iterations):
    patch = PHOTO[20:70, 100:150]
    fitted = literal_features(patch, lambda pairs: mixture_covariance(pairs, iterations))
    assert patch_features(patch[None])[0, 12:] == pytest.approx(fitted[12:], rel=1e-4)


def test_weights_follow_the_energy_of_the_co_occurrences():
    halves = np.zeros((1, 100, 100), np.uint8)
    assert texture_weights(halves).tolist() == [[0, 0]]
    halves[0, :5] = 255
    across, down = 0.05**2 + 0.95**2, (4**2 + 1 + 94**2) / 99**2
    expected = [1 - np.exp(-(((1 - energy) / 0.1) ** 2)) for energy in (across, down)]
    assert texture_weights(halves)[0] == pytest.approx(expected)


def test_views_that_tile_their_panorama_score_100():
    views = [PHOTO[:, :300], PHOTO[:, 300:]]
    assert siqe_features(views, PHOTO) == pytest.approx(np.zeros(36), abs=1e-6)
    assert siqe_index(picture_features(views), picture_features([PHOTO])) == pytest.approx(100)


def test_the_index_falls_with_ghosting_and_with_blur():
    ghost = cv2.addWeighted(PHOTO, 0.5, np.roll(PHOTO, 6, axis=1), 0.5, 0)
    assert 97 > index_of(np.hstack([ghost[:, :200], PHOTO[:, 200:]])) > index_of(ghost) + 5
    soft, softer = (cv2.GaussianBlur(PHOTO, (0, 0), sigma) for sigma in (0.6, 1.5))
    assert 80 > index_of(soft) > index_of(softer) + 10
    assert detail_loss(picture_features([PHOTO]), picture_features([soft])) > 0.1


def test_black_padding_is_not_texture():
    assert index_of(np.pad(PHOTO, ((30, 70), (15, 40)))) == pytest.approx(100)


@pytest.mark.parametrize(
    "picture, reason",
    [(PHOTO[:49], "too_small"), (np.full((200, 200), 90), "flat"), (np.zeros((200, 200), np.uint8), "flat")],
)
def test_what_cannot_be_measured_says_why(picture, reason):
    with pytest.raises(Unmeasurable) as refusal:
        picture_features([picture])
    assert refusal.value.reason == reason
