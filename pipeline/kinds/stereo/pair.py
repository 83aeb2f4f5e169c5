"""Everything that is found by comparing one eye with the other."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.core.timing import Stopwatch
from rigwatch.pipeline.geometry.stereo import Plane, Surface
from rigwatch.pipeline.geometry.stereo_matching import EyeMatch, EyeMatcher, Trackable
from rigwatch.pipeline.kinds.stereo.alignment import AlignmentCheck
from rigwatch.pipeline.kinds.stereo.depth import Depth, disparity_measures
from rigwatch.pipeline.kinds.stereo.rivalry import detail
from rigwatch.pipeline.kinds.stereo.standstill import Standstill
from rigwatch.pipeline.kinds.stereo.wrap import Wraps
from rigwatch.pipeline.multiview.mismatch import Balance
from rigwatch.pipeline.multiview.quality import FaultLevels, UsualScore
from rigwatch.pipeline.multiview.sync import Synchronizer
from rigwatch.pipeline.multiview.sync_report import SyncReport
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pairing import Moment
from rigwatch.pipeline.sample.sampled_frame import watched
from rigwatch.pipeline.vision.tone import tone, tone_difference, tone_measures
from rigwatch.pipeline.vision.wrap import SMALLEST_WRAP

LEFT, RIGHT = EYES

_LEARNING_SHARE = 0.85
"""Of `baseline_seconds`, so that the baseline is ready by then although the first moments go to pairing."""
_TONE_SIZE = (48, 32)  # Pixels. Exposure and colour need no detail.
_AS_WELL_EXPLAINED = 0.85  # Of the usual share of matches. With less, only a part has moved.
_LONGEST_STEP = 2.0  # Seconds that one reading can stand for.
_SAME_INSTANT = 0.06  # Seconds. Between frames further apart, a moving rig seems out of line.
_STILL = 4.0  # The mean change, in levels, under which a delay does no harm.
_NO_MATCH = "The eyes have too few points in common. If that lasts, check the layout and the two sources."


@dataclass(frozen=True, slots=True)
class EyePicture:
    gray: np.ndarray
    small: np.ndarray


@dataclass(frozen=True, slots=True)
class PairMoment:
    """What a kind needs to score one instant. `grays` is empty if an eye is missing."""

    time: float
    grays: tuple[np.ndarray, ...]
    energies: tuple[float, ...]
    healthy_seconds: float
    """How much healthy time it stands for: 0 while anything is suspected."""


class StereoPair(Stored):
    stored: ClassVar = {
        "balance": "_balance",
        "depth": "_depth",
        "alignment": "_alignment",
        "share_explained": "_explained",
    }

    def __init__(
        self,
        surface: type[Surface],
        settings: Settings,
        context: Context,
        score: Callable[[PairMoment], dict[str, float | None]],
    ) -> None:
        """`score` gives the kind's own measures of the rig at each moment."""
        self.learning_seconds = _LEARNING_SHARE * settings.baseline_seconds
        self._surface, self._settings, self._context, self._score = surface, settings, context, score
        self._sync = Synchronizer(EYES, self._keep, context)
        self._sync_report = SyncReport(context, settings.synchronized)
        self._sync.link(LEFT, RIGHT)
        self._balance = Balance(settings.baseline_seconds)
        self._depth = Depth(self.learning_seconds, settings.rectified)
        self._alignment = AlignmentCheck(surface, context, self.learning_seconds, settings.rectified)
        self._explained = UsualScore(self.learning_seconds)
        self._wraps = Wraps(sideways=surface is Plane)
        self._standstill = Standstill()
        self.levels = FaultLevels(context, EYES)
        self._matcher: EyeMatcher | None = None
        self._stopwatch = Stopwatch()
        self._last_read = math.inf
        self._last_small: np.ndarray | None = None
        self._routed_well = True
        self._shift = np.zeros(2)
        """How far the right picture lies from the left, in fractions of the width and height."""

    def observe(self, eye: str, frame: Frame, due: bool) -> Iterator[Observation]:
        return self.levels.noting(frame.time, self._observe(eye, frame, due))

    def _observe(self, eye: str, frame: Frame, due: bool) -> Iterator[Observation]:
        self._alignment.jolts.add(eye, frame)
        for moment in self._sync.add(eye, frame, due):
            yield from self._compare(moment)
            # The disparity of what moves sideways reads as a small delay, which wrong routing changes.
            if self._routed_well:
                yield from self._sync_report.observe(self._sync.follow())
            elif self._sync.has_unusual_delay(LEFT, RIGHT):
                # Pairing by a delay that has ended can itself reverse the depth, so follow it in silence.
                self._sync.follow()

    def interrupt(self, eye: str) -> None:
        self._sync.interrupt(eye)
        self._sync_report.interrupt()
        self._alignment.jolts.interrupt(eye)
        self._standstill.interrupt()
        self._stopwatch = Stopwatch()

    def notes(self, eye: str | None) -> tuple[str, ...]:
        return self._sync_report.notes(eye)

    def restore(self, state: State) -> None:
        super().restore(state)
        if state.get("explained") is not None:  # As the first release stored it.
            self._explained.restore({"usual": [float(state["explained"]), 0.0]})

    def _keep(self, frame: Frame) -> EyePicture:
        gray = frame.gray_at(self._surface.working_size(frame))
        return EyePicture(gray, frame.rgb_at(_TONE_SIZE))

    def _compare(self, moment: Moment[EyePicture]) -> Iterator[Observation]:
        seconds, self._routed_well = self._stopwatch.lap(moment.time), True
        if missing := [eye for eye in EYES if eye not in moment.pictures]:
            if self._context.quality(missing[0]) is None:
                yield self._unmeasurable(f"The {missing[0]} eye has no picture.")
                yield Observation(None, self._score(PairMoment(moment.time, (), (), 0.0)))
            return
        left, right = (moment.pictures[eye] for eye in EYES)
        if right.gray.shape != left.gray.shape:
            right = EyePicture(cv2.resize(right.gray, left.gray.shape[::-1]), right.small)
        found = None if self._troubled() else self._match(left, right, moment.time)
        wraps = dict.fromkeys(EYES, HEALTHY)
        if found is None or (np.abs(self._shift) >= SMALLEST_WRAP).any():
            wraps = self._wraps.judge(moment.time, left.gray, right.gray)
        stops = self._standstill.judge(moment.time, left.small, right.small)
        yield from (Observation(eye, evidence={"corrupt": wraps[eye], "frozen": stops[eye]}) for eye in EYES)
        if troubled := self._troubled():
            yield self._unmeasurable(f"The {troubled[0]} eye has a fault of its own.")
        else:
            yield from self._measure(found, left, right, moment, seconds)
        (left_energy, left_sharpness), (right_energy, right_sharpness) = detail(left.gray), detail(right.gray)
        healthy = not any(self._context.suspects(subject) for subject in (*EYES, None))
        scores = self._score(
            PairMoment(moment.time, (left.gray, right.gray), (left_energy, right_energy), seconds * healthy)
        )
        yield Observation(
            None, scores | {"sharpness_difference": math.log2(right_sharpness / left_sharpness)}
        )

    def _troubled(self) -> list[str]:
        return [eye for eye in EYES if self._context.troubled(eye)]

    def _match(self, left: EyePicture, right: EyePicture, time: float) -> EyeMatch | None:
        shape = left.gray.shape
        if self._matcher is None or self._matcher.surface.shape != shape:
            surface = self._surface(shape)
            mask = surface.trackable() & watched(self._settings.ignore, (shape[1], shape[0]))
            self._matcher = EyeMatcher(surface, mask.astype(np.uint8))
        if found := self._matcher.match(Trackable(left.gray), Trackable(right.gray), time):
            self._shift = np.median(found.right - found.left, axis=0) / shape[::-1]
        return found

    def _measure(
        self,
        found: EyeMatch | None,
        left: EyePicture,
        right: EyePicture,
        moment: Moment[EyePicture],
        seconds: float,
    ) -> Iterator[Observation]:
        shape, still = left.gray.shape, self._is_still(left)
        # On a moving rig a delay looks like a zoom.
        in_step = still or not (self._sync.unsettled(LEFT, RIGHT) or moment.skew(LEFT, RIGHT) > _SAME_INSTANT)
        if found is None:
            yield self._unmeasurable(_NO_MATCH)
            return
        measures = self._surface(shape).measures(found.alignment.values) | disparity_measures(found, shape[1])
        yield Observation(None, dict(measures) if in_step else {}, measurable=True)
        if not in_step:
            yield from self._tones(left, right, moment.time, swapped=False)
            return
        # A reading also stands for the moments just before it that gave none.
        seconds, self._last_read = (
            max(seconds, min(moment.time - self._last_read, _LONGEST_STEP)),
            moment.time,
        )
        routing = self._depth.judge(found, shape, seconds)
        yield Observation(None, evidence=routing)
        if routing["no_depth"] is HEALTHY:
            yield from self._tones(left, right, moment.time, swapped=routing["eyes_swapped"] is not HEALTHY)
        self._routed_well = all(evidence is HEALTHY for evidence in routing.values())
        if self._routed_well and not (self._depth.is_close and self._alignment.is_rough):
            yield from self._line_up(found, shape, moment.time, seconds, still)

    def _line_up(
        self, found: EyeMatch, shape: tuple[int, ...], time: float, seconds: float, still: bool
    ) -> Iterator[Observation]:
        # A torn frame or a broken stitch moves only a part of the picture.
        healthy = not any(self._context.suspects(eye) for eye in EYES)
        self._explained.add(time, found.explained, healthy)
        if self._explained.share >= _AS_WELL_EXPLAINED:
            verdicts = self._alignment.judge(found.alignment, shape, time, seconds, still)
            for subject, evidence in verdicts.items():
                yield Observation(subject, evidence={"misaligned": evidence})

    def _tones(
        self, left: EyePicture, right: EyePicture, time: float, swapped: bool
    ) -> Iterator[Observation]:
        difference = tone_difference(*_shared_parts(left.small, right.small, self._shift))
        yield Observation(None, tone_measures(difference))
        if not swapped:
            tones = {LEFT: tone(left.small), RIGHT: tone(right.small)}
            for eye, evidence in self._balance.judge(time, {(LEFT, RIGHT): difference}, tones).items():
                yield Observation(eye, evidence={"mismatched": evidence})

    def _is_still(self, left: EyePicture) -> bool:
        before, self._last_small = self._last_small, left.small
        return before is not None and cv2.norm(before, left.small, cv2.NORM_L1) < _STILL * before.size

    def _unmeasurable(self, reason: str) -> Observation:
        withdrawn = dict.fromkeys(
            (*self._surface.names, "disparity_near", "disparity_far", "disparity_range")
        )
        return Observation(None, withdrawn | tone_measures(None), measurable=False, reason=reason)


def _shared_parts(left: np.ndarray, right: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What both small pictures show, given how far the right lies from the left."""
    x, y = np.rint(np.clip(shift, -0.5, 0.5) * _TONE_SIZE).astype(int).tolist()
    columns, rows = _TONE_SIZE

    def cut(picture: np.ndarray, x: int, y: int) -> np.ndarray:
        return picture[max(y, 0) : rows + min(y, 0), max(x, 0) : columns + min(x, 0)]

    return cut(left, -x, -y), cut(right, x, y)
