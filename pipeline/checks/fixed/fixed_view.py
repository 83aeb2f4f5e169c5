"""A camera at rest, judged by two clocks: against a moment ago, and against the lights of earlier days."""

import math
from dataclasses import replace

import numpy as np

from rigwatch.pipeline.catalog.faults import OF_THE_MOUNT, STREAM_FAULTS, UNCOMPARABLE
from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.fixed.background import BUSY_SHARE, Background, Picture
from rigwatch.pipeline.checks.fixed.history import History
from rigwatch.pipeline.checks.fixed.migration import from_anchors
from rigwatch.pipeline.checks.fixed.motion import Shake, moved
from rigwatch.pipeline.checks.fixed.recent import BackgroundLearner
from rigwatch.pipeline.checks.fixed.standing import SLOW_HOLDS
from rigwatch.pipeline.checks.fixed.stillness import Stillness
from rigwatch.pipeline.checks.fixed.sudden import Change, SuddenChanges
from rigwatch.pipeline.checks.mount import ViewReading
from rigwatch.pipeline.core.observation import HEALTHY, Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.homography import displacement
from rigwatch.pipeline.metrics.lvi import mapped_scores
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_GEOMETRY = ("roll_degrees", "shear", "shift", "zoom", "lvi", "lvi_rotation", "lvi_shear")
_SMALLEST_SIDE = 48  # Pixels. A smaller picture has no room for corners.
_GAUGE_SECONDS = 2.0
"""Someone passing close leaves the gauges as they were for this long."""
_RENEWAL_SECONDS, _EARLY_RENEWAL_SECONDS = 300.0, 20.0  # A background's life, and once it is outdated.
_OVERDUE_SECONDS = 240.0
"""A background that no healthy picture has matched for this long is renewed, fault or not."""
_REVIEW_SECONDS = 2.0  # Between comparisons with the lights, which are costly.
_BASELINE_SHARE, _HASTY_SHARE = 0.9, 0.4
"""Of `baseline_seconds`, for a background. In a new light sudden faults cannot be told until there is one."""
_AWAY_SECONDS = 3.0  # After this long off its view, a camera that may move has left it.
_RESTING_SHIFT, _RESTING_STEP, _RESTING_RECOGNISED = 0.012, 0.005, 0.7
"""A camera that may move rests near its background, or where it was a frame ago: as shares of the width."""
_BUSY_KEPT = 0.7  # Of where the last background saw traffic, as a few seconds show little of it.
_SHARPER_LVI = 1.4  # A picture this much sharper outdates the background.


