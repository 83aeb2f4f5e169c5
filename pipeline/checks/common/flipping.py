"""`unstable`: the whole picture keeps flipping between two states of focus, of mode or of light."""

import math
from collections import deque
from itertools import pairwise

import cv2
import numpy as np

from rigwatch.pipeline.catalog.faults import HIDES
from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_FEWEST_FLIPS = 6  # Three times there and back. Fewer may be dusk, or someone at the switch.
_WINDOW_SECONDS = 55.0  # Over which they are counted.
_SHORTEST_SECONDS = 12.0
"""One refocus or one switch may swing to and fro for a while."""
_OVERDUE, _GRACE_SECONDS = 1.3, 1.5
"""It is over once the longest state has been outlasted by this factor and this time."""
_SPARSEST_SECONDS = 5.0  # Frames further apart cannot tell a flip from a slow change.
_LEVEL = 1.5  # The evidence is yes or no, and this is its yes.

_SHARP_LEVEL, _BLURRED_LEVEL = 0.6, 1.25
"""Of `blurred`. In dim light, something that passes close reads a little over 1."""
_CAUSE_LEVEL = 0.7  # From this level, another fault explains the blur.
_CAUSES_OF_BLUR = {name for name, hidden in HIDES.items() if "blurred" in hidden} - {"hazy", "unstable"}

_GREY_CHROMA, _COLOR_CHROMA = 1.0, 1.8  # Levels of chroma, with a gap between them against flutter.
_GREY_SHARE, _COLOR_SHARE = 0.05, 0.3  # Of the picture, for each of those.

_STEADY_RATIO, _STEADY_SECONDS = 1.08, 0.8
"""A lamp holds its light. Headlights, a flash and a beacon do not."""
_LONGEST_SWITCH = 4.0  # Seconds. A slower change of light is no switch.
_STEP_RATIO, _MEAN_STEP_RATIO = 1.15, 1.12  # Of brightness: at a pixel, and on average.
_STEP_SHARE = 0.6  # Of the picture. Something that passes changes less.
_SAME_SCENE = 0.5  # The agreement of outlines that a change of light leaves.
_BLACK = 4.0
"""Added to grey levels, so that noise in the dark makes no great ratio."""


class _Flips:
    """When something with two states changed from one to the other."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._state: bool | None = None
        self._times: deque[float] = deque()

    def note(self, time: float, state: bool) -> None:
        if self._state not in (None, state):
            self._times.append(time)
        self._state = state

    def step(self, time: float, to: bool) -> None:
        """A change was seen, so the state before it was the other one."""
        self._state = not to if self._state is None else self._state
        self.note(time, to)

    def evidence(self, now: float) -> Evidence | None:
        times = self._times
        while times and times[0] < now - _WINDOW_SECONDS:
            times.popleft()
        if len(times) < _FEWEST_FLIPS or times[-1] - times[0] < _SHORTEST_SECONDS:
            return None
        if now - times[-1] > _OVERDUE * max(b - a for a, b in pairwise(times)) + _GRACE_SECONDS:
            return None
        detail = f"{self._what} {len(times)} times in {now - times[0]:.0f} s; normal is once in a while."
        return Evidence(_LEVEL, detail, times[0], settled=True)


class Flipping(Check):
    stage = 3

    def setup(self) -> None:
        self._mode = _Flips("The camera has switched between colour and grey")
        self._light = _Flips("The light has jumped up or down")
        self._focus = _Flips("The focus has gone or come back")
        self._brightness = self._steady_since = 0.0

    def interrupt(self) -> None:
        self._steady: tuple[float, float, np.ndarray] | None = None

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        brightness = 255 * (observation.measures.get("brightness") or 0.0) + _BLACK
        if not self._brightness / _STEADY_RATIO < brightness < self._brightness * _STEADY_RATIO:
            self._brightness, self._steady_since = brightness, frame.time

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        now = sample.frame.time
        if not self._settings.fault("unstable").enabled:
            return
        if sample.seconds <= _SPARSEST_SECONDS and observation.evidence.get("blank", HEALTHY).level < 1:
            if not sample.damaged:
                self._follow_focus(now, observation)
            self._follow_mode(sample)
            if now - self._steady_since >= _STEADY_SECONDS:
                self._follow_light(sample)
        found = self._mode.evidence(now) or self._light.evidence(now) or self._focus.evidence(now)
        observation.evidence["unstable"] = found or Evidence(0.0, settled=True)

    def _follow_focus(self, time: float, observation: Observation) -> None:
        evidence, settings = observation.evidence, self._settings.fault("blurred")
        if "blurred" not in evidence or not settings.enabled:
            return
        level = evidence["blurred"].level * settings.sensitivity
        explained = any(evidence.get(cause, HEALTHY).level >= _CAUSE_LEVEL for cause in _CAUSES_OF_BLUR)
        if level < _SHARP_LEVEL:
            self._focus.note(time, False)
        elif level >= _BLURRED_LEVEL and not (evidence["blurred"].incidental or explained):
            self._focus.note(time, True)

    def _follow_mode(self, sample: SampledFrame) -> None:
        """Between the two shares it stays as it was, so that a red bus or a traffic light is no switch."""
        chroma = np.abs(sample.chroma[2::4, 2::4])
        if np.count_nonzero(chroma > _COLOR_CHROMA) > _COLOR_SHARE * chroma.size:
            self._mode.note(sample.frame.time, True)
        elif np.count_nonzero(chroma > _GREY_CHROMA) < _GREY_SHARE * chroma.size:
            self._mode.note(sample.frame.time, False)

    def _follow_light(self, sample: SampledFrame) -> None:
        now = sample.frame.time
        before, self._steady = self._steady, (now, self._brightness, sample.sketch)
        if before is None or now - before[0] > _LONGEST_SWITCH:
            return
        _, brightness, sketch = before
        brighter = self._brightness > brightness
        if max(self._brightness / brightness, brightness / self._brightness) < _MEAN_STEP_RATIO:
            return
        dim, bright = (sketch, sample.sketch) if brighter else (sample.sketch, sketch)
        dim, bright = np.log(dim + _BLACK), np.log(bright + _BLACK)
        reached = np.mean((bright - dim)[sample.mask] > math.log(_STEP_RATIO))
        if reached >= _STEP_SHARE and _correlation(dim, bright) >= _SAME_SCENE:
            self._light.step(now, brighter)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """How far the outlines agree. A change of light keeps them, and a vehicle or a cover does not."""
    first, second = (np.sign(each - cv2.blur(each, (9, 9))) for each in (first, second))
    return float(np.mean(first * second))
