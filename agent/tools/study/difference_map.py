"""A picture of where two pictures differ."""

import cv2
import numpy as np

from rigwatch.pipeline.metrics.arrays import band_errors, to_bytes, to_gray
from rigwatch.pipeline.metrics.ssim import ssim_map

_FULL_SHIFT = 64.0


def difference_png(reference: np.ndarray, test: np.ndarray) -> bytes:
    """The test in dim grey, glowing from red to white where structure, brightness or colour has changed."""
    structure = 1 - ssim_map(reference, test)
    structure = np.pad(structure, (test.shape[0] - structure.shape[0]) // 2, "edge")
    errors = band_errors(reference, test)
    shift = np.max([np.abs(cv2.GaussianBlur(band, (0, 0), 1.5)) for band in errors], axis=0) / _FULL_SHIFT
    harm = np.clip(np.maximum(structure, shift), 0, 1)
    glow = cv2.applyColorMap(to_bytes(255 * harm), cv2.COLORMAP_HOT)
    backdrop = 0.35 * to_gray(test) * (1 - harm)
    return cv2.imencode(".png", to_bytes(glow + backdrop[..., None]))[1].tobytes()
