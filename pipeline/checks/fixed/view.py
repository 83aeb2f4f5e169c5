"""One camera against its learned look."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.fixed.alignment import Alignment, displacement
from rigwatch.pipeline.checks.fixed.baseline import Baseline
from rigwatch.pipeline.checks.fixed.cells import Cells, Comparison
from rigwatch.pipeline.checks.fixed.cover import CoverTracker, hidden_cells
from rigwatch.pipeline.checks.fixed.learning import Snapshot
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

BLUR_LIMIT = 0.004
_GEOMETRY = ("roll_degrees", "shear", "shift", "zoom", "lvi", "lvi_rotation", "lvi_shear")
_SMALLEST_SIDE = 48
_FEWEST_TEXTURED = 0.06
_RECOGNISED = 0.2
_WELL_RECOGNISED = 0.45
_SEARCH_PAUSE = 2.0
_AWAY_SECONDS = 3.0


@dataclass(frozen=True, slots=True)
class _Match:
    alignment: Alignment | None
    matrix: np.ndarray
    cells: Cells
    comparison: Comparison


class FixedView(Check):
    """With `may_move`, leaving the view is no fault: the look is dropped, and the next one learned at rest."""

    def __init__(self, settings: Settings, may_move: bool) -> None:
        super().__init__(settings)
        self._may_move = may_move
        self.baseline = Baseline(settings, may_move)
        self.reading: ViewReading | None = None
        self.at_rest = False
        self.bands: Bands | None = None
        self._matrix = np.eye(3)
        self._stale = False
        self._lost_to: str | None = None
        self._next_search = self._rested = -math.inf
        self._last_seen = -math.inf, 0.0, 0.0
        self._gray = np.zeros((0, 0), np.uint8)
        self.interrupt()

    def interrupt(self) -> None:
        self._cover, self._shake = CoverTracker(), Shake()
        self._earlier: Cells | None = None

    def on_sight(self, sight: Sight, observation: Observation) -> None:
        self.reading, self.at_rest, self.bands = None, False, None
        self._gray = self._working_picture(sight)
        before = self.baseline.look
        known_mode = self.baseline.switch(sight.is_grey)
        look = self.baseline.look
        if look is not before and look and before:
            self._matrix = self._matrix @ before.placement @ np.linalg.inv(look.placement)
            self.interrupt()
        if min(self._gray.shape) < _SMALLEST_SIDE:
            _give_up(observation, "The picture is too small to compare.")
        elif look is None:
            _give_up(observation, "Learning the normal view.")
        else:
            self._compare(sight, look, known_mode, observation)

    def learn(self, sight: Sight) -> None:
        if min(self._gray.shape) < _SMALLEST_SIDE or self._lost_to:
            return
        snapshot = Snapshot(sight.frame.time, self._gray, sight.chroma, sight.is_grey)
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

    def _compare(self, sight: Sight, look: Look, known_mode: bool, observation: Observation) -> None:
        time = sight.frame.time
        match = self._locate(sight, look)
        steady = np.zeros_like(look.cells.textured)
        if self._earlier is not None:
            steady = match.cells.steady_since(self._earlier)
        self._earlier = match.cells
        self._stale = match.comparison.recognised < 0.7 or abs(math.log(match.comparison.gain)) > 0.2
        if look.cells.textured.mean() < _FEWEST_TEXTURED:
            self._stale, self._lost_to = True, None
            _give_up(observation, "The view has too little detail to compare.")
            return
        recognised = match.alignment is not None and match.comparison.recognised >= _RECOGNISED
        pose = decompose(match.matrix @ look.placement, self._gray.shape)
        if pose and (recognised or _same_layout(look.cells, match.cells)):
            self._matrix, self._lost_to = match.matrix, None
            self.at_rest = moved(pose).level < (0.5 if self._may_move else 1)
            self._judge_pose(time, look, match, pose if recognised else None, observation)
            if known_mode and (self.at_rest or not self._may_move):
                self._judge_picture(time, look, match, steady, pose, observation)
        else:
            _give_up(observation, "The picture shares too little with the normal view.")
            self._judge_loss(time, match, steady, observation)
        if self.at_rest or self._lost_to == "obstructed":
            self._rested = time
        elif self._may_move and time - self._rested > _AWAY_SECONDS:
            self.baseline.forget()
            self._matrix, self._lost_to = np.eye(3), None

    def _locate(self, sight: Sight, look: Look) -> _Match:
        def matched(alignment: Alignment | None) -> _Match:
            matrix = self._matrix if alignment is None else alignment.matrix
            cells, valid = look.lay_over(self._gray, sight.chroma, matrix)
            return _Match(alignment, matrix, cells, look.compare(cells, valid, sight.is_grey))

        def merit(match: _Match) -> float:
            return match.comparison.recognised if match.alignment else 0.0

        best = matched(look.aligner.follow(self._gray, self._matrix))
        if merit(best) < _WELL_RECOGNISED and displacement(self._matrix, self._gray.shape) > 3:
            best = max(best, matched(look.aligner.follow(self._gray, np.eye(3))), key=merit)
        if merit(best) < _WELL_RECOGNISED and sight.frame.time >= self._next_search:
            found = look.aligner.search(self._gray, best.alignment)
            if found and merit(rival := matched(found)) > merit(best):
                return rival
            self._next_search = sight.frame.time + _SEARCH_PAUSE
        return best if merit(best) >= _RECOGNISED or not best.alignment else matched(None)

    def _judge_pose(
        self, time: float, look: Look, match: _Match, pose: Pose | None, observation: Observation
    ) -> None:
        self.bands = Bands(self._gray)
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
                information_ratio(look.bands, self.bands, match.alignment.points, match.matrix)[0]
                * look.detail
            )
            observation.measures.update(mapped_scores(lvi, pose.roll_degrees, pose.shear))
        except Unmeasurable:
            lvi = None
        self.reading = ViewReading(time, match.matrix @ look.placement, pose, match.comparison.gain, lvi)

    def _judge_picture(
        self, time: float, look: Look, match: _Match, steady: np.ndarray, pose: Pose, observation: Observation
    ) -> None:
        comparison = match.comparison
        visible = comparison.seen | (comparison.valid & (match.alignment is None))
        blur = look.ladder.blur(self.bands, match.matrix, visible) if self.bands else None
        if blur is not None and abs(math.log(pose.zoom)) < 0.15:
            total = math.hypot(blur, look.softness)
            detail = f"The picture is blurred by {total:.2%} of its height; normal is under {BLUR_LIMIT:.1%}."
            if (lvi := observation.measures.get("lvi")) is not None:
                detail = (
                    f"Detail is {min(lvi, 1):.0%} of normal, as under a blur of {total:.2%} of the height."
                )
            observation.evidence["blurred"] = Evidence(total / BLUR_LIMIT, detail)
        hidden = hidden_cells(comparison, sharp=blur is not None and blur < 0.6 * BLUR_LIMIT)
        observation.evidence["obstructed"] = self._cover.observe(
            time, hidden, steady, match.cells, look.busy, comparison.valid
        )
        self._last_seen = time, float(hidden.mean()), moved(pose).level

    def _judge_loss(self, time: float, match: _Match, steady: np.ndarray, observation: Observation) -> None:
        """The view is gone. It is covered if a cover was seen closing in, or nothing at all can be made out."""
        if self._lost_to is None:
            seen_at, hidden, movement = self._last_seen
            closed_in = time - seen_at < 2.5 and hidden > 0.4 and movement < 0.5
            self._lost_to = "obstructed" if closed_in else "moved"
        featureless = match.cells.textured.mean() < 2 * _FEWEST_TEXTURED
        # A vehicle that fills the view for a while is neither.
        level = 2.0 if steady.mean() > 0.25 else 0.0
        if featureless or self._lost_to == "obstructed":
            cover = Evidence(level, "All of the view is covered; normal is none.", region=Box(0, 0, 1, 1))
            observation.evidence["obstructed"] = cover
        else:
            share = match.comparison.recognised
            detail = f"The picture shows another view: {share:.0%} of it matches, and normal is most."
            observation.evidence.update(
                moved=Evidence(level, detail), obstructed=HEALTHY, blurred=HEALTHY, shaky=HEALTHY
            )


def _same_layout(learned: Cells, present: Cells) -> bool:
    """Heavy blur and fog leave nothing to track, but the light and dark parts stay where they were."""
    first, second = (cells.tone - cv2.blur(cells.tone, (5, 5)) for cells in (learned, present))
    return float(np.sum(first * second)) > 0.75 * math.sqrt(np.sum(first**2) * np.sum(second**2)) + 1e-6


def _give_up(observation: Observation, reason: str) -> None:
    observation.measurable, observation.reason = False, reason
    observation.measures.update(dict.fromkeys(_GEOMETRY))
