"""Roll and shear against upright: chained from frame to frame, and held by the picture's upright edges.

Both are kept in degrees, since upright edges lean by their sum. A Kalman filter shares each correction
between the two by how far either may have drifted. With no such edges in view the readings sink back to
`home`, the last attitude that was seen for certain. With no sky in view either, there is no upright: ground
that turns or slides below a level camera looks just like a roll or a shear, and only a jump counts.
"""

import math
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.core.timing import smoothing_weight
from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.geometry.upright import ANGLES, Edgelets, Lean, has_level_edges, read_lean
from rigwatch.pipeline.kinds.first_person.increments import Increment
from rigwatch.pipeline.kinds.first_person.shear import SLIGHT_SHEAR, SOME_SUPPORT, ShearEstimator

_UNKNOWN = np.diag([4.0**2, 0.3**2])
_SCENE_BIAS = 0.8**2
"""Variances in squared degrees: of roll and shear after a cut, and of the lean of what looks upright."""
_ROLL_PER_PAN = 15.0
"""Turning round while looking down turns the picture too: about this many degrees for each width."""
_PAN_TO_FORGET, _CALM_PAN_SPEED = 0.15, 0.04
"""Widths of pan that take a roll back which no edges bear out, and widths a second that bring none."""
_PARALLAX_DOUBT = 1.2
"""Degrees by which the parts of the picture disagree, at which half of a shear is believed."""
_SWAY, _LEVEL_DEGREES, _PLAIN_TURN = 5.0, 2.5, 10.0
"""Degrees. A wearer sways by the first. Under the second a roll is drift, and over the third no sway."""
_SINKING_NEAR, _SINKING_FAR = (1 / 6, 1 / 4), (0, 1 / 30)
"""Shares of roll and shear a second that are taken back as drift: within the sway, and beyond it."""
_SETTLING_SECONDS = 8.0
"""A larger roll that lasts this long without a pan is the new home."""
_LARGEST_SHEAR, _LARGEST_LEAN, _LARGEST_SHEARED_LEAN = 30.0, 38.0, 13.0
"""Degrees. Beyond the second, edges cannot tell upright from level. Beyond the third, a lean is roll."""
_SLIGHT_LEAN, _SAME_CORRECTION = 3.0, 4.0
"""Degrees. Any edges may correct a lean this small, and corrections this close together are the same."""
_DISAGREEMENT_SECONDS = 5.0
"""How long edges must contradict the reading. Stairs and floor tiles should not overrule a sound chain."""
_UPRIGHT_SECONDS, _UPRIGHT_PAN = 16.0, 0.6
"""The chain is believed until this long after the last sight of upright edges or sky, or this many widths."""
_FORGETTING_SECONDS, _BUILT_SECONDS = 4.0, 3.0
"""For how long a lean with no upright is kept, and edges are trusted after right angles were seen."""
_SMALL_JUMP, _SMALL_JUMP_SECONDS = 4.0, 20.0
"""Jumps of fewer degrees fade over this time, or those that were misread would add up."""
_QUIET_INCREMENT = 0.6
"""Degrees. A chain whose usual increment is smaller can be believed over some seconds."""
_CREEP_INCREMENTS, _CREEP_SECONDS = 4.0, 120.0
"""With no pan, increments this many times the usual are a lean that creeps in. It is remembered so long."""
_LEAST_INCREMENT, _CREEP_PAN_SPEED = 0.2, 2 * _CALM_PAN_SPEED
"""Degrees that any increment errs by, and widths a second up to which a pan explains no creep."""
_PLAIN_CREEP = _SWAY, 1.5
"""Degrees of such a roll and shear that do not sink back while there is an upright."""
_TELLING_CONFIDENCE = 0.2
"""Of edges that are too few to be firm, and may still choose between two leans."""
_STEADYING_SECONDS = 1.5  # Over which `home` and the speed of a pan are averaged: a few steps of a walk.
_UNDONE = 0.5
"""A jump has put the camera right if it leaves less than this share of itself."""


