"""Exposure and colour of small RGB pictures.

A tone is an array of three natural logarithms: brightness, red over green, and blue over green.
"""

import math

import numpy as np

_TO_TONE = np.array([[0.299, 0.587, 0.114], [1, -1, 0], [0, -1, 1]], np.float32)
_DARKEST, _BRIGHTEST = 10, 245  # Levels beyond which clipping hides a difference.
_MIN_PIXELS = 16  # For a median to mean something.
_GREY = 0.005  # As a logarithm. Only a picture with no colour at all has less.


def _tones(pixels: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(pixels, 1).astype(np.float32)) @ _TO_TONE.T


def tone(rgb: np.ndarray) -> np.ndarray:
    """The mean tone of a small 8-bit RGB picture."""
    return _tones(rgb.reshape(-1, 3).mean(axis=0))


def tone_difference(
    first: np.ndarray, second: np.ndarray, mask: np.ndarray | None = None
) -> np.ndarray | None:
    """The median of `tone_changes`, which a near object in one view does not move."""
    changes = tone_changes(first, second, mask)
    return None if changes is None else np.median(changes, axis=0)


def tone_changes(first: np.ndarray, second: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray | None:
    """By pixel, the tone of the second of two small aligned RGB pictures less that of the first.

    Clipped pixels are left out. None if that is nearly all.
    """
    pixels = np.stack([first, second]).reshape(2, -1, 3)
    brightest = np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])
    usable = ((brightest >= _DARKEST) & (brightest <= _BRIGHTEST)).all(axis=0)
    if mask is not None:
        usable &= mask.ravel() > 0
    if np.count_nonzero(usable) < _MIN_PIXELS:
        return None
    tones = _tones(pixels[:, usable])
    return tones[1] - tones[0]


def tone_measures(difference: np.ndarray | None) -> dict[str, float | None]:
    if difference is None:
        return {"exposure_difference": None, "color_difference": None}
    stops = difference / math.log(2)
    return {"exposure_difference": float(stops[0]), "color_difference": math.hypot(stops[1], stops[2])}


def is_grey(tone: np.ndarray) -> bool:
    return bool(np.abs(tone[1:]).max() < _GREY)