class FixedView(Check):
    """With `may_move`, leaving the view is no fault: all is forgotten, and the next view learned at rest."""

    def __init__(self, settings: Settings, may_move: bool) -> None:
        self._may_move = may_move
        super().__init__(settings)

    def setup(self) -> None:
        self.held = False
        """It keeps its view although it may move."""
        self._measured = self._rested = -math.inf
        self._interval = 0.0
        self._picture: Picture | None = None
        self._suspects: frozenset[str] = frozenset()
        self.leave_view()

    @property
    def learned(self) -> int:
        return min(len(self.history.lights.all), 1)

    @property
    def lost(self) -> bool:
        """The picture shows another view altogether."""
        return self.history.faults["moved"].evidence is not None

    @property
    def is_unsettled(self) -> bool:
        """The picture has just jumped, or much is newly hidden that has yet to stay or go."""
        if self._change is None or self._doubts(self._change):
            return False
        return self._change.is_pending or self._shake.has_jumped(self._sway)

    def picture_in_like_light(self) -> bytes | None:
        """The healthy view by which a fault was found that crept in, or was done during a gap."""
        found = self.history.latest
        slowly = self.history.standing() or self._changes is None or self.history.is_moved(self._placement)
        return found.reference.jpeg if found and found.reference and slowly else None

    def leave_view(self) -> None:
        self.history = History(self._settings, self._may_move)
        self.reading: ViewReading | None = None
        self._changes: SuddenChanges | None = None
        self._at_once: frozenset[str] = frozenset()
        self._at_rest = False
        self._placement = np.eye(3)
        """From the camera's first view to its recent background."""
        self._detail, self._sway = 1.0, 0.0
        self._colors: np.ndarray | None = None
        self._matched = -math.inf
        self._learner: BackgroundLearner | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """With no background the learning goes on, or a short loop or a weak link would never give one."""
        self._shake, self._stillness = Shake(), Stillness()
        self._change: Change | None = None
        self._last = Observation(None)
        if self._changes:
            self._learner = None
            self._changes.interrupt()

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        lights, frame = self.history.lights, sample.frame
        # At the size of the lights, so that a change of resolution is no change of view.
        gray = frame.gray_at((lights.shape[1], lights.shape[0])) if lights.shape else frame.gray()
        picture = self._picture = Picture(frame.time, gray, sample.chroma, sample.is_grey, sample.mask)
        lights.clock += sample.seconds
        if sample.after_gap:
            self._drop_background(frozenset(SLOW_HOLDS))
        if min(gray.shape) < _SMALLEST_SIDE:
            self._last = Observation(None, measurable=False, reason="The picture is too small to compare.")
        elif not lights.all:
            self._last = Observation(None, measurable=False, reason="Learning the normal view.")
        elif not self._stillness.is_unchanged(picture) or not self._is_calm():
            self._last = self._examine(picture)
            self.reading = self.reading and replace(self.reading, examined=frame.time)
        self._report(sample, observation)

    def renew(self, sample: SampledFrame) -> None:
        """Go on learning the background, which has to follow the light under a fault too."""
        if "degraded" in sample.suspects:
            return
        suspects = self._suspects = sample.suspects.difference(STREAM_FAULTS)
        picture, change = self._picture, self._change
        interval, self._interval = min(self._interval, sample.seconds), sample.seconds
        if picture is None or min(picture.gray.shape) < _SMALLEST_SIDE:
            return
        # A fault that the background already has in it is no reason to keep that background.
        known = self.history.standing().keys() | (
            {"moved"} if self.history.is_moved(self._placement) else set()
        )
        doubtful = bool(suspects - known) or (change is not None and change.suspect)
        overdue = bool(self.history.lights.all) and picture.time - self._matched > _OVERDUE_SECONDS
        if doubtful and not overdue:
            self._learner = None
            return
        if self._changes and not doubtful and not (change and change.outdates_background):
            self._matched = picture.time
        if self._learner is None and (overdue or self._is_renewal_due(picture.time)):
            share = _HASTY_SHARE if self.history.lights.all and not self._changes else _BASELINE_SHARE
            self._learner = BackgroundLearner(
                share * self._settings.baseline_seconds, self._may_move and not self.reading
            )
        if self._learner and self._learner.add(replace(picture, gray=picture.gray.copy()), interval):
            background, self._learner = self._learner.background(), None
            if background:
                self._adopt(background)
            elif not self.held:
                self.leave_view()

    def dump(self) -> State:
        return self.history.dump()

    def restore(self, state: State) -> None:
        self.history.restore(from_anchors(state) if "anchors" in state else state)
        self._at_rest = bool(self.history.lights.all)

    def _is_calm(self) -> bool:
        """Nothing is being timed, so the same picture would get the same verdict."""
        change = self._change
        if change is None or change.is_pending or self._settings.rate == "all":
            return False
        return self._doubts(change) <= {"blurred"}

    def _doubts(self, change: Change) -> set[str]:
        return {name for name, item in change.evidence.items() if item.level >= 1}

    def _examine(self, picture: Picture) -> Observation:
        history = self.history
        change = self._changes.observe(picture) if self._changes else None
        if self._changes and change is None:
            # Infrared thrown back is there from the moment that the lamp comes on.
            self._drop_background(frozenset({"hazy"}))
        self._follow_aim(change)
        troubled = change is None or history.standing() or self._doubts(change) & {"obstructed", "moved"}
        if troubled and picture.time - history.reviewed >= _REVIEW_SECONDS:
            history.review(picture, self._at_once, fit=self._suspects.isdisjoint(UNCOMPARABLE))
            if change and self._doubts(change) and history.explains(change, self._interval):
                change = None
                self._drop_background(frozenset())
        last, self._change = self._change, change
        if change is None:
            return self._from_review()
        self._follow_aim(change)  # It is finer than the review's.
        if self._may_move:
            self._at_rest = change.in_view and self._rests(change, last)
        else:
            self._at_rest = change.in_view and not history.has_moved
        if self._may_move and not self._at_rest:
            change.evidence = {name: item for name, item in change.evidence.items() if name == "moved"}
        history.note(picture, change)
        result = Observation(None, evidence=dict(change.evidence), measurable=False, reason=change.reason)
        result.undecided = change.undecided
        lvi = change.lvi and change.lvi * self._detail
        self.reading = self._read(result, lvi) if change.located else None
        return result

    def _follow_aim(self, change: Change | None) -> None:
        if change and change.located:
            self.history.aim = change.match.matrix @ self._placement

    def _from_review(self) -> Observation:
        result = Observation(None, measurable=False, reason="Learning a new light.")
        if (found := self.history.latest) is None:
            return result
        result.evidence = {name: HEALTHY for name in found.evidence if name != "moved"}
        located = found.placement is not None
        self.reading = self._read(result, None) if located else None
        if self._may_move and (self.lost or (found.like_light and not located)):
            self._at_rest = False
        return result

    def _read(self, result: Observation, lvi: float | None) -> ViewReading | None:
        """Add where the camera points to the result."""
        pose = self.history.pose(self.history.aim)
        if self.lost or not pose:
            result.reason = "The picture shares too little with the normal view."
            return None
        result.measurable, result.reason, result.evidence["moved"] = True, None, moved(pose)
        result.measures.update(
            roll_degrees=pose.roll_degrees, shear=pose.shear, shift=pose.shift, zoom=pose.zoom
        )
        if lvi is not None:
            result.measures.update(mapped_scores(lvi, pose.roll_degrees, pose.shear))
        return ViewReading(pose)

    def _report(self, sample: SampledFrame, observation: Observation) -> None:
        time, last = sample.frame.time, self._last
        observation.measures.update(last.measures)
        observation.evidence.update(last.evidence)
        observation.measurable, observation.reason = last.measurable, last.reason
        observation.undecided += last.undecided
        for name, item in self.history.standing().items():
            observation.add(name, item)
        if self.reading and last.measurable:
            self._measured = time
            pose = self._change and self.history.pose(self._change.match.matrix)
            if pose and (shake := self._shake.add(time, pose)) is not None:
                observation.measures["shake"] = shake
                observation.evidence["shaky"] = self._shake.evidence(shake, self._sway)
        elif time - self._measured > _GAUGE_SECONDS:
            observation.measures.update(dict.fromkeys(_GEOMETRY))
        else:
            observation.measurable = None
        if self._may_move:
            observation.evidence = {
                f: item for f, item in observation.evidence.items() if f not in OF_THE_MOUNT
            }
        sample.at_rest = self._at_rest
        busy = self._changes is not None and self._changes.background.busy.mean() > BUSY_SHARE
        sample.restless = bool(busy or (self._may_move and not self.history.lights.all))
        sample.usual_colors = self._colors if self._at_rest and self._changes else None
        if self._at_rest or self.held or not self._may_move:
            self._rested = time
        elif self.history.lights.all and time - self._rested > _AWAY_SECONDS:
            self.leave_view()

    def _rests(self, change: Change, last: Change | None) -> bool:
        match, shape = change.match, self.history.lights.shape or (1, 1)
        in_place = displacement(match.matrix, shape) < _RESTING_SHIFT * shape[1]
        if not change.located:
            return (in_place or self._at_rest) and not change.sweeping
        if in_place:
            return True
        step = displacement(match.matrix, shape, last.match.matrix) if last else math.inf
        return step < _RESTING_STEP * shape[1] and match.comparison.recognised > _RESTING_RECOGNISED

    def _is_renewal_due(self, time: float) -> bool:
        if self._changes is None:
            return True
        change, background = self._change, self._changes.background
        early = change is not None and (change.outdates_background or (change.lvi or 0) > _SHARPER_LVI)
        return time - background.picture.time >= (_EARLY_RENEWAL_SECONDS if early else _RENEWAL_SECONDS)

    def _drop_background(self, at_once: frozenset[str]) -> None:
        """Until there is a new one, the lights judge each frame, and raise these faults without delay."""
        self._changes, self._at_once, self._matched = None, at_once, -math.inf
        self.history.reviewed = -math.inf
        for fault in self.history.faults.values():
            fault.on_new_background()
        if self.history.lights.all or not self._may_move:
            self._learner = None
        self.interrupt()

    def _adopt(self, background: Background) -> None:
        history, picture, suspects = self.history, background.picture, self._suspects
        if self._may_move and not self.held and history.lights.all and history.has_moved:
            self.leave_view()
            history = self.history
        for fault in history.faults.values():
            fault.on_new_background()
        found = history.latest
        if found is None or history.reviewed != picture.time or background.frames > 1:
            found = history.review(picture, self._at_once, fit=suspects.isdisjoint(UNCOMPARABLE))
        if not suspects:
            history.learn(picture, found)
        if "shaky" not in suspects:
            self._sway = background.sway
        if "color_shift" not in suspects:
            self._colors = background.colors
        if self._changes and self._changes.background.picture.grey == picture.grey:
            background.busy = _BUSY_KEPT * self._changes.background.busy + (1 - _BUSY_KEPT) * background.busy
        self._changes, self._placement = SuddenChanges(background), history.aim
        self._detail = history.detail_left(background, found)
        self._change, self._at_once, self._at_rest = None, frozenset(), self._at_rest or self._may_move
        self._matched = self._rested = picture.time
        if not (suspects or history.standing() or history.has_moved):
            history.free()
