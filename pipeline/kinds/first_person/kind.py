"""Wires tracking, attitude, the rolling reference and shake together."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.catalog.faults import BLINDING
from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.checks.quality import quality_factor
from rigwatch.pipeline.core.observation import Evidence, Observation, State
from rigwatch.pipeline.core.readings import Stretch
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.drawing.horizon import draw_horizon
from rigwatch.pipeline.geometry.links import TrackedPicture
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.kinds.first_person.horizon import Horizon
from rigwatch.pipeline.kinds.first_person.lens import Lens
from rigwatch.pipeline.kinds.first_person.reference import RollingReference
from rigwatch.pipeline.kinds.first_person.shake import Shake
from rigwatch.pipeline.kinds.first_person.stretches import Stretches
from rigwatch.pipeline.kinds.first_person.tracker import Step, Tracker
from rigwatch.pipeline.metrics.lvi import mapped_scores
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pacing import GOLDEN

_TILTED_DEGREES = 10.0  # Twice a wearer's sway, and two thirds of the tilt that must be caught.
_SHEARED = 0.095  # Two thirds of the shear that must be caught.
_WORTH_ACCEPTING = 0.6
"""Of those limits. Less is the sway of the moment, and says nothing about the mount."""
_STEADYING_SECONDS = 0.7  # About one step of a walk.
_USABLE_QUALITY = 0.6  # A little under what a fault leaves at its threshold.
_LONGEST_STEPS = 0.07, 0.13
"""Seconds between tracked frames. They vary between these, or a quick vibration would alias to a sway."""
_SHARP_LVI, _LVI_PERIODS = 0.8, 2.6
"""An LVI this good stands for so many periods of the rate, as it is costly and raises no fault."""
_LONGEST_GAP = 10.0  # Seconds that one reading can stand for.
_MIN_SIDE = 96  # Pixels. A smaller picture has too few corners.
_MATCHED_MEASURES = ("lvi", "lvi_rotation", "lvi_shear", "roll_degrees", "shear")
_NO_UPRIGHT = (
    "Cannot measure roll and shear: no sharp upright edges and no sky are in view. "
    "A sudden tilt or shear is still found."
)


class FirstPersonKind(Kind):
    mount = "moving"
    stored: ClassVar = {
        "askew": "_askew",
        "attitude": "_horizon.attitude",
        "shake": "_shake",
        "lens": "_lens",
    }

    def __init__(self, setup: RigSetup, context: Context) -> None:
        super().__init__(setup, context)
        self._tracker = Tracker()
        self._horizon = Horizon()
        self._reference = RollingReference()
        self._shake = Shake(setup.settings.baseline_seconds)
        self._lens = Lens()
        self._stretches = Stretches()
        self._steady = np.zeros(2)
        """Roll and shear beyond what is normal, without the sway of a walk."""
        self._askew = np.zeros(2)
        """The roll and shear that were accepted. All from upright to there is normal."""
        self._lvi = self._steadiness = 1.0
        """What blur and shake leave of the quality. Under a fault, each stands until it is read again."""
        self._compared: tuple[float, float | None] = -math.inf, None
        """When the LVI was last read, and what it was."""
        self._previous: Frame | None = None
        self._seen, self._tracked = 0.0, 0
        self._last_due: float | None = None

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        if min(frame.size_within(None)) < _MIN_SIDE:
            reason = f"A moving view needs pictures of at least {_MIN_SIDE} pixels a side."
            return [Observation(camera, measurable=False, reason=reason)] if due else []
        if self._previous and self._previous.size_within(None) != frame.size_within(None):
            self.interrupt(camera)
        interval, self._seen = frame.time - self._seen, frame.time
        least, most = _LONGEST_STEPS
        longest = least + (most - least) * (self._tracked * GOLDEN % 1)
        if not due and self._previous and frame.time + interval - self._previous.time < longest:
            return []
        self._tracked += 1
        picture, previous = TrackedPicture(frame, self.context.area(camera)), self._previous
        suspects, step = self.context.suspects(camera), self._tracker.advance(picture, due)
        if self._tracker.latest is not picture:
            return [self._report(camera, frame.time, None, tracked=False)] if due else []
        self._previous = frame
        self._follow(picture, frame, step, due, suspects)
        if not due:
            return []
        if not (step and self._is_lvi_current(camera, frame.time)):
            neighbour = (step.link, previous) if step and previous else None
            lvi = self._reference.compare(picture, frame.gray(), neighbour, "blurred" in suspects)
            self._compared = frame.time, lvi
        return [self._report(camera, frame.time, self._compared[1], step is not None)]

    def interrupt(self, camera: str) -> None:
        self._tracker, self._previous, self._last_due = Tracker(), None, None
        self._reference = RollingReference()
        self._horizon.interrupt()
        self._shake.interrupt()

    def stretches(self) -> dict[str, tuple[Stretch, ...]]:
        return self._stretches.ranked

    def notes(self, camera: str | None) -> tuple[str, ...]:
        unknown = camera and self._last_due is not None and not self._horizon.attitude.is_known
        return (_NO_UPRIGHT,) if unknown else ()

    def illustrate(self, frames: Mapping[str, Frame]) -> np.ndarray | None:
        return draw_horizon(next(iter(frames.values())), *self._horizon.reading())

    def accepted(self) -> Kind:
        """Upright is not learned, so the readings carry on, and only the verdict on them changes."""
        successor = FirstPersonKind(self.setup, self.context)
        successor._horizon = self._horizon
        successor._horizon.interrupt()
        limits = np.array([_TILTED_DEGREES, _SHEARED])
        lasting = self._steady + np.abs(self._askew) > _WORTH_ACCEPTING * limits
        successor._askew = np.where(lasting, self._horizon.reading(), 0.0)
        return successor

    def restore(self, state: State) -> None:
        super().restore(state)
        self._steady = self._excess(*self._horizon.reading())

    def _is_lvi_current(self, camera: str, now: float) -> bool:
        (then, lvi), rate = self._compared, self.setup.settings.rate
        if isinstance(rate, str) or self.context.suspects(camera):
            return False
        return lvi is not None and lvi >= _SHARP_LVI and now - then < _LVI_PERIODS / max(rate, 1)

    def _follow(
        self, picture: TrackedPicture, frame: Frame, step: Step | None, due: bool, suspects: frozenset[str]
    ) -> None:
        self._reference.advance(step.link.fit.matrix if step else None)
        pose, width = step and step.link.pose, picture.area.width
        self._shake.advance(frame.time, (pose.shift_x / width, pose.shift_y / width) if pose else None)
        # The edge of a glare, or of what is left in the dark, slides about and would pass for a jump.
        believed = step if suspects.isdisjoint(BLINDING) else None
        if increment := self._horizon.advance(picture, frame, believed, due, "blurred" in suspects):
            self._lens.take(frame.time, increment, picture.small.shape)

    def _report(self, camera: str, time: float, lvi: float | None, tracked: bool) -> Observation:
        seconds = 0.0 if self._last_due is None else min(time - self._last_due, _LONGEST_GAP)
        self._last_due = time
        suspects, attitude = self.context.suspects(camera), self._horizon.attitude
        observation = Observation(camera, dict.fromkeys(_MATCHED_MEASURES), measurable=lvi is not None)
        roll, shear = self._horizon.reading()
        if tracked or attitude.is_supported:
            observation.evidence |= self._judge_attitude(
                attitude.certain_roll, attitude.certain_shear, seconds
            )
            if attitude.is_known:
                observation.measures |= {"roll_degrees": roll, "shear": shear}
        if lvi is not None:
            observation.measures |= mapped_scores(lvi, roll, shear)
        elif tracked and "blurred" in suspects:
            observation.measurable = True
        else:
            observation.reason = "No recent frame has enough in common with this one."
        if lvi is not None or not suspects:
            self._lvi = lvi or 1.0
        unsteadiness = self._shake.measure()
        shake = unsteadiness.shake if unsteadiness else None
        if unsteadiness and (evidence := self._shake.judge(unsteadiness, seconds, not suspects)):
            observation.evidence["shaky"] = evidence
            self._steadiness = quality_factor(evidence.level)
        elif not suspects:
            self._steadiness = 1.0
        mapped = mapped_scores(self._lvi, roll, shear)["quality"]
        quality = min(mapped, self._steadiness, self.context.quality(camera) or 0.0)
        if lvi is not None or suspects:
            self._stretches.add(time, seconds, quality, quality >= _USABLE_QUALITY and not suspects)
        usable, fisheye = self._stretches.usable, self._lens.fisheye
        observation.measures |= {"quality": quality, "shake": shake, "usable": usable, "fisheye": fisheye}
        return observation

    def _excess(self, roll: float, shear: float) -> np.ndarray:
        reading = np.array([roll, shear])
        return np.abs(reading - np.clip(reading, np.minimum(self._askew, 0), np.maximum(self._askew, 0)))

    def _judge_attitude(self, roll: float, shear: float, seconds: float) -> dict[str, Evidence]:
        weight = smoothing_weight(seconds, _STEADYING_SECONDS)
        self._steady += (self._excess(roll, shear) - self._steady) * weight
        tilted, sheared = (self._steady / (_TILTED_DEGREES, _SHEARED)).tolist()
        usual_roll, usual_shear = self._askew.tolist()
        return {
            "tilted": Evidence(
                tilted, f"The picture is turned {_turn(roll)}; normal is {_turn(usual_roll)}."
            ),
            "sheared": Evidence(
                sheared, f"The picture is sheared by {shear:+.2f}; normal is {usual_shear:.2g}."
            ),
        }


def _turn(degrees: float) -> str:
    if round(degrees) == 0:
        return "0°"
    return f"{abs(degrees):.0f}° {'counter-clockwise' if degrees > 0 else 'clockwise'}"
