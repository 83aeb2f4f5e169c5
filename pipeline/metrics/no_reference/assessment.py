"""A picture's `clarity`, and the main reason where it is low."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.metrics.arrays import check_size, to_bytes
from rigwatch.pipeline.metrics.composite import Reading
from rigwatch.pipeline.metrics.no_reference.model import CLARITY, ClarityModel, shipped_model
from rigwatch.pipeline.metrics.no_reference.traits import MIN_SIDE, Traits, traits_of
from rigwatch.pipeline.sample.frame import Frame

LOW_CLARITY = 0.5
REASONS = {
    "blurred": "it lacks sharp detail",
    "noisy": "it is noisy",
    "blocky": "it is heavily compressed",
    "dark": "it is dark",
    "overexposed": "it is washed out",
    "hazy": "it has little contrast, as in fog or behind a dirty window",
    "small": "it has few pixels",
}

_GOOD_CONTRAST, _GOOD_BRIGHTNESS, _GOOD_SHARPNESS = 0.7, 0.4, 0.8
_NO_CONTRAST = 0.02
_DARK_HIGHLIGHTS = 0.4
_DARK_MEDIAN = 0.15
_WASHED_OUT_SHARE = 0.3
_HEAVY_NOISE, _HEAVY_BLOCKS = 4.0, 1.25
"""From here on, noise and compression are also what took the detail."""
_AMPLITUDES = {"outlines": 50.0, "detail": 8.0, "fine_detail": 3.0, "color_detail": 3.0}
"""Those of a good photograph."""


@dataclass(frozen=True)
class Assessment:
    clarity: float
    reason: str | None
    """One of `REASONS`, if the clarity is low."""
    traits: Traits

    def reading(self) -> Reading:
        return Reading(self.clarity, asdict(self.traits))

    def to_json(self) -> dict[str, Any]:
        return {CLARITY: self.clarity, "reason": self.reason, **asdict(self.traits)}


def frame_of(picture: np.ndarray) -> Frame:
    check_size(picture, CLARITY, MIN_SIDE)
    return Frame.from_array(np.ascontiguousarray(to_bytes(picture)), 0.0)


def assess(frame: Frame, ignore: Sequence[Region] = (), model: ClarityModel | None = None) -> Assessment:
    """Raises Unmeasurable for a picture that is too small."""
    model, traits = model or shipped_model(), traits_of(frame, ignore)
    clarity = model.score(traits)
    return Assessment(clarity, _main_reason(traits, model) if clarity < LOW_CLARITY else None, traits)


def _main_reason(traits: Traits, model: ClarityModel) -> str:
    """The one whose mending would gain most. Poor light weakens all detail, so it is mended before blur."""

    def gain(before: Traits, **mended: float) -> float:
        return model.log_odds(replace(before, **mended)) - model.log_odds(before)

    gains = {
        "noisy": gain(traits, noise=0.0),
        "blocky": gain(traits, block_seams=1.0, flat_blocks=1.0),
    }
    if traits.noise < _HEAVY_NOISE and traits.flat_blocks < _HEAVY_BLOCKS:
        stretch = max(_GOOD_CONTRAST / max(traits.contrast, _NO_CONTRAST), 1.0)
        amplitudes = {name: getattr(traits, name) * stretch for name in _AMPLITUDES}
        # Fainter detail is lost at a lower frequency.
        sharpness = min(traits.sharpness * stretch**0.5, 1.0)
        light = {"brightness": _GOOD_BRIGHTNESS, "haze": 0.0, "clipped": 0.0, "sharpness": sharpness}
        lit = replace(traits, **amplitudes, **light)
        gains[_poor_light(traits)] = model.log_odds(lit) - model.log_odds(traits)
        gains["blurred"] = gain(lit, sharpness=_GOOD_SHARPNESS, **_AMPLITUDES)
        gains["small"] = gain(traits, megapixels=1.0)
    return max(gains, key=gains.__getitem__)


def _poor_light(traits: Traits) -> str:
    if traits.clipped > _WASHED_OUT_SHARE:
        return "overexposed"
    is_dark = traits.brightness < _DARK_MEDIAN or traits.haze + traits.contrast < _DARK_HIGHLIGHTS
    return "dark" if is_dark else "hazy"
