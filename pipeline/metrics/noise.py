"""The strength of white noise in a picture."""

import cv2
import numpy as np

_SECOND_DIFFERENCE = np.array([1, -2, 1], np.float32)


def noise_response(gray: np.ndarray) -> np.ndarray:
    """An 8-bit picture under Immerkær's (1996) kernel: white noise is multiplied by 6, shading dropped."""
    return cv2.sepFilter2D(gray, cv2.CV_16S, _SECOND_DIFFERENCE, _SECOND_DIFFERENCE)


def noise_sigma(gray: np.ndarray) -> float:
    """The deviation of white noise in grey levels, from the median response. Dense texture raises it too."""
    sampled = cv2.convertScaleAbs(noise_response(gray)[::3])
    counts = cv2.calcHist([sampled], [0], None, [256], [0, 256])
    return int(counts.cumsum().searchsorted(sampled.size / 2)) / (6 * 0.6745)
