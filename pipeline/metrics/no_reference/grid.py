"""The marks that an encoder leaves on its grid of blocks."""

import math

import cv2
import numpy as np

from rigwatch.pipeline.metrics.arrays import blocks_of
from rigwatch.pipeline.sample.frame import Frame

_BLOCK = 8
_LARGEST_SEAM = 12
"""A larger step is an edge of the scene, and counts for no more."""
_SEAM_PRIOR = 1.0
_SEAM_PIXELS = 60_000
_STEP_PIXELS = 320_000
_PRIOR_COUNT = 20
_EDGE_STEP = 12
_NEAR_MACROBLOCKS = 5
"""The side of the square around a step in which an edge is looked for."""
_COSINES = cv2.dct(np.eye(_BLOCK, dtype=np.float32), flags=cv2.DCT_ROWS)
_MOST_BLOCKS = 1500
_FAINT_AMPLITUDES = 3, 20
_FAINT_PRIOR = 0.05


def quantization(frame: Frame) -> float:
    """How many faint cosines blocks hold when they lie off the 8×8 grid, over how many on it.

    An encoder drops the faint ones first, so this rises long before any block shows.
    """
    on_grid, off_grid = (_faint_cosines(frame.luma[at:, at:], frame.bits) for at in (0, _BLOCK // 2))
    return (off_grid + _FAINT_PRIOR) / (on_grid + _FAINT_PRIOR)


def seam_ratio(frame: Frame) -> float:
    """The mean step between neighbours across the borders of 8×8 blocks, over that anywhere."""
    stride = frame.luma.size // _SEAM_PIXELS | 1
    across = anywhere = _SEAM_PRIOR
    for lines in (frame.luma[::stride], frame.luma[:, ::stride].T):
        steps = np.minimum(_steps(lines, frame.bits), _LARGEST_SEAM)
        across += float(steps[:, _BLOCK - 1 :: _BLOCK].mean())
        anywhere += float(steps.mean())
    return across / anywhere


def step_counts(frame: Frame, smallest: int, largest: int, near_edges: bool = False) -> np.ndarray:
    """For each direction, how many steps of tone of this size lie inside macroblocks, and how many across.

    A deblocking filter hides the seams, but a macroblock painted in one tone still has its steps around it.
    Any encoder paints sky, fog and bare walls so. Only a starved one does it `near_edges` too.
    """
    stride = frame.luma.size // _STEP_PIXELS | 1
    centres = slice(_BLOCK // 2, None, _BLOCK)
    counts = []
    for lines in (frame.luma[::stride, centres], frame.luma[centres, ::stride].T):
        steps = _steps(lines, frame.bits)
        steps = steps[:, : steps.shape[1] // 2 * 2]
        sized = (steps >= smallest) & (steps <= largest)
        if near_edges:
            around = 2 * _NEAR_MACROBLOCKS * _BLOCK // stride | 1, _NEAR_MACROBLOCKS
            edges = np.maximum(steps[:, ::2], steps[:, 1::2]) >= _EDGE_STEP
            near = cv2.dilate(edges.astype(np.uint8, order="C"), np.ones(around, np.uint8))
            sized &= near.repeat(2, axis=1) > 0
        counts.append([np.count_nonzero(sized[:, first::2]) + _PRIOR_COUNT for first in (0, 1)])
    return np.array(counts)


def sure_bias(counts: np.ndarray, standard_errors: float) -> float:
    """The logarithm of across over inside, less what chance could give with so few steps."""
    inside, across = counts.tolist()
    return math.log(across / inside) - standard_errors * math.sqrt(1 / inside + 1 / across)


def _faint_cosines(plane: np.ndarray, bits: int) -> float:
    blocks = blocks_of(plane, _BLOCK)
    rows, columns = blocks.shape[:2]
    y, x = np.divmod(np.arange(0, rows * columns, rows * columns // _MOST_BLOCKS | 1), columns)
    cosines = _COSINES.T @ (blocks[y, x] >> (bits - 8)).astype(np.float32) @ _COSINES
    amplitudes = np.abs(cosines.reshape(len(y), -1)[:, 1:])
    faintest, strongest = _FAINT_AMPLITUDES
    return np.count_nonzero((amplitudes >= faintest) & (amplitudes < strongest)) / len(y)


def _steps(lines: np.ndarray, bits: int) -> np.ndarray:
    samples = (lines >> (bits - 8)).astype(np.int16)
    return np.abs(samples[:, 1:] - samples[:, :-1])
