"""All the common checks of one camera."""

import math
from typing import cast

import cv2

from rigwatch.pipeline.catalog.faults import STREAM_FAULTS, UNMEASURABLE
from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.common.damage import Damage
from rigwatch.pipeline.checks.common.freeze import Freeze
from rigwatch.pipeline.checks.fixed.fixed_view import FixedView
from rigwatch.pipeline.checks.live_area import Area, LiveArea
from rigwatch.pipeline.checks.mount import Mount, ViewReading
from rigwatch.pipeline.checks.moving.moving_view import MovingView
from rigwatch.pipeline.checks.quality import quality_of
from rigwatch.pipeline.checks.registry import CHECKS
from rigwatch.pipeline.core.observation import Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_RESTING_LESSON_SECONDS = 2.0
_GAP_SECONDS = 100.0
_NARROWEST = 5
"""Pixels that the differences of `sharpness` span."""


class CameraChecks:
    def __init__(self, camera: str, settings: Settings, mount: Mount, accepted: bool = False) -> None:
        if mount == "fixed" and (settings.free_to_move or not settings.fault("moved").enabled):
            mount = "either"
        self._camera = camera
        self._settings = settings
        self._checks = {name: check(settings, accepted) for name, check in CHECKS.items()}
        self._damage = cast(Damage, self._checks["damage"])
        self._freeze = cast(Freeze, self._checks["freeze"])
        self._fixed = None if mount == "moving" else FixedView(settings, may_move=mount == "either")
        self._moving = None if mount == "fixed" else MovingView(settings)
        self._area = LiveArea(settings.ignore, 0.5 * settings.baseline_seconds)
        self._last_sample = -math.inf
        self._interrupted = True
        self._next_lesson = 0.0
        self.quality = 1.0

    @property
    def view(self) -> ViewReading | None:
        return self._fixed.reading if self._fixed else None

    @property
    def area(self) -> Area:
        return self._area.area

    @property
    def may_be_moving(self) -> bool:
        """It is free to move, and not known to be on a learned view."""
        return self._moving is not None and self.view is None

    @property
    def lost(self) -> bool:
        return self._fixed is not None and self._fixed.lost

    @property
    def lights(self) -> int:
        return len(self._fixed.history.lights.all) if self._fixed else 0

    def light_pictures(self) -> list[bytes]:
        return [light.jpeg for light in self._fixed.history.lights.all] if self._fixed else []

    def picture_in_like_light(self) -> bytes | None:
        """The healthy view by which a fault was found that the last minutes do not show the beginning of."""
        history = self._fixed.history if self._fixed else None
        if (
            self._fixed
            and history
            and history.latest
            and history.latest.reference
            and self._fixed.found_slowly
        ):
            return history.latest.reference.jpeg
        return None

    def hold_view(self, hold: bool) -> None:
        if self._fixed:
            self._fixed.held = hold

    @property
    def revision(self) -> int:
        learned = sum(check.learned for check in self._checks.values())
        return learned + min(self.lights, 1)

    def observe(self, frame: Frame, due: bool, suspects: frozenset[str]) -> Observation:
        """Take every frame. `suspects` are the faults that the judge has in mind, which stop the learning."""
        observation = Observation(self._camera)
        for check in self._checks.values():
            check.on_frame(frame, observation)
        if due:
            elapsed = max(frame.time - self._last_sample, 0.0)
            seconds = 0.0 if self._interrupted else elapsed
            self._last_sample, self._interrupted = frame.time, False
            sample = SampledFrame(
                frame, seconds, self._settings.ignore, elapsed > _GAP_SECONDS, self.area.live
            )
            self._examine(sample, suspects, observation)
        return observation

    def notes(self) -> tuple[str, ...]:
        return tuple(note for check in self._checks.values() for note in check.notes())

    def may_be_frozen(self, now: float) -> bool:
        return self._freeze.has_halted(now)

    def rule_out_cover(self) -> None:
        """The kind still sees the whole scene: what looks covered to a flat comparison has only turned."""
        if self._fixed:
            self._fixed.leave_view()
        if self._moving:
            self._moving.rule_out_cover()

    def interrupt(self) -> None:
        self._interrupted = True
        for part in self._parts().values():
            part.interrupt()

    def dump(self) -> State:
        return {name: part.dump() for name, part in self._parts().items()} | {"area": self._area.dump()}

    def restore(self, state: State) -> None:
        for name, part in self._parts().items():
            if name in state:
                part.restore(state[name])
        if "area" in state:
            self._area.restore(state["area"])

    def _parts(self) -> dict[str, Check | FixedView | MovingView]:
        parts = {**self._checks, "fixed": self._fixed, "moving": self._moving}
        return {name: part for name, part in parts.items() if part is not None}

    def _examine(self, sample: SampledFrame, suspects: frozenset[str], observation: Observation) -> None:
        observation.measures["sharpness"] = _sharpness(sample.frame)
        if self._fixed:
            self._fixed.on_sample(sample, observation)
        for check in self._checks.values():
            check.on_sample(sample, observation)
        damaged = self._damage.is_damaged(sample.frame)
        if self._moving:
            observation.evidence.pop("moved", None)
            observation.evidence.pop("shaky", None)
            observation.measurable, observation.reason = True, None
            self._examine_moving(
                self._moving, sample, not (suspects or damaged or self._doubts(observation)), observation
            )
        restless = (self._moving and not sample.at_rest) or (self._fixed and self._fixed.is_busy)
        if restless and ("frozen" in suspects or self._freeze.is_undecided(sample.frame.time)):
            # Motion that has frozen looks just like a cover that stays put, or like another view.
            observation.evidence.pop("obstructed", None)
            if self.view is None:
                observation.evidence.pop("moved", None)
        doubts = self._doubts(observation)
        if reason := next((text for fault, text in UNMEASURABLE.items() if fault in doubts), None):
            observation.measurable, observation.reason = False, reason
        observation.measures["quality"] = self.quality = quality_of(observation)
        if damaged:
            observation.evidence = {
                name: item for name, item in observation.evidence.items() if name in STREAM_FAULTS
            }
        self._learn(sample, suspects | doubts, damaged)

    def _examine_moving(
        self, moving: MovingView, sample: SampledFrame, healthy: bool, observation: Observation
    ) -> None:
        """At rest the background is the better judge, and the moving view only keeps learning."""
        time = sample.frame.time
        if not sample.at_rest:
            observation.evidence = moving.observe(sample.frame, self.area, healthy) | observation.evidence
        elif healthy and time >= self._next_lesson:
            moving.observe(sample.frame, self.area, True)
            self._next_lesson = time + _RESTING_LESSON_SECONDS

    def _doubts(self, observation: Observation) -> frozenset[str]:
        """What this very frame shows, before the judge has filtered it."""
        return frozenset(
            name
            for name, item in observation.evidence.items()
            if (fault := self._settings.fault(name)).enabled and item.level * fault.sensitivity >= 1
        )

    def _learn(self, sample: SampledFrame, suspects: frozenset[str], damaged: bool) -> None:
        if not suspects and not damaged:
            for check in self._checks.values():
                check.learn(sample)
            self._area.learn(sample.sketch, sample.seconds)
        if self._fixed and not damaged and "degraded" not in suspects:
            self._fixed.learn(sample, suspects.difference(STREAM_FAULTS))


def _sharpness(frame: Frame) -> float:
    """The picture's second differences over its first, which does not depend on its contrast."""
    rows = frame.gray()[::4]
    if rows.shape[1] < _NARROWEST:
        return 0.0
    fine = cv2.norm(cv2.addWeighted(rows[:, 1:-3], 0.5, rows[:, 3:-1], 0.5, 0), rows[:, 2:-2], cv2.NORM_L2)
    return fine / (cv2.norm(rows[:, 4:], rows[:, :-4], cv2.NORM_L2) + 1)
