"""How the things in a picture have changed shape, as opposed to place.

When a camera travels, near things slide past far ones, and a homography takes that for shear. Each
thing keeps its own shape, though, while a real roll or shear turns the edges of them all.
"""

import cv2
import numpy as np

_SIDE = 20
_ITERATIONS = 4
_MIN_CORRELATION = 0.85
_STEPS = np.arange(_SIDE + 2, dtype=np.float32) - (_SIDE + 1) / 2
_GRID = np.stack([*np.meshgrid(_STEPS, _STEPS), np.ones((_SIDE + 2,) * 2, np.float32)]).reshape(3, -1)
_INNER = _GRID.reshape(3, _SIDE + 2, -1)[:, 1:-1, 1:-1].reshape(3, -1)


def local_maps(
    source: np.ndarray, target: np.ndarray, points: np.ndarray, moved: np.ndarray, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The 2×2 map of the patch at each point to that where it moved, and the variance of each entry.

    Inverse compositional Lucas-Kanade (Baker and Matthews, 2004) on float32 pictures, from a 2×2
    guess. The variance is infinite where a patch was not found.
    """
    count = len(points)
    maps = np.tile(np.eye(3, dtype=np.float32), (count, 1, 1))
    maps[:, :2, 2] = points
    padded = _sample(source, maps, _GRID).reshape(count, _SIDE + 2, -1)
    template, scale = _standardize(padded[:, 1:-1, 1:-1].reshape(count, -1))
    gx = (padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2]).reshape(count, 1, -1)
    gy = (padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1]).reshape(count, 1, -1)
    descent = np.concatenate([gx * _INNER, gy * _INNER], axis=1) / (2 * scale[:, None])
    damping = np.diag(np.array([5, 5, 0.1] * 2, np.float32))
    inverse = np.linalg.inv(descent @ descent.transpose(0, 2, 1) + damping)
    maps[:, :2, :2], maps[:, :2, 2] = guess, moved
    for _ in range(_ITERATIONS):
        error = _standardize(_sample(target, maps, _INNER))[0] - template
        update = (inverse @ (descent @ error[..., None])).reshape(count, 2, 3)
        maps[:, :2] -= maps[:, :2, :2] @ update
    misfit = np.mean(error**2, axis=1)
    variance = (
        np.diagonal(inverse, axis1=1, axis2=2).reshape(count, 2, 3)[..., :2] * (misfit + 0.005)[:, None, None]
    )
    variance[misfit > 2 * (1 - _MIN_CORRELATION)] = np.inf
    return maps[:, :2, :2], variance


def _sample(picture: np.ndarray, maps: np.ndarray, grid: np.ndarray) -> np.ndarray:
    places = maps[:, :2] @ grid
    return cv2.remap(picture, places[:, 0], places[:, 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _standardize(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = patches - cv2.reduce(patches, 1, cv2.REDUCE_AVG)
    scale = np.sqrt(np.einsum("ij,ij->i", centred, centred) / patches.shape[1])[:, None] + 1e-3
    centred /= scale
    return centred, scale
