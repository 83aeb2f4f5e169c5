"""How wide the strong edges of a picture are, which says more of the lens than of the scene.

After Zhuo and Sim, "Defocus map estimation from a single image" (2011): blurring an edge again lowers
its gradient by a factor that depends on its width and not on its contrast.
"""

import cv2
import numpy as np

_CELL = 16
_FINE, _COARSE = 1.1, 2.2
_FALLOFF = 1.3
"""A step's gradient falls with the first power of its width, a thin line's with the second."""
_MIN_STEP = 2.0
_MIN_CELLS = 12


def edge_widths(gray: np.ndarray, mask: np.ndarray | None = None) -> list[float]:
    """The σ in pixels of the upright and the level edges, in rising order. One with too few is left out.

    A lens widens both, and the streaks of a pan only one.
    """
    if min(gray.shape) < 2 * _CELL:
        return []
    fine = cv2.GaussianBlur(gray.astype(np.float32), (7, 7), _FINE)
    coarse = cv2.GaussianBlur(fine, (11, 11), (_COARSE**2 - _FINE**2) ** 0.5)
    across, down = np.abs(cv2.Sobel(coarse, -1, 1, 0, ksize=1)), np.abs(cv2.Sobel(coarse, -1, 0, 1, ksize=1))
    excess = cv2.subtract(across, down, mask=mask)
    widths = _width(fine, across, excess, 0, 1), _width(fine, down, -excess, 1, 0)
    return sorted(width for width in widths if width is not None)


def _width(fine: np.ndarray, slope: np.ndarray, merit: np.ndarray, dy: int, dx: int) -> float | None:
    y, x = _strongest_of_cells(merit)
    peaks = merit[y, x]
    strong = peaks >= max(_MIN_STEP, np.sort(peaks)[len(peaks) * 2 // 3])
    if np.count_nonzero(strong) < _MIN_CELLS:
        return None
    y, x = y[strong], x[strong]
    ratios = np.sort(np.abs(fine[y + dy, x + dx] - fine[y - dy, x - dx]) / slope[y, x])
    widening = max(float(ratios[len(ratios) * 3 // 5]), 1.02) ** (2 / _FALLOFF)
    return float(max((_COARSE**2 - widening * _FINE**2) / (widening - 1), 0.0) ** 0.5)


def _strongest_of_cells(merit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of each cell's peak. The rim is left out, for the sake of borders and captions."""
    rows, columns = merit.shape[0] // _CELL - 1, merit.shape[1] // _CELL - 1
    top, left = (merit.shape[0] - rows * _CELL) // 2, (merit.shape[1] - columns * _CELL) // 2
    cells = merit[top : top + rows * _CELL, left : left + columns * _CELL]
    best = (
        cells.reshape(rows, _CELL, columns, _CELL).swapaxes(1, 2).reshape(rows * columns, -1).argmax(axis=1)
    )
    index = np.arange(rows * columns)
    return top + index // columns * _CELL + best // _CELL, left + index % columns * _CELL + best % _CELL