class Attitude(Stored):
    stored: ClassVar = {"home": "_home", "apportioner": "_shear_estimator"}

    def __init__(self) -> None:
        self._angles, self._home = np.zeros(2), np.zeros(2)
        self._covariance = _UNKNOWN.copy()
        self._shear_estimator = ShearEstimator()
        self._support = self._upright = self._pan_speed = self._seconds_away = 0.0
        self._seconds_without_buildings = math.inf
        self._crept = np.zeros(2)
        """What the chain has plainly shown since the last jump, and edges have not borne out."""
        self._doubted = np.zeros(2)
        """The same for what the chain has measured, and was not believed."""
        self._usual_increment = np.full(2, 0.3)
        self._disagreement = (0.0, 0.0)
        """The correction that firm edges keep asking for, and for how many seconds they have."""

    @property
    def roll_degrees(self) -> float:
        return float(self._angles[0])

    @property
    def shear(self) -> float:
        return math.tan(math.radians(self._angles[1]))

    @property
    def is_supported(self) -> bool:
        """Whether upright edges have lately borne the reading out."""
        return self._support > SOME_SUPPORT

    @property
    def has_upright(self) -> bool:
        return self._upright > 0

    @property
    def is_known(self) -> bool:
        """Whether there is an upright to measure against, or a lean that was seen to come about."""
        return self.has_upright or bool((np.abs(self._home) >= _SMALL_JUMP).any())

    @property
    def certain_roll(self) -> float:
        """The roll, less any that a pan with no upright edges in view may have brought."""
        if not self.has_upright:
            return float(self._home[0])
        if self.is_supported or abs(self._pan_speed) < _CALM_PAN_SPEED:
            return self.roll_degrees
        return min(self.roll_degrees, float(self._home[0]), key=abs)

    @property
    def certain_shear(self) -> float:
        return self.shear if self.has_upright else math.tan(math.radians(self._home[1]))

    @property
    def _is_among_buildings(self) -> bool:
        return self._seconds_without_buildings < _BUILT_SECONDS

    @property
    def _is_quiet(self) -> np.ndarray:
        return self._usual_increment < _QUIET_INCREMENT

    def move(self, increment: Increment) -> None:
        """Chain one more increment."""
        trust = 1.0 if increment.abrupt else 1 / (1 + (increment.doubt / _PARALLAX_DOUBT) ** 4)
        measured = np.array([increment.roll, increment.shear])
        change = measured * (1.0, trust)
        self._angles += change
        self._shear_estimator.follow(increment, self._angles)
        self._covariance += np.diag(_errors(increment, trust)) ** 2
        if increment.abrupt:
            self._jump(change)
        else:
            self._usual_increment += 0.03 * np.sign(np.abs(measured) - self._usual_increment)
            plain = np.abs(measured) > _CREEP_INCREMENTS * np.maximum(self._usual_increment, _LEAST_INCREMENT)
            self._crept += measured * plain * (abs(increment.pan) < _CREEP_PAN_SPEED * increment.seconds)
            self._crept *= 1 - smoothing_weight(increment.seconds, _CREEP_SECONDS)
            forgotten = self._doubted * smoothing_weight(increment.seconds, _UPRIGHT_SECONDS)
            self._doubted += measured - change - forgotten
            self._sink(increment)
            if self.has_upright:
                drift = self._shear_estimator.drift(self._angles, self._support, increment.seconds)
                self._count_as_roll(drift, self._support)
        self._bound()

    def lose(self) -> None:
        """The chain broke. A crooked mount is still crooked, so home stands, though in doubt."""
        self._angles = self._home.copy()
        self._covariance, self._support = _UNKNOWN.copy(), 0.0

    def correct(self, edgelets: Edgelets, seconds: float, sky: bool) -> None:
        """Take the edges of the present frame, which stands for this much time."""
        linear = compose(Pose(self.roll_degrees, self.shear, 0, 0, 1), (1, 1))[:2, :2]
        lean = read_lean(edgelets.mapped(np.linalg.inv(linear)))
        agreed = lean is not None and self._is_borne_out(lean)
        self._support += (agreed - self._support) * smoothing_weight(seconds, 1)
        self._upright -= seconds * (1 / _UPRIGHT_SECONDS + abs(self._pan_speed) / _UPRIGHT_PAN)
        self._upright = 1.0 if sky or self.is_supported else self._upright
        built = lean and self._is_built(lean, edgelets)
        self._seconds_without_buildings = 0.0 if built else self._seconds_without_buildings + seconds
        if lean and self._is_credible(lean):
            self._weigh(lean)
            self._note_disagreement(lean, seconds)
        if agreed:
            for unseen in (self._crept, self._doubted):
                unseen *= 1 - smoothing_weight(seconds, _FORGETTING_SECONDS)
            self._home += (self._angles - self._home) * smoothing_weight(seconds, _STEADYING_SECONDS)
        self._count_as_roll(self._shear_estimator.guess(self._angles, edgelets, self._support, seconds))
        self._bound()

    def restore(self, state: State) -> None:
        super().restore(state)
        self.lose()

    def _jump(self, change: np.ndarray) -> None:
        """One that leaves the camera upright by any account has put it right, even from an unseen lean."""
        axis = int(np.abs(change).argmax())
        self._home += change
        accounts = [self._home[axis], self._angles[axis]] if self.has_upright else [self._home[axis]]
        if self._is_quiet[axis] and (self.has_upright or not axis):
            accounts += [self._home[axis] + unseen[axis] for unseen in (self._crept, self._doubted)]
        if min(map(abs, accounts)) < _UNDONE * abs(change[axis]):
            self._angles[axis] = self._home[axis] = 0.0
        self._crept, self._doubted, self._disagreement = np.zeros(2), np.zeros(2), (0.0, 0.0)

    def _sink(self, increment: Increment) -> None:
        """Take back what drift and panning can explain. A large roll that outlasts them is the new home."""
        seconds, unsupported = increment.seconds, 1 - self._support
        pan_speed = increment.pan / max(seconds, 1e-3)
        self._pan_speed += (pan_speed - self._pan_speed) * smoothing_weight(seconds, _STEADYING_SECONDS)
        offset = self._angles - self._home
        near = np.abs(offset) < (_SWAY, SLIGHT_SHEAR)
        rates = np.where(near, _SINKING_NEAR, _SINKING_FAR) + (not self.has_upright) / _FORGETTING_SECONDS
        rates *= (np.abs(self._crept) < _PLAIN_CREEP) | (not self.has_upright)
        rates[0] += abs(self._pan_speed) / _PAN_TO_FORGET * np.clip(self._usual_increment[0], 0.3, 1)
        self._angles -= offset * -np.expm1(-rates * seconds * unsupported)
        calm = self.has_upright and abs(self._pan_speed) < _CALM_PAN_SPEED
        self._seconds_away = 0.0 if near[0] else self._seconds_away + seconds * calm
        levelled = self.has_upright and not near[0] and abs(self._angles[0]) < _LEVEL_DEGREES
        if self._seconds_away > _SETTLING_SECONDS or levelled:
            self._home[0] = self._angles[0]
        fading = smoothing_weight(seconds * unsupported, _SMALL_JUMP_SECONDS)
        self._home *= 1 - (np.abs(self._home) < _SMALL_JUMP) * fading

    def _is_borne_out(self, lean: Lean) -> bool:
        """Too few edges to fix the lean may still tell that the chain is right and home is not."""
        to_home = float((self._home - self._angles).sum())
        if abs(to_home) > _PLAIN_TURN and not (self.has_upright or self._is_among_buildings):
            return False  # The chain has turned with a table or a floor, whose edges then agree with it.
        telling = lean.confidence > _TELLING_CONFIDENCE and self._is_quiet[0]
        decides = lean.firm or (telling and not lean.allows(to_home))
        return bool(decides and lean.allows(0.0) and abs(self._angles.sum()) <= _LARGEST_LEAN)

    def _is_built(self, lean: Lean, edgelets: Edgelets) -> bool:
        """Whether the level edges are square to the upright ones, or as a shear would leave them."""
        total = float(self._angles.sum()) + lean.degrees
        slopes = (total, 0.0) if abs(total) < _LARGEST_SHEARED_LEAN else (total,)
        return lean.stark and has_level_edges(edgelets, *slopes)

    def _is_credible(self, lean: Lean) -> bool:
        """Cliffs and branches lean too. To lead away from upright, edges need the chain or right angles."""
        present = float(self._angles.sum())
        away = abs(present + lean.degrees) > max(abs(present), _SLIGHT_LEAN) and not lean.allows(0.0)
        return not away or self._is_among_buildings

    def _weigh(self, lean: Lean) -> None:
        """A Kalman update with the votes as the likelihood, so that a broad peak changes nothing."""
        shares = self._covariance.sum(axis=1)
        variance = float(shares.sum()) + _SCENE_BIAS
        posterior = lean.likelihood * np.exp(-0.5 * ANGLES**2 / variance)
        posterior /= posterior.sum()
        mean = float(posterior @ ANGLES)
        learned = max(1 - float(posterior @ (ANGLES - mean) ** 2) / variance, 0.0)
        self._angles += shares / variance * mean
        self._covariance -= np.outer(shares, shares) / variance * learned

    def _note_disagreement(self, lean: Lean, seconds: float) -> None:
        """Start afresh from edges that keep contradicting the reading."""
        asked, since = self._disagreement
        if lean.allows(0.0):
            self._disagreement = (asked, max(since - 2 * seconds, 0.0))
        elif lean.firm:
            since = since * (abs(lean.degrees - asked) < _SAME_CORRECTION) + min(seconds, 1.0)
            self._disagreement, total = (lean.degrees, since), self._angles.sum() + lean.degrees
            if abs(total) < _LARGEST_LEAN and since >= _DISAGREEMENT_SECONDS:
                shear = 0.0 if abs(total) < _SWAY else self._angles[1]
                self._angles, self._covariance = np.array([total - shear, shear]), np.diag([1.0, 0.1])
                self._home, self._disagreement = self._angles.copy(), (0.0, 0.0)
                self._shear_estimator.guessed = True

    def _count_as_roll(self, shear: float, kept: float = 1.0) -> None:
        change = np.array([shear * kept, -shear])
        self._angles += change
        self._home += change

    def _bound(self) -> None:
        turns = 360 * round(self._angles[0] / 360)
        for angles in (self._angles, self._home):
            angles[:] = angles[0] - turns, min(max(angles[1], -_LARGEST_SHEAR), _LARGEST_SHEAR)
        excess = np.sqrt(np.maximum(np.diag(self._covariance) / _UNKNOWN[0, 0], 1))
        self._covariance /= np.outer(excess, excess)


def _errors(increment: Increment, trust: float) -> tuple[float, float]:
    """The filter's process noise: the standard errors of one increment's roll and shear, in degrees."""
    roll = 0.15 * math.sqrt(increment.seconds), _ROLL_PER_PAN * increment.pan, 0.03 * increment.roll
    shear = 0.1 * increment.doubt, (0.05 if increment.abrupt else 1.4 - trust) * increment.shear
    return math.hypot(*roll), math.hypot(*shear)
