"""A camera of a fixed rig that alone changes its exposure or colour, which needs no overlap.

Cameras that see different things drift apart with the daylight. So only a step counts: one that is
sudden, that takes in nearly all of the picture, and that the other cameras do not take.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.multiview.blame import DOUBT
from rigwatch.pipeline.multiview.mismatch import THRESHOLDS, describe
from rigwatch.pipeline.vision.tone import is_grey, tone, tone_changes

_SIZE = (20, 12)  # Cells, each large enough to average out what passes.
_RECENT_SECONDS = 20.0  # A step is against the mean of these. Daylight changes less in them.
_LONGEST_GAP = 90.0  # Seconds. After a longer one the light may be any other.
_EXCEPTIONS = 20
"""The percentage of the picture that need not take a step: passers-by, lamps, captions."""
_SHARED = 0.4
"""If the others take this share of a step, it is the light."""


@dataclass(frozen=True, slots=True)
class _Step:
    direction: np.ndarray
    """The dot product of a change of tone with this is its level."""
    before: Mapping[str, np.ndarray]
    """The tone of each camera just before."""

    def change(self, camera: str, tones: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """Of the camera against the others since then. None if none of them is here."""
        changes = {c: tones[c] - before for c, before in self.before.items() if c in tones}
        own = changes.pop(camera)
        return own - np.median(list(changes.values()), axis=0) if changes else None


class OwnTones:
    def __init__(self) -> None:
        self._recent: dict[str, tuple[float, np.ndarray]] = {}
        self._steps: dict[str, _Step] = {}

    def judge(self, time: float, pictures: Mapping[str, np.ndarray]) -> dict[str, Evidence]:
        """Take a small RGB picture of each healthy camera that rests on its learned view."""
        small = {c: cv2.resize(each, _SIZE, interpolation=cv2.INTER_AREA) for c, each in pictures.items()}
        recent = {camera: self._follow(time, camera, picture) for camera, picture in small.items()}
        tones = {camera: tone(picture) for camera, picture in small.items()}
        before = {camera: tone(picture) for camera, picture in recent.items()}
        evidence = {}
        for camera in small if len(small) > 1 else ():
            others = np.median([tones[c] - before[c] for c in small if c != camera], axis=0)
            jump = _even_change(recent[camera], small[camera])
            jump *= others * np.sign(jump) < _SHARED * np.abs(jump)
            levels = jump / THRESHOLDS
            if camera not in self._steps and np.abs(levels).max() >= 1:
                part = np.abs(levels).argmax()
                self._steps[camera] = _Step(np.eye(3)[part] * np.sign(jump) / THRESHOLDS, before)
            if (step := self._steps.get(camera)) is None:
                evidence[camera] = HEALTHY
            elif (change := step.change(camera, tones)) is not None:
                level = float(change @ step.direction)
                evidence[camera] = Evidence(level, describe(change, "the other cameras"))
                if level < DOUBT or jump @ step.direction <= -1:
                    self.clear(camera)
                    evidence[camera] = HEALTHY
        return evidence

    def clear(self, camera: str) -> None:
        if self._steps.pop(camera, None):
            self._recent.pop(camera, None)

    def dump(self) -> State:
        return {camera: [step.direction, dict(step.before)] for camera, step in self._steps.items()}

    def restore(self, state: State) -> None:
        self._steps = {
            camera: _Step(np.reshape(direction, 3), {c: np.reshape(each, 3) for c, each in before.items()})
            for camera, (direction, before) in state.items()
        }

    def _follow(self, time: float, camera: str, picture: np.ndarray) -> np.ndarray:
        """Gives the recent picture as it was. A gap, or a switch to or from night mode, starts it anew."""
        then, recent = self._recent.get(camera, (-math.inf, picture))
        if time - then > _LONGEST_GAP or is_grey(tone(recent)) != is_grey(tone(picture)):
            recent = picture.astype(np.float32)
        share = smoothing_weight(time - then, _RECENT_SECONDS)
        self._recent[camera] = time, recent + (picture - recent) * share
        return recent


def _even_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The change of tone that nearly all of the picture has made at the least."""
    if (changes := tone_changes(before, after)) is None:
        return np.zeros(3)
    low, high = np.percentile(changes, [_EXCEPTIONS, 100 - _EXCEPTIONS], axis=0)
    return np.clip(0, low, high)
