"""All that is found in one 360° picture by comparing it with its own past."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.core.timing import Stopwatch
from rigwatch.pipeline.geometry.sphere import WORKING_SIZE, middle_latitudes, turn_degrees
from rigwatch.pipeline.kinds.panorama.background import Background
from rigwatch.pipeline.kinds.panorama.horizon import Horizon, tilt_measures
from rigwatch.pipeline.kinds.panorama.lenses import Lenses, LensReading
from rigwatch.pipeline.kinds.panorama.seam import Seams, horizontal_edges
from rigwatch.pipeline.kinds.panorama.tone_seam import ToneSeams
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import watched
from rigwatch.pipeline.vision.viewport_scores import SphereReading, score_views
from rigwatch.pipeline.vision.viewports import Views

_LEARNING_SHARE = 0.85  # Of the baseline, so that all is ready when that ends.
_LONGEST_STEP = 10.0  # Seconds that one picture can stand for.
_BACKGROUND_LASTS = 60.0  # Seconds, so that it follows the light.
_OLDEST_BACKGROUND_SECONDS = 2 * _BACKGROUND_LASTS  # Then it is replaced, whether or not it matches.
_MATCHING = 0.6  # The share of the background that every half has to show.
_LEFT_BEHIND = 0.6  # If no half shows this much, the camera or the light has moved on.
_TURN = 1.5  # Degrees. Less is the error of following the horizon.
_TURN_LASTS = 3.0  # Seconds for which a turn rules out a cover.
_SUSPECT = 0.8  # The level from which a picture is not learned.
_UPRIGHT = math.cos(math.radians(20))  # Tilted further, one lens sees more sky than the other.
_LOST = "The picture has too little in common with the last ones to follow the horizon."


class SphereChecks(Stored):
    stored: ClassVar = {
        "horizon": "_horizon",
        "lenses": "_lenses",
        "seams": "_seams",
        "tone_seams": "_tone_seams",
    }

    def __init__(self, camera: str, settings: Settings, context: Context) -> None:
        self._camera = camera
        self._context = context
        self._settings = settings
        seconds = _LEARNING_SHARE * settings.baseline_seconds
        unignored = watched(settings.for_camera(camera).ignore, WORKING_SIZE)
        mask = unignored & middle_latitudes(unignored.shape)
        self._horizon = Horizon(seconds, mask.astype(np.uint8))
        self._lenses = Lenses(seconds, mask)
        self._seams = Seams(seconds, unignored)
        self._tone_seams = ToneSeams(seconds, unignored)
        self._background: Background | None = None
        self._grey: bool | None = None
        self._stopwatch = Stopwatch()
        self._rested_at = np.eye(3)
        self._since_turn = math.inf
        self._broken_for = 0.0
        self.reading: SphereReading | None = None
        self.has_turned = False
        """Whether the sphere, or a part of it at a join, has just turned and its background is still seen."""

    def observe(self, frame: Frame, judge_seams: bool = True) -> Observation:
        """Take a frame that is due. Its scores, and the vertical for the kind to judge, go in `reading`."""
        # The light goes on changing between sparse frames, but a long gap is no long proof of anything.
        elapsed = self._stopwatch.lap(frame.time)
        seconds = min(elapsed, _LONGEST_STEP)
        gray = frame.gray_at(WORKING_SIZE)
        healthy = not self._context.troubled(self._camera)
        up = self._horizon.follow(gray, seconds, healthy)
        grey = self._context.is_grey(self._camera)
        if self._grey not in (None, grey) and healthy and "seam" not in self._context.suspects(self._camera):
            # Day and infrared show other edges, and the old ones would pass for a ghost.
            self._background = None
        self._grey = grey
        present, edges = Views(gray), horizontal_edges(gray)
        background = self._background = self._background or Background(
            gray.copy(), edges, self._horizon.orientation
        )
        turned = background.turned_to(self._horizon.orientation)
        upright = up is None or bool(up[1] > _UPRIGHT)
        lenses = self._lenses.judge(present, turned.views, upright, seconds * healthy)
        in_place = background.confirmed and up is not None
        seam = self._seams.judge(
            edges, turned.carry(background.edges) if in_place else None, seconds * healthy
        )
        self._note_turn(seconds, lenses.worst_match >= _MATCHING and up is not None)
        step = self._seams.judge_tone(self._tone_seams.levels(frame, elapsed * healthy))
        seam = max(seam, step, key=lambda evidence: evidence.level)
        # On a camera at rest, the common check knows the view in many lights and has the last word.
        if self._context.view(self._camera) is not None:
            lenses = replace(lenses, obstructed=HEALTHY, hidden=np.zeros_like(lenses.hidden))
        self.reading = SphereReading(up, *score_views(present, turned.views, lenses.hidden))
        observation = self._report(up, lenses, seam if healthy and judge_seams else None)
        if healthy and not self._holds_back(lenses):
            self._background = self._next_background(background, gray, edges, lenses, elapsed)
        return observation

    def interrupt(self) -> None:
        self._stopwatch, self.reading = Stopwatch(), None

    def dump(self) -> State:
        parts = super().dump()
        return {**parts, "look": self._background.dump() if self._background and parts["horizon"] else None}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._rested_at = self._horizon.orientation
        self._background = None if state["look"] is None else Background.restored(state["look"])

    def _note_turn(self, seconds: float, recognised: bool) -> None:
        self._since_turn += seconds
        if turn_degrees(self._horizon.orientation @ self._rested_at.T) > _TURN:
            self._rested_at, self._since_turn = self._horizon.orientation, -seconds
        self._broken_for = self._broken_for + seconds if self._seams.is_displaced else 0.0
        self.has_turned = (
            recognised and self._since_turn < _TURN_LASTS
        ) or 0 < self._broken_for < _TURN_LASTS

    def _report(self, up: np.ndarray | None, lenses: LensReading, seam: Evidence | None) -> Observation:
        evidence = {"blurred": lenses.blurred, "obstructed": lenses.obstructed}
        reason = _LOST if up is None else None
        observation = Observation(self._camera, tilt_measures(up), evidence, up is not None, reason)
        if seam is not None and lenses.blurred.level < 1:
            evidence["seam"], observation.measures["seam_strength"] = seam, seam.level
        return observation

    def _next_background(
        self, background: Background, gray: np.ndarray, edges: np.ndarray, lenses: LensReading, seconds: float
    ) -> Background:
        """A background that has held is not given up for something that passes on one side."""
        matching = lenses.worst_match >= _MATCHING
        background.grow_older(edges, seconds, matching)
        if matching and background.age >= _BACKGROUND_LASTS:
            return background.renewed(gray.copy(), edges, self._horizon.orientation)
        outdated = lenses.best_match < _LEFT_BEHIND if background.confirmed else not matching
        if outdated or background.age >= _OLDEST_BACKGROUND_SECONDS:
            return Background(gray.copy(), edges, self._horizon.orientation)
        return background

    def _holds_back(self, lenses: LensReading) -> bool:
        """Whether the picture may show a fault that the background must not learn."""
        if lenses.best_match < _LEFT_BEHIND and max(lenses.obstructed.level, lenses.blurred.level) < 1:
            # The light is new all round, and a background that no longer fits would prove a seam for ever.
            return False
        levels = {"blurred": lenses.blurred.level, "obstructed": lenses.obstructed.level}
        levels["seam"] = self._seams.suspicion
        settings = {fault: self._settings.fault(fault) for fault in levels}
        return any(
            each.enabled and levels[fault] * each.sensitivity >= _SUSPECT for fault, each in settings.items()
        )
