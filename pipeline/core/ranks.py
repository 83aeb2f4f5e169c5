"""Order statistics of small arrays, on which NumPy's own spend most of their time checking arguments."""

import numpy as np


def quantile(values: np.ndarray, share: float) -> float:
    """The value that this share of a non-empty array lies under. Nothing is interpolated."""
    ordered = values.flatten()
    ordered.sort()
    return float(ordered[min(int(share * len(ordered)), len(ordered) - 1)])


def median(values: np.ndarray) -> float:
    return quantile(values, 0.5)
