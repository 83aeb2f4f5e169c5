"""Growing and shrinking a boolean mask of pixels or cells."""

import cv2
import numpy as np


def grown(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    return cv2.dilate(mask.astype(np.uint8), np.ones((2 * steps + 1,) * 2, np.uint8)).astype(bool)


def shrunk(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    return ~grown(~mask, steps)
