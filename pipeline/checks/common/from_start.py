"""`blurred`, `noisy` and `blocky` for a camera that has no baseline yet, and must not learn a bad one."""

import math

from rigwatch.pipeline.core.observation import HEALTHY, Evidence
from rigwatch.pipeline.metrics.no_reference.plain import blur_everywhere, changing_noise, starvation
from rigwatch.pipeline.metrics.no_reference.traits import MIN_SIDE
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_READING_SECONDS = 2.0  # The readings are costly, and the hold needs only a few.
_BLUR_LIMIT = 0.0062  # σ as a share of the height. Higher than with a baseline, as soft scenes exist.
_NOISE_LIMIT = 9.0  # Grey levels. A usable night picture has less.
_STARVATION_LIMIT, _STARVATION_PER_LEVEL = 0.04, 0.25  # Of the grid's bias.
_LEVEL_TO_STAY = 0.9  # So that a reading near the limit does not flutter.
_FOUND = "The camera was found so at the start: mend it, or accept the view."


class FromStart:
    """Gives no level under 1: with no normal to compare with, a soft picture is not halfway to a fault."""

    def __init__(self) -> None:
        self._evidence: dict[str, Evidence] = {}
        self.interrupt()

    def interrupt(self) -> None:
        self._earlier: Frame | None = None
        self._keyframe: Frame | None = None
        self._read_at = -math.inf

    def note_keyframe(self, frame: Frame) -> None:
        """Motion carries blocks off the grid, so the next reading looks at this frame too."""
        self._keyframe = frame

    def observe(self, sample: SampledFrame) -> dict[str, Evidence]:
        frame, earlier = sample.frame, self._earlier
        self._earlier = frame
        if min(frame.luma.shape) >= MIN_SIDE and not 0 <= frame.time - self._read_at < _READING_SECONDS:
            found = {"blurred": _blurred(sample), "blocky": _blocky(frame, self._keyframe or frame)}
            if earlier and (earlier.luma.shape, earlier.quarter_turns) == (
                frame.luma.shape,
                frame.quarter_turns,
            ):
                found["noisy"], self._read_at = _noisy(sample, earlier), frame.time
                self._keyframe = None
            self._evidence |= {fault: self._verdict(fault, item) for fault, item in found.items()}
        return self._evidence

    def _verdict(self, fault: str, item: Evidence) -> Evidence:
        needed = _LEVEL_TO_STAY if self._evidence.get(fault, HEALTHY).level else 1.0
        return Evidence(max(item.level, 1.0), f"{item.detail} {_FOUND}") if item.level >= needed else HEALTHY


def _blurred(sample: SampledFrame) -> Evidence:
    blur = blur_everywhere(sample.frame, sample.ignore)
    detail = f"Edges are blurred by {blur:.2%} of the height; a usable picture has under {_BLUR_LIMIT:.2%}."
    return Evidence(blur / _BLUR_LIMIT, detail)


def _noisy(sample: SampledFrame, earlier: Frame) -> Evidence:
    noise = changing_noise(sample.frame, earlier, sample.ignore)
    detail = f"Noise is {noise:.0f} grey levels; a usable picture has under {_NOISE_LIMIT:.0f}."
    return Evidence(noise / _NOISE_LIMIT, detail)


def _blocky(*frames: Frame) -> Evidence:
    level = 1 + (max(map(starvation, set(frames))) - _STARVATION_LIMIT) / _STARVATION_PER_LEVEL
    return Evidence(level, "Whole blocks are painted in one tone; a usable picture shows no grid.")
