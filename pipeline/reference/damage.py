"""Whether a picture is much worse than its reference, in terms that do not depend on the scene.

No threshold on PSNR or SSIM can say so: a starved encoder leaves a smooth scene with better scores than a
good one leaves foliage. What a quantiser does to every scene alike is to wipe out the detail that is weaker
than its step. So this reads the strength up to which the reference's DCT coefficients are lost. Blur, which
loses strong detail too, reads high on the same scale.
"""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics.arrays import blocks_of

MIN_SIDE = 32
LOST_DETAIL_LIMIT = 30.0
"""Between what H.264 reads at QP 35, about 20, and at QP 42, about 50."""
_NOISE_LIMIT = 4.5
_CAST_LIMIT = 0.09

_BLOCK = 8
_FREQUENCIES = 5
"""The higher ones are left out, since scalers and denoisers treat them each in their own way."""
_MAX_BLOCKS = 8000
_FAINTEST = 2.0
_BINS_PER_OCTAVE = 3
_MIN_BIN_COUNT = 12
_LOST_SHARE = 0.4
_FLOW_WIDTH = 320

_WAVES = cv2.dct(np.eye(_BLOCK, dtype=np.float32), flags=cv2.DCT_ROWS)[:, :_FREQUENCIES]
_BASIS = np.kron(_WAVES, _WAVES)[:, 1:]


def coefficients(gray: np.ndarray, ignore: Sequence[Region] = ()) -> np.ndarray:
    """The low and middle frequencies of an even sample of the 8×8 blocks, a row for each block."""
    blocks = blocks_of(gray, _BLOCK)
    rows, columns = blocks.shape[:2]
    used = np.ones((rows, columns), bool)
    for region in ignore:
        top, bottom = int(region.y * rows), math.ceil((region.y + region.height) * rows)
        used[top:bottom, int(region.x * columns) : math.ceil((region.x + region.width) * columns)] = False
    y, x = np.nonzero(used)
    every = math.ceil(len(y) / _MAX_BLOCKS) or 1
    return blocks[y[::every], x[::every]].reshape(-1, _BLOCK**2).astype(np.float32) @ _BASIS


def lost_detail(reference: np.ndarray, test: np.ndarray) -> float:
    """The strength, in grey levels, up to which most coefficients have changed by much of their own size."""
    strength = np.abs(reference).ravel()
    visible = strength > _FAINTEST
    strength, error = strength[visible], np.abs(reference - test).ravel()[visible]
    bins = (np.log2(strength / _FAINTEST) * _BINS_PER_OCTAVE).astype(np.intp)
    counts, lost = np.bincount(bins), np.bincount(bins, error > _LOST_SHARE * strength)
    shares = (lost / np.maximum(counts, 1))[counts >= _MIN_BIN_COUNT]
    # Loss climbs from the faintest detail up. Strong detail that changes alone is a caption or a passer-by.
    mostly_lost = np.minimum.accumulate(np.clip((shares - 0.35) / 0.3, 0, 1))
    return _FAINTEST * 2 ** float(mostly_lost.sum() / _BINS_PER_OCTAVE)


def added_noise(reference: np.ndarray, test: np.ndarray) -> float:
    """The deviation of the noise that the calmest blocks have gained, in grey levels."""
    before, after = (np.percentile(np.square(each).mean(axis=1), 25) for each in (reference, test))
    return math.sqrt(max(after - 1.25 * before, 0))


def color_cast(reference_color: np.ndarray, test_color: np.ndarray, brightness: float) -> float:
    """The typical shift of Cb and Cr, as a share of the brightness."""
    shift = np.median((test_color - reference_color).reshape(-1, 2), axis=0)
    return math.hypot(*shift) / max(brightness, 30)


def damage_evidence(detail: float, noise: float, cast: float) -> Evidence:
    findings = (
        Evidence(
            detail / LOST_DETAIL_LIMIT,
            f"The reference's detail is lost up to a strength of {detail:.0f}; ordinary compression "
            f"stays under {LOST_DETAIL_LIMIT:.0f}.",
        ),
        Evidence(
            noise / _NOISE_LIMIT, f"The stream has {noise:.0f} grey levels of noise that its reference lacks."
        ),
        Evidence(cast / _CAST_LIMIT, f"The colours are off the reference's by {cast:.0%} of the brightness."),
    )
    return max(findings, key=lambda finding: finding.level)


def is_displaced(reference: np.ndarray, test: np.ndarray) -> bool:
    """Whether motion explains most of the difference, as it does for another moment, crop or viewpoint."""
    scale = min(1.0, _FLOW_WIDTH / max(reference.shape))
    size = max(MIN_SIDE, round(reference.shape[1] * scale)), max(MIN_SIDE, round(reference.shape[0] * scale))
    x, y = (cv2.resize(picture, size, interpolation=cv2.INTER_AREA) for picture in (reference, test))
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST).calc(y, x, None)  # type: ignore[call-overload]
    # Moving a picture by part of a pixel blurs it, so both are blurred first.
    x, y = (cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 1) for picture in (x, y))
    places = flow + np.indices(x.shape, np.float32)[::-1].transpose(1, 2, 0)
    moved = cv2.remap(x, places[..., 0], places[..., 1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return cv2.norm(moved, y, cv2.NORM_L1) < 0.7 * cv2.norm(x, y, cv2.NORM_L1)
