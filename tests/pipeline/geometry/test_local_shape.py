import cv2
import numpy as np

from rigwatch.pipeline.geometry.local_shape import local_maps
from tests.support.walk import view

POINTS = np.float32([(x, y) for x in range(60, 300, 40) for y in range(50, 180, 40)])
SOURCE = view(0, "heath").astype(np.float32)


def test_each_patch_gives_the_map_in_any_light():
    matrix = np.array([[1.02, 0.08, -6], [-0.03, 0.99, 4]])
    target = 0.6 * cv2.warpAffine(SOURCE, matrix, SOURCE.shape[::-1]) + 20
    maps, _ = local_maps(SOURCE, target, POINTS, POINTS @ matrix[:, :2].T + matrix[:, 2] + 0.4, np.eye(2))
    np.testing.assert_allclose(np.median(maps, axis=0), matrix[:, :2], atol=0.01)


def test_patches_of_another_picture_are_not_found():
    _, variances = local_maps(SOURCE, view(0).astype(np.float32), POINTS, POINTS, np.eye(2))
    assert np.isinf(variances).all()
