"""Pictures for tests, made from the sample photos that come with scikit-learn."""

from functools import cache

import cv2
import numpy as np


@cache
def photo(name="china", size=(640, 360)):
    """`china` or `flower` as read-only RGB of this width and height."""
    from sklearn.datasets import load_sample_image

    picture = cv2.resize(load_sample_image(f"{name}.jpg"), size, interpolation=cv2.INTER_AREA)
    picture.flags.writeable = False
    return picture


def gray_photo(name="china", size=(640, 360)):
    return cv2.cvtColor(photo(name, size), cv2.COLOR_RGB2GRAY)


def with_noise(picture, rng, sigma=2.0):
    """The picture under fresh sensor noise, which is what tells a still scene from a frozen one."""
    noise = rng.standard_normal(picture.shape[:2], np.float32) * sigma
    return np.clip(picture + (noise[..., None] if picture.ndim == 3 else noise) + 0.5, 0, 255).astype(
        np.uint8
    )
