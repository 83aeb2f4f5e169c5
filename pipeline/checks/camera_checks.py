"""All the common checks of one camera."""

import math

from rigwatch.pipeline.catalog.faults import STREAM_FAULTS, UNMEASURABLE
from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.fixed.fixed_view import FixedView
from rigwatch.pipeline.checks.live_area import LiveArea
from rigwatch.pipeline.checks.mount import Mount, ViewReading
from rigwatch.pipeline.checks.moving.moving_view import MovingView
from rigwatch.pipeline.checks.quality import Quality
from rigwatch.pipeline.checks.registry import CHECKS
from rigwatch.pipeline.core.observation import LEVEL_OF_DOUBT, Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.repeats import Repeats
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_GAP_SECONDS = 100.0
"""After this long without a picture, the light may be any other."""


class CameraChecks:
    def __init__(self, camera: str, settings: Settings, mount: Mount, accepted: bool = False) -> None:
        if mount == "fixed" and (settings.free_to_move or not settings.fault("moved").enabled):
            mount = "either"
        self._camera = camera
        self._settings = settings
        self.live_area = LiveArea(settings.ignore, 0.5 * settings.baseline_seconds)
        self.fixed = FixedView(settings, may_move=mount == "either")
        """It stays empty on a camera that always moves."""
        self._moving = MovingView(settings, self.live_area)
        self._checks: dict[str, Check] = {} if mount == "moving" else {"fixed": self.fixed}
        self._checks |= {} if mount == "fixed" else {"moving": self._moving}
        self._checks |= {name: check(settings, accepted) for name, check in CHECKS.items()}
        self._quality, self._repeats = Quality(), Repeats(settings.rate)
        self._last_sample = -math.inf
        self._interrupted = True
        self.quality = 1.0
        self.is_grey = False

    @property
    def view(self) -> ViewReading | None:
        return self.fixed.reading

    @property
    def needs_every_frame(self) -> bool:
        """A fault may be beginning, or it is free to move and not on a learned view."""
        return self._is_unsettled() or ("moving" in self._checks and self.view is None)

    @property
    def revision(self) -> int:
        return sum(check.learned for check in self._checks.values())

    def observe(self, frame: Frame, due: bool, suspects: frozenset[str]) -> Observation:
        """Take every frame. `suspects` are the faults that the judge has in mind, which stop the learning."""
        observation = Observation(self._camera)
        for check in self._checks.values():
            check.on_frame(frame, observation)
            if due:
                check.on_due(frame)
        if due and not suspects and (measures := self._repeats.measures_for(frame)):
            observation.measures = measures | observation.measures
        elif due:
            elapsed = max(frame.time - self._last_sample, 0.0)
            seconds, live = 0.0 if self._interrupted else elapsed, self.live_area.area.live
            self._last_sample, self._interrupted = frame.time, False
            after_gap, ignore = elapsed > _GAP_SECONDS, self._settings.ignore
            self._examine(SampledFrame(frame, seconds, ignore, after_gap, live, suspects), observation)
        return observation

    def notes(self) -> tuple[str, ...]:
        return tuple(note for check in self._checks.values() for note in check.notes())

    def rule_out_cover(self) -> None:
        """The kind still sees the whole scene: what looks covered to a flat comparison has only turned."""
        self.fixed.leave_view()
        self._moving.rule_out_cover()

    def interrupt(self) -> None:
        self._interrupted, self._repeats = True, Repeats(self._settings.rate)
        for check in self._checks.values():
            check.interrupt()

    def dump(self) -> State:
        return {name: check.dump() for name, check in self._checks.items()} | {"area": self.live_area.dump()}

    def restore(self, state: State) -> None:
        for name in self._checks.keys() & state.keys():
            self._checks[name].restore(state[name])
        self.live_area.restore(state.get("area", {}))

    def _is_unsettled(self) -> bool:
        return any(check.is_unsettled for check in self._checks.values())

    def _examine(self, sample: SampledFrame, observation: Observation) -> None:
        for check in self._checks.values():
            check.on_sample(sample, observation)
        levels = {
            name: item.level * fault.sensitivity
            for name, item in observation.evidence.items()
            if (fault := self._settings.fault(name)).enabled
        }
        if reason := next((text for name, text in UNMEASURABLE.items() if levels.get(name, 0) >= 1), None):
            observation.measurable, observation.reason = False, reason
        sample.suspects |= {name for name, level in levels.items() if level >= 1}
        healthy, self.is_grey = not (sample.suspects or sample.damaged), sample.is_grey
        self.quality = self._quality.score(sample.frame.time, observation, healthy)
        observation.measures["quality"] = self.quality
        if sample.damaged:
            # What the picture shows is not the camera's doing.
            observation.evidence = {n: item for n, item in observation.evidence.items() if n in STREAM_FAULTS}
        elif "fixed" in self._checks:
            self.fixed.renew(sample)
        if healthy:
            for check in self._checks.values():
                check.learn(sample)
            self.live_area.learn(sample.sketch, sample.seconds)
        doubted = observation.undecided or max(levels.values(), default=0) >= LEVEL_OF_DOUBT
        calm = healthy and sample.at_rest and not doubted and not self._is_unsettled()
        self._repeats.note(
            sample.frame, dict(observation.measures) if calm else {}, self.live_area.area.share
        )
