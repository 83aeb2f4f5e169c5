"""The shapes in a boolean mask of pixels or cells."""

import cv2
import numpy as np

from rigwatch.pipeline.core.readings import Box


def grown(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    return cv2.dilate(mask.astype(np.uint8), np.ones((2 * steps + 1,) * 2, np.uint8)).astype(bool)


def shrunk(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    return ~grown(~mask, steps)


def closed(mask: np.ndarray) -> np.ndarray:
    """With its narrow gaps filled."""
    return shrunk(grown(mask))


def opened(mask: np.ndarray) -> np.ndarray:
    """Without its thin parts."""
    return grown(shrunk(mask))


def components(mask: np.ndarray, smallest: float = 0) -> list[np.ndarray]:
    """The connected parts of at least this many cells, the largest first."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8), connectivity=4)
    sizes = stats[:, cv2.CC_STAT_AREA]
    large = [label for label in range(1, count) if sizes[label] >= smallest]
    return [labels == label for label in sorted(large, key=lambda label: -sizes[label])]


def hull(mask: np.ndarray) -> np.ndarray:
    filled = np.zeros(mask.shape, np.uint8)
    if mask.any():
        cv2.fillConvexPoly(filled, cv2.convexHull(cv2.findNonZero(mask.astype(np.uint8))), (1,))
    return filled.astype(bool)


def box_around(mask: np.ndarray) -> Box:
    return Box(*np.divide(cv2.boundingRect(mask.astype(np.uint8)), np.tile(mask.shape[::-1], 2)).tolist())
