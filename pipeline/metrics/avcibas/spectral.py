"""S1 to S5 and their kin: differences of the Fourier spectra, whole or in 32×32 blocks.

Every frequency counts alike, so the many faint high ones rule the phase terms: these respond to the
lightest damage and soon saturate.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import cv2
import numpy as np

from rigwatch.pipeline.metrics.arrays import blocks_of, check_pair, matching_bands

_BLOCK = 32
_MAGNITUDE_SHARE = 2.5e-5
_NO_PHASE = 1e-6
_STRIP = 64
"""Rows at a time, so that the work stays in the processor's cache."""

Errors = TypeVar("Errors", float, np.ndarray)


def spectral_phase(reference: np.ndarray, test: np.ndarray) -> float:
    """S1: the mean square phase error. Unrelated pictures give about π²/3. It is blind to gain."""
    return _whole_errors(reference, test, "S1")[1]


def spectral_magnitude(reference: np.ndarray, test: np.ndarray) -> float:
    """The mean square magnitude error. It is blind to a shift, and grows with the picture's area."""
    return _whole_errors(reference, test, "spectral magnitude")[0]


def spectral_phase_magnitude(reference: np.ndarray, test: np.ndarray) -> float:
    """S2: S1 with a share of the magnitude error. It grows with the picture's area."""
    return _weighted(*_whole_errors(reference, test, "S2"))


def _pooled(name: str, pool: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray, np.ndarray], float]:
    """S3 is the blocks' magnitude error, S4 their phase error, and S5 that with a share of the first."""

    def measure(reference: np.ndarray, test: np.ndarray) -> float:
        magnitude, phase = _block_errors(reference, test, name)
        return float(pool({"S3": magnitude, "S4": phase, "S5": _weighted(magnitude, phase)}[name]))

    return measure


# The median misses damage to few blocks, which the mean dilutes and the maximum finds.
block_magnitude = _pooled("S3", np.median)
block_phase = _pooled("S4", np.median)
block_phase_magnitude = _pooled("S5", np.median)
mean_block_magnitude = _pooled("S3", np.mean)
mean_block_phase = _pooled("S4", np.mean)
mean_block_phase_magnitude = _pooled("S5", np.mean)
worst_block_magnitude = _pooled("S3", np.max)
worst_block_phase = _pooled("S4", np.max)
worst_block_phase_magnitude = _pooled("S5", np.max)


def _weighted(magnitude: Errors, phase: Errors) -> Errors:
    return _MAGNITUDE_SHARE * magnitude + (1 - _MAGNITUDE_SHARE) * phase


def _whole_errors(reference: np.ndarray, test: np.ndarray, name: str) -> tuple[float, float]:
    check_pair(reference, test, name)
    references, tests = matching_bands(reference, test)
    sums = np.zeros(2)
    for x, y in zip(map(_half_spectrum, references), map(_half_spectrum, tests), strict=True):
        for top in range(0, len(x), _STRIP):
            sums += _square_errors(x[top : top + _STRIP], y[top : top + _STRIP], reference.shape[1])
    magnitude, phase = sums / references.size
    return float(magnitude), float(phase)


def _block_errors(reference: np.ndarray, test: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    check_pair(reference, test, name, _BLOCK)
    sums = [
        _square_errors(_half_spectrum(blocks_of(x, _BLOCK)), _half_spectrum(blocks_of(y, _BLOCK)), _BLOCK)
        for x, y in zip(*matching_bands(reference, test), strict=True)
    ]
    magnitude, phase = np.sqrt(sums).mean(axis=0)
    return magnitude, phase


def _half_spectrum(planes: np.ndarray) -> np.ndarray:
    """Transform in double precision: in single, a frequency that is absent would get a random phase."""
    exact = planes.astype(np.float64)
    if planes.ndim > 2 or any(side != cv2.getOptimalDFTSize(side) or side % 2 for side in planes.shape):
        return np.fft.rfft2(exact).astype(np.complex64)
    # OpenCV is much faster at these sizes. It packs the first and last column, so those are made apart.
    spectrum = np.empty((len(exact), exact.shape[1] // 2 + 1), np.complex64)
    even, odd = exact[:, ::2].sum(axis=1), exact[:, 1::2].sum(axis=1)
    spectrum[:, 0], spectrum[:, -1] = np.fft.fft([even + odd, even - odd])
    spectrum.view(np.float32)[:, 2:-2] = cv2.dft(exact, exact)[:, 1:-1]
    return spectrum


def _square_errors(x: np.ndarray, y: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Sums of squared magnitude and phase errors over the full spectra, from their halves."""
    x_magnitude, y_magnitude = np.abs(x), np.abs(y)
    phase = np.arctan2(x.imag * y.real - x.real * y.imag, x.real * y.real + x.imag * y.imag)
    phase[np.minimum(x_magnitude, y_magnitude) < _NO_PHASE] = 0
    frequency = np.arange(x.shape[-1])
    copies = np.where((frequency == 0) | (2 * frequency == width), 1.0, 2.0)
    return np.square(x_magnitude - y_magnitude).sum(axis=-2) @ copies, np.square(phase).sum(axis=-2) @ copies
