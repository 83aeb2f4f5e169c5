"""One camera against its learned look."""

import math

import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.fixed.alignment import displacement
from rigwatch.pipeline.checks.fixed.baseline import SHARPER, Baseline
from rigwatch.pipeline.checks.fixed.cells import Cells
from rigwatch.pipeline.checks.fixed.cover import CoverTracker, hidden_cells
from rigwatch.pipeline.checks.fixed.focus import heavy_blur
from rigwatch.pipeline.checks.fixed.learning import Snapshot
from rigwatch.pipeline.checks.fixed.locating import RECOGNISED, Locator, Match, same_layout, still_grey
from rigwatch.pipeline.checks.fixed.look import Look
from rigwatch.pipeline.checks.fixed.motion import Shake, moved
from rigwatch.pipeline.checks.sight import Sight
from rigwatch.pipeline.checks.view import ViewReading
from rigwatch.pipeline.errors import Unmeasurable
from rigwatch.pipeline.geometry.homography import Pose, decompose
from rigwatch.pipeline.metrics.lvi import Bands, information_ratio, mapped_scores
from rigwatch.pipeline.observation import HEALTHY, Evidence, Observation, State
from rigwatch.pipeline.readings import Box
from rigwatch.pipeline.settings import Settings

_BLUR_LIMIT = 0.004
_GEOMETRY = ("roll_degrees", "shear", "shift", "zoom", "lvi", "lvi_rotation", "lvi_shear")
_SMALLEST_SIDE = 48
_FEWEST_TEXTURED = 0.06
_GLIMPSE_SECONDS = 2.0
_AWAY_SECONDS = 3.0
_PASSING_SECONDS = 120.0


