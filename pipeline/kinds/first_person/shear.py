"""How much of a picture's lean is shear. Upright edges cannot say, as roll and shear lean them alike.

Angles are pairs of roll and shear, both in degrees. The answers are how much shear to count as roll instead.
"""

from typing import ClassVar

import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.geometry.upright import ANGLES, Edgelets, level_votes
from rigwatch.pipeline.kinds.first_person.increments import Increment

SLIGHT_SHEAR = 2.5  # Degrees that parallax and drift give.
_NO_SHEAR_DEGREES = SLIGHT_SHEAR / 2  # Under this, a shear that jumped in has gone.
_SINKING_SECONDS = 4.0  # In which drift is taken back.
_TILTED = 8.0  # Degrees of roll, from which a shear that creeps in is an error of the roll.
_SMALLEST_JUMP = 1.5  # Degrees. Less is the error of a jump in roll.
_RETURNED_SHARE = 0.7
"""Of a settled shear: how far the lean must have come back."""
_UNDONE_LEAN_SHARE = 0.35
"""Of the shear: the most lean that is left when a roll has undone it."""
SOME_SUPPORT, _FIRM_SUPPORT = 0.3, 0.5
"""How far upright edges have lately borne the reading out, from 0 to 1."""
_GUESSED_LEANS = (4.0, 13.0)  # Degrees. Less is sway, and more is roll.
_FEWEST_LEVEL_VOTES = 15  # With fewer, the level edges say nothing.
_LEVEL_SLOPE_DEGREES = 3.5  # Perspective slopes level edges by this much.
_PLAIN_SHEAR_DEGREES = 4.5  # Between the lean and that slope, for a shear to be plain.
_UNROLLED_VOTE_SHARE = 0.4  # With less of the best slope's votes, a roll is ruled out.
_ROLLED_VOTE_SHARE = 0.8
"""Of the best slope's votes: what the slope that a roll would give must have."""


class ShearEstimator(Stored):
    stored: ClassVar = {"guessed": "guessed", "shear": "_settled_shear", "lean": "_settled_lean"}

    def __init__(self) -> None:
        self.guessed = True
        """The lean was not seen to come about, so it may be either."""
        self._settled_shear = self._settled_lean = 0.0
        """The shear that was seen to jump in, 0 for a healthy camera, and the lean that it left."""
        self._mean = np.zeros(2)
        self._lean = 0.0
        self._levels = np.zeros(len(ANGLES))

    def follow(self, increment: Increment, angles: np.ndarray) -> None:
        """Take an increment, and the angles after it."""
        if increment.abrupt:
            self._mean += (increment.roll, increment.shear)
            self._lean += increment.roll + increment.shear
            self.guessed &= max(abs(increment.roll), abs(increment.shear)) < _GUESSED_LEANS[0]
            if abs(increment.shear) > _SMALLEST_JUMP:
                self._settled_shear += increment.shear
                self._settled_lean = self._lean
        self._mean += (angles - self._mean) * smoothing_weight(increment.seconds, 3)
        self._lean += (float(angles.sum()) - self._lean) * smoothing_weight(increment.seconds, 1.2)

    def drift(self, angles: np.ndarray, support: float, seconds: float) -> float:
        """Shear that crept in is drift if it is slight, if a roll undoes it, or if the camera is tilted."""
        tilted = abs(self._mean[0]) > _TILTED
        returned = (
            not self._settled_shear
            or (self._settled_lean - self._lean) / self._settled_shear > _RETURNED_SHARE
        )
        undone = returned and abs(self._lean) < _UNDONE_LEAN_SHARE * abs(angles[1]) * support
        if abs(self._settled_shear) < SLIGHT_SHEAR or abs(angles[1]) < _NO_SHEAR_DEGREES:
            self._settled_shear = 0.0
        crept = float(angles[1]) - self._settled_shear
        slight = abs(crept) < SLIGHT_SHEAR and abs(angles[1] - self._mean[1]) < 1
        if not (slight or undone or tilted):
            return 0.0
        return crept * smoothing_weight(
            seconds, _SINKING_SECONDS / (3 if self._settled_shear or tilted or (undone and slight) else 1)
        )

    def guess(self, angles: np.ndarray, edgelets: Edgelets, support: float, seconds: float) -> float:
        """A lean of unknown cause is roll, unless the level edges have plainly stayed level."""
        self.guessed |= support > _FIRM_SUPPORT and bool(np.abs(angles).sum() < SLIGHT_SHEAR)
        if not self.guessed:
            return 0.0
        self._levels += (level_votes(edgelets) - self._levels) * smoothing_weight(seconds, 2)
        lean, shear, slope = float(angles.sum()), float(angles[1]), float(ANGLES[self._levels.argmax()])
        telling = support >= _FIRM_SUPPORT and self._levels.max() >= _FEWEST_LEVEL_VOTES
        if not telling or not _GUESSED_LEANS[0] < abs(lean) < _GUESSED_LEANS[1]:
            return 0.0
        if_rolled = self._levels[np.abs(ANGLES - lean) <= 1].max() / self._levels.max()
        if (
            abs(slope) <= _LEVEL_SLOPE_DEGREES
            and abs(lean - slope) > _PLAIN_SHEAR_DEGREES
            and if_rolled < _UNROLLED_VOTE_SHARE
        ):
            return (shear - (lean - slope / 2)) * smoothing_weight(seconds, 0.7)
        if if_rolled > _ROLLED_VOTE_SHARE:
            self.guessed = abs(shear) > 1
            return shear * smoothing_weight(seconds, 2)
        return 0.0

    def restore(self, state: State) -> None:
        super().restore(state)
        self._lean = self._settled_lean
