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
    across = cv2.absdiff(coarse[1:-1, 2:], coarse[1:-1, :-2])
    down = cv2.absdiff(coarse[2:, 1:-1], coarse[:-2, 1:-1])
    excess = cv2.subtract(across, down, mask=None if mask is None else mask[1:-1, 1:-1])
    # The rim is left out, for the sake of borders and captions.
    rows, columns = (side // _CELL - 1 for side in gray.shape)
    top, left = (len(excess) - rows * _CELL) // 2, (excess.shape[1] - columns * _CELL) // 2
    cells = excess[top : top + rows * _CELL, left : left + columns * _CELL]
    cells = cells.reshape(rows, _CELL, columns, _CELL).swapaxes(1, 2).reshape(rows * columns, -1)
    index, widths = np.arange(rows * columns), []
    for best, slope, dy in ((cells.argmax(axis=1), across, 0), (cells.argmin(axis=1), down, 1)):
        y, x = top + index // columns * _CELL + best // _CELL, left + index % columns * _CELL + best % _CELL
        steps = np.abs(fine[y + 1 + dy, x + 2 - dy] - fine[y + 1 - dy, x + dy])
        widths.append(_width(excess[y, x] * (1 - 2 * dy), steps, slope[y, x]))
    return sorted(width for width in widths if width is not None)


def _width(peaks: np.ndarray, fine: np.ndarray, coarse: np.ndarray) -> float | None:
    """From each cell's strongest edge of one direction, and its slopes under the two blurs."""
    strong = peaks >= max(_MIN_STEP, np.sort(peaks)[len(peaks) * 2 // 3])
    if np.count_nonzero(strong) < _MIN_CELLS:
        return None
    ratios = np.sort(fine[strong] / coarse[strong])
    widening = max(float(ratios[len(ratios) * 3 // 5]), 1.02) ** (2 / _FALLOFF)
    return float(max((_COARSE**2 - widening * _FINE**2) / (widening - 1), 0.0) ** 0.5)