class FixedView(Check):
    """With `may_move`, leaving the view is no fault: the look is dropped, and the next learned at rest."""

    def __init__(self, settings: Settings, may_move: bool) -> None:
        super().__init__(settings)
        self._may_move = may_move
        self.baseline = Baseline(settings, may_move)
        self.reading: ViewReading | None = None
        self.at_rest = self.held = False
        self._bands: Bands | None = None
        self._matrix = np.eye(3)
        self._stale = self._grey = False
        self._lost_to: str | None = None
        self._measured = self._rested = self._closing_in = self._lost_at = -math.inf
        self._gray = np.zeros((0, 0), np.uint8)
        self.interrupt()

    @property
    def is_busy(self) -> bool:
        return self.baseline.look is not None and float(self.baseline.look.busy.mean()) > 0.1

    @property
    def lost(self) -> bool:
        return self._lost_to == "moved"

    def interrupt(self) -> None:
        self._locator, self._cover, self._shake = Locator(), CoverTracker(), Shake()
        self._earlier: Cells | None = None

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        self.reading, self.at_rest, self._bands = None, False, None
        self._gray = self._working_picture(sight)
        self._grey, look = sight.is_grey, self.baseline.look
        if min(self._gray.shape) < _SMALLEST_SIDE:
            _give_up(observation, "The picture is too small to compare.")
        elif look is None:
            _give_up(observation, "Learning the normal view.")
        else:
            self._compare(sight, look, observation)
        if observation.measurable:
            self._measured = sight.frame.time
        elif sight.frame.time - self._measured > _GLIMPSE_SECONDS:
            observation.measures.update(dict.fromkeys(_GEOMETRY))
        else:
            # Someone passing close leaves this frame without a reading, and the gauges as they were.
            observation.measurable = None
        if self.at_rest and self.baseline.look:
            sight.at_rest, sight.usual_colors = True, self.baseline.look.colors

    def leave_view(self) -> None:
        """Drop the look. The next is learned once the camera rests."""
        self.baseline.forget()
        self._matrix, self._lost_to = np.eye(3), None

    def learn(self, sight: Sight) -> None:
        if min(self._gray.shape) < _SMALLEST_SIDE or self._lost_to:
            return
        snapshot = Snapshot(sight.frame.time, self._gray, sight.chroma, self._grey)
        if self.baseline.teach(snapshot, self._matrix, self._stale):
            self._matrix, self._rested = np.eye(3), snapshot.time

    def dump(self) -> State:
        return self.baseline.dump()

    def restore(self, state: State) -> None:
        self.baseline.restore(state)

    def _working_picture(self, sight: Sight) -> np.ndarray:
        """The frame at the size of the look, so that a change of resolution is no change of view."""
        look = self.baseline.look
        return sight.frame.gray() if look is None else sight.frame.gray_at(look.picture.shape[::-1])

    def _compare(self, sight: Sight, look: Look, observation: Observation) -> None:
        time = sight.frame.time
        match = self._locator.locate(look, self._gray, sight, self._matrix)
        # Something colourful in front of a camera in night mode is not the break of day.
        self._grey = sight.is_grey or (look.grey and still_grey(match))
        if self._grey != look.grey and (other := self.baseline.switch(self._grey)):
            self._matrix = self._matrix @ look.placement @ np.linalg.inv(other.placement)
            self.interrupt()
            look, match = other, self._locator.locate(other, self._gray, sight, self._matrix)
        known_mode = self._grey == look.grey
        steady = np.zeros(look.busy.shape)
        if self._earlier is not None:
            steady = match.cells.steady_since(self._earlier)
        self._earlier = match.cells
        self._stale = match.comparison.recognised < 0.7 or abs(math.log(match.comparison.gain)) > 0.2
        if look.cells.textured.mean() < _FEWEST_TEXTURED:
            self._stale, self._lost_to = True, None
            _give_up(observation, "The view has too little detail to compare.")
            return
        if match.comparison.recognised < 0.75 and (blur := heavy_blur(look.sketch, sight.sketch)):
            _give_up(observation, "The picture is too blurred to align.")
            observation.evidence.update(blurred=_blurred(blur, None), obstructed=HEALTHY, moved=HEALTHY)
            self._rested = time
            return
        # Straight lines still match after a pan along them, so with no point tracked they count only briefly.
        tracked = time - self._locator.tracked <= _GLIMPSE_SECONDS
        recognised = tracked and match.comparison.recognised >= RECOGNISED
        pose = decompose(match.matrix @ look.placement, self._gray.shape)
        if pose and (recognised or same_layout(look.cells, match.cells, known_mode)):
            self.at_rest = self._rests(match) if self._may_move else moved(pose).level < 1
            self._matrix, self._lost_to = match.matrix, None
            self._judge_pose(time, look, match, pose if recognised else None, observation)
            if known_mode and (self.at_rest or not self._may_move):
                self._judge_picture(time, look, match, steady, pose, observation)
        else:
            _give_up(observation, "The picture shares too little with the normal view.")
            self._judge_loss(time, match, steady, observation)
        if self.at_rest or self._lost_to == "obstructed":
            self._rested = time
        elif self._may_move and not self.held and time - self._rested > _AWAY_SECONDS:
            self.leave_view()

    def _rests(self, match: Match) -> bool:
        """Whether a camera that may move is where its look was learned, or has come to rest near it."""
        shape = self._gray.shape
        if displacement(match.matrix, shape) < 0.012 * shape[1]:
            return True
        self._stale = True
        step = displacement(match.matrix @ np.linalg.inv(self._matrix), shape)
        return step < 0.005 * shape[1] and match.comparison.recognised > 0.7

    def _judge_pose(
        self, time: float, look: Look, match: Match, pose: Pose | None, observation: Observation
    ) -> None:
        self._bands = Bands(self._gray)
        if pose is None or match.alignment is None:
            _give_up(observation, "The picture has too little of the normal view's detail to align.")
            return
        observation.measurable = True
        observation.measures.update(
            roll_degrees=pose.roll_degrees, shear=pose.shear, shift=pose.shift, zoom=pose.zoom
        )
        observation.evidence["moved"] = moved(pose)
        if (shake := self._shake.add(time, pose)) is not None:
            observation.measures["shake"] = shake
            observation.evidence["shaky"] = self._shake.evidence(shake, look.sway)
        try:
            lvi = (
                information_ratio(look.bands, self._bands, match.alignment.points, match.matrix)[0]
                * look.detail
            )
            observation.measures.update(mapped_scores(lvi, pose.roll_degrees, pose.shear))
            self._stale |= lvi > SHARPER
        except Unmeasurable:
            lvi = None
        self.reading = ViewReading(time, match.matrix @ look.placement, pose, match.comparison.gain, lvi)

    def _judge_picture(
        self, time: float, look: Look, match: Match, steady: np.ndarray, pose: Pose, observation: Observation
    ) -> None:
        comparison = match.comparison
        visible = comparison.clear if match.alignment else comparison.valid
        blur = look.ladder.blur(self._bands, match.matrix, visible) if self._bands else None
        if blur is not None and abs(math.log(pose.zoom)) < 0.15:
            observation.evidence["blurred"] = _blurred(
                math.hypot(blur, look.softness), observation.measures.get("lvi")
            )
        hidden = hidden_cells(comparison, sharp=blur is not None and blur < 0.6 * _BLUR_LIMIT)
        hidden &= ~look.uncovered(match.cells, comparison)
        # A cloth may flutter and still be a cover, but with the scene's own tone too, it is noise.
        steady = np.where(comparison.shifted, steady, steady == 1)
        cover = self._cover.observe(time, hidden, steady, look.busy, comparison.valid)
        observation.evidence["obstructed"] = cover
        in_place = (match.alignment or comparison.recognised > 2 * RECOGNISED) and moved(pose).level < 0.5
        if cover.level > 0.8 or (in_place and hidden.mean() - 2 * look.busy.mean() > 0.4):
            self._closing_in = time

    def _judge_loss(self, time: float, match: Match, steady: np.ndarray, observation: Observation) -> None:
        """The view is gone. It is covered if a cover was seen closing in, or nothing can be made out."""
        if self._lost_to is None:
            self._lost_to = "obstructed" if time - self._closing_in < 1.5 else "moved"
            self._lost_at = time
        # A vehicle that fills the view as it passes is neither.
        if np.mean(steady == 1) < 0.1 and time - self._lost_at < _PASSING_SECONDS:
            return
        if self._lost_to == "obstructed" or match.cells.textured.mean() < 2 * _FEWEST_TEXTURED:
            detail = "All of the view is covered; normal is none."
            observation.evidence["obstructed"] = Evidence(2.0, detail, region=Box(0, 0, 1, 1))
        else:
            detail = (
                f"The picture shows another view, with {match.comparison.recognised:.0%} of the normal one."
            )
            observation.evidence.update(
                moved=Evidence(2.0, detail), obstructed=HEALTHY, blurred=HEALTHY, shaky=HEALTHY
            )


def _blurred(blur: float, lvi: float | None) -> Evidence:
    detail = f"The picture is blurred by {blur:.1%} of its height; normal is none."
    if lvi is not None:
        detail = f"Detail is {min(lvi, 1):.0%} of normal, as under a blur of {blur:.1%} of the height."
    return Evidence(blur / _BLUR_LIMIT, detail)


def _give_up(observation: Observation, reason: str) -> None:
    observation.measurable, observation.reason = False, reason
