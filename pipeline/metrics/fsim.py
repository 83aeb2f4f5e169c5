"""Feature similarity (Zhang, Zhang, Mou and Zhang, 2011), with the constants of the authors' program.

FSIM and FSIMc lie in 0 to 1, and are 1 for identical pictures. Both shrink the shorter side to about 256
pixels first, so they miss the finest damage in large pictures. FSIM is blind to colour, and both nearly so
to a change of brightness.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.metrics.arrays import (
    check_pair,
    check_size,
    magnitude,
    mean,
    similarity,
    to_viewing_scale,
)

_MIN_SIDE = 32
_SCALES = _ORIENTATIONS = 4
_YIQ = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
_CHROMA_EXPONENT = 0.03
_NOISE_DEVIATIONS = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7


@dataclass(frozen=True, slots=True)
class FsimFeatures:
    """All that FSIM needs of one picture. Making it is nearly the whole cost."""

    congruency: np.ndarray
    gradient: np.ndarray
    chroma: np.ndarray | None = None
    """I and Q as (2, height, width), or None for grey."""


def fsim(reference: np.ndarray, test: np.ndarray) -> float:
    """FSIM of the luminance."""
    check_pair(reference, test, "FSIM", _MIN_SIDE)
    return compare_features(fsim_features(reference), fsim_features(test))


def fsimc(reference: np.ndarray, test: np.ndarray) -> float:
    """FSIM with a term for colour. On grey pictures it equals FSIM."""
    check_pair(reference, test, "FSIMc", _MIN_SIDE)
    return compare_features(fsim_features(reference), fsim_features(test), color=True)


def fsim_features(picture: np.ndarray) -> FsimFeatures:
    """Prepare a grey or RGB picture for any number of comparisons."""
    check_size(picture, "FSIM", _MIN_SIDE)
    luma, chroma = to_viewing_scale(picture, cv2.BORDER_CONSTANT), None
    if luma.ndim == 3:
        planes = np.stack(cv2.split(cv2.transform(luma, _YIQ)))
        luma, chroma = planes[0], planes[1:]
    gradient = magnitude(
        cv2.Scharr(luma, -1, 1, 0, scale=1 / 16, borderType=cv2.BORDER_CONSTANT),
        cv2.Scharr(luma, -1, 0, 1, scale=1 / 16, borderType=cv2.BORDER_CONSTANT),
    )
    # Shrinking pads with black, which would give a flat picture an edge.
    flat = bool((picture[0] == picture[0, 0]).all() and (picture == picture[0, 0]).all())
    return FsimFeatures(np.zeros_like(luma) if flat else _phase_congruency(luma), gradient, chroma)


def compare_features(reference: FsimFeatures, test: FsimFeatures, color: bool = False) -> float:
    """FSIM, or with `color` FSIMc, of two prepared pictures."""
    if reference.congruency.shape != test.congruency.shape:
        raise Unmeasurable("size_mismatch", "The sizes of the reference and the test differ.")
    weight = np.maximum(reference.congruency, test.congruency)
    if (mean_weight := mean(weight)) * weight.size < 1e-8:
        raise Unmeasurable("flat", "Both pictures are flat, so FSIM has no value.")
    local = similarity(reference.congruency, test.congruency, 0.85)
    local *= similarity(reference.gradient, test.gradient, 160)
    if color:
        local *= _chroma_similarity(reference, test)
    return mean(local * weight) / mean_weight


def _chroma_similarity(reference: FsimFeatures, test: FsimFeatures) -> np.ndarray:
    neutral = np.zeros((2, 1, 1), np.float32)
    a, b = (neutral if each.chroma is None else each.chroma for each in (reference, test))
    base = similarity(a, b, 200).prod(axis=0)
    # The authors take the real part of a complex power.
    phase = np.where(base < 0, np.float32(math.cos(_CHROMA_EXPONENT * math.pi)), np.float32(1))
    return np.abs(base) ** _CHROMA_EXPONENT * phase


def _phase_congruency(luma: np.ndarray) -> np.ndarray:
    """Kovesi's measure, from log-Gabor filters at four scales and four orientations."""
    filters, noise_gains = _filter_bank(*luma.shape)
    spectrum = np.fft.fft2(luma - np.float32(mean(luma)), norm="forward")
    energy, amplitude = np.zeros_like(luma), np.full_like(luma, 1e-12)
    for scales, noise_gain in zip(filters, noise_gains, strict=True):
        responses = [_inverse_dft(spectrum * each) for each in scales]
        strengths = [np.abs(response) for response in responses]
        total = sum(responses[1:], responses[0])
        length, heading = np.abs(total), np.conj(total)
        aligned = length * length
        for response, strength in zip(responses, strengths, strict=True):
            response *= heading
            aligned -= np.abs(response.imag)
            amplitude += strength
        aligned /= length + 1e-4
        aligned -= noise_gain * _median(strengths[0])
        energy += np.maximum(aligned, 0, out=aligned)
    return energy / amplitude


def _inverse_dft(spectrum: np.ndarray) -> np.ndarray:
    pairs = spectrum.view(np.float32).reshape(*spectrum.shape, 2)
    cv2.idft(pairs, pairs)
    return spectrum


def _median(values: np.ndarray) -> float:
    return float(np.partition(values.ravel(), values.size // 2)[values.size // 2])


@lru_cache(maxsize=8)
def _filter_bank(rows: int, columns: int) -> tuple[np.ndarray, tuple[float, ...]]:
    """The filters by orientation and scale, and what turns a median response into each noise threshold."""
    fy, fx = (np.fft.ifftshift((np.arange(n) - n // 2) / (n - n % 2)) for n in (rows, columns))
    radius, angle = np.hypot(fx, fy[:, None]), np.arctan2(-fy[:, None], fx)
    radius[0, 0] = 1
    wavelengths = 6 * 2.0 ** np.arange(_SCALES)[:, None, None]
    radial = np.exp(-(np.log(radius * wavelengths) ** 2) / (2 * math.log(0.55) ** 2))
    radial /= 1 + (radius / 0.45) ** 30
    radial[:, 0, 0] = 0
    step = math.pi / _ORIENTATIONS
    turn = (angle - step * np.arange(_ORIENTATIONS)[:, None, None] + math.pi) % (2 * math.pi) - math.pi
    filters = np.exp(-(turn**2) / (2 * (step / 1.2) ** 2))[:, None] * radial
    spatial = np.square(np.fft.ifft2(filters.sum(axis=1)).real).sum(axis=(1, 2)) * rows * columns
    gains = np.sqrt(spatial / math.log(2) / np.square(filters[:, 0]).sum(axis=(1, 2))) * _NOISE_DEVIATIONS
    return filters.astype(np.float32), tuple(gains.tolist())
