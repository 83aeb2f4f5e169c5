"""Synthetic faults that can grow. Each takes an RGB picture and how far it has come, from 0 to 1."""

from functools import cache, partial

import cv2
import numpy as np

_CROP = 1.1
_RNG = np.random.default_rng(0)


def posed(picture, roll=0.0, shift=0.0, zoom=1.0):
    """Healthy pictures are cropped alike, so that a move shows no border."""
    height, width = picture.shape[:2]
    matrix = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), roll, _CROP * zoom)
    matrix[0, 2] += shift * width
    return cv2.warpAffine(
        picture, matrix, (width, height), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
    )


@cache
def _texture(shape, color, grain):
    rng = np.random.default_rng(1)
    coarse = rng.normal(0, grain, (shape[0] // 9, shape[1] // 9)).astype(np.float32)
    return (1 + cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC))[..., None] * np.float32(color)


@cache
def _order(shape, side):
    """For each pixel, the share of the picture that is covered when the ragged front reaches it."""
    rows, columns = np.mgrid[0 : 1 : shape[0] * 1j, 0 : 1 : shape[1] * 1j]
    depth = {
        "left": columns + 0.03 * np.sin(9 * rows),
        "right": -columns + 0.15 * rows,
        "bottom": -rows + 0.04 * np.sin(7 * columns),
        "top": rows + 0.03 * np.sin(11 * columns),
        "corner": np.hypot(1 - columns, 1 - rows),
        "centre": np.hypot(columns - 0.45, rows - 0.55),
    }[side]
    return (depth.ravel().argsort().argsort() / depth.size).reshape(shape).astype(np.float32)


def covered(picture, progress, side, color, grain=0.0, softness=0.01):
    """Up to 45% of the view, by something that is lit as the scene is."""
    picture = posed(picture)
    shape = picture.shape[:2]
    share = np.clip((0.45 * float(progress) - _order(shape, side)) / softness + 0.5, 0, 1) * bool(progress)
    cover = cv2.convertScaleAbs(_texture(shape, color, grain), alpha=min(picture[::8, ::8].mean() / 110, 1.1))
    return cv2.blendLinear(picture, cover, 1 - share, share)


def blurred(picture, progress):
    return cv2.GaussianBlur(posed(picture), (0, 0), 1e-3 + 0.008 * progress * len(picture))


def misted(picture, progress):
    picture = posed(picture)
    glow = cv2.resize(cv2.resize(picture, (4, 3), interpolation=cv2.INTER_AREA), picture.shape[1::-1])
    return cv2.addWeighted(picture, 1 - 0.7 * progress, glow, 0.7 * progress, 25 * progress)


def noisy(picture, progress):
    noise = _RNG.standard_normal(picture.shape[:2], np.float32)
    return cv2.add(posed(picture), cv2.merge([noise * 18 * progress] * 3), dtype=cv2.CV_8U)


def tinted(picture, progress):
    return cv2.multiply(posed(picture), (1 + 0.25 * progress, 1 - 0.2 * progress, 1 + 0.25 * progress, 0))


def overexposed(picture, progress):
    picture = posed(picture)
    return cv2.convertScaleAbs(picture, alpha=(260 / max(np.quantile(picture[::8, ::8], 0.2), 1)) ** progress)


COVERS = {
    "dark sheet, left": partial(covered, side="left", color=(30, 30, 32)),
    "snow, bottom": partial(covered, side="bottom", color=(215, 215, 220), grain=0.015, softness=0.04),
    "leaves, right": partial(covered, side="right", color=(60, 90, 45), grain=0.35),
    "nest, corner": partial(covered, side="corner", color=(120, 95, 60), grain=0.25),
    "branch, top": partial(covered, side="top", color=(50, 65, 40), grain=0.3),
    "mud, centre": partial(covered, side="centre", color=(95, 80, 65), grain=0.03, softness=0.08),
}
HARMS = {
    **{name: ("obstructed", harm) for name, harm in COVERS.items()},
    "roll of 3°": ("moved", lambda picture, progress: posed(picture, roll=3 * progress)),
    "shift of 4%": ("moved", lambda picture, progress: posed(picture, shift=0.04 * progress)),
    "zoom of 8%": ("moved", lambda picture, progress: posed(picture, zoom=1 + 0.08 * progress)),
    "blur of 0.8%": ("blurred", blurred),
    "mist": ("hazy", misted),
    "noise of 18": ("noisy", noisy),
    "stuck infrared filter": ("color_shift", tinted),
    "a twentieth of the light": (
        "dark",
        lambda p, progress: cv2.convertScaleAbs(posed(p), alpha=0.05**progress),
    ),
    "most of it clipped": ("overexposed", overexposed),
}
"""By name, the fault that each is, and the function that makes it."""
