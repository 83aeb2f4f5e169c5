"""Roll and shear against upright: chained from frame to frame, and held by the picture's upright edges.

Both are kept in degrees, since upright edges lean by their sum. A Kalman filter shares each correction
between the two by how far either may have drifted. With no such edges in view the readings sink back to
`home`, the last attitude that was seen for certain. With no sky in view either, there is no upright: ground
that turns or slides below a level camera looks just like a roll or a shear, and only a jump counts.
"""

import math

import numpy as np

from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.geometry.upright import ANGLES, Edgelets, Lean, has_level_edges, read_lean
from rigwatch.pipeline.kinds.first_person.shear import SLIGHT_SHEAR, SOME_SUPPORT, ShearEstimator, share
from rigwatch.pipeline.kinds.first_person.strides import Stride

_UNKNOWN = np.diag([4.0**2, 0.3**2])
_SCENE_BIAS = 0.8**2
_ROLL_PER_PAN = 15.0
"""Turning round while looking down turns the picture too: about this many degrees for each width."""
_PAN_TO_FORGET = 0.15
_CALM_PAN_SPEED = 0.04
_UNKNOWN_PITCH, _SMALL_PITCH = 0.3, 0.2
_PARALLAX_DOUBT = 1.2
_SWAY = 5.0
_LEVEL_DEGREES = _SWAY / 2
_SETTLING_SECONDS = 8.0
_LARGEST_SHEAR = 30.0
_LARGEST_LEAN = 38.0
"""Beyond this, edges cannot tell upright from level, and only the chain moves home."""
_LARGEST_SHEARED_LEAN = 13.0
_SLIGHT_LEAN = 3.0
_TELLING_CONFIDENCE = 0.2
_SAME_DISSENT_DEGREES = 4
"""Edges that ask for corrections this close together ask for the same one."""
_FORESEEN_ERROR_SHARE = 0.45
"""Of a lean: how far the withheld angles may miss it and still have foreseen it."""
_EXPLICABLE_DEGREES, _EXPLICABLE_DEVIATIONS = 3, 3
"""The lean that drift can explain: a fixed part, and standard deviations of the reading."""
_UPRIGHT_MEMORY_SECONDS = 4.0
"""For how long the chain is believed after the last sight of upright edges or sky."""
_FORGETTING_SECONDS = 4.0
_SMALL_JUMP, _SMALL_JUMP_SECONDS = 4.0, 20.0
_CREEP_MEMORY_SECONDS = 120.0
_UNDONE = 0.5
_ROLL_DOUBT = 1.0
"""A roll of this share of a stride's doubt is as likely to be parallax, and counts half."""
_PLAINLY_TILTED = 12.0
_BUILT_MEMORY_SECONDS = 3.0


class Attitude:
    def __init__(self) -> None:
        self._angles = np.zeros(2)
        self._home = np.zeros(2)
        self._covariance = _UNKNOWN.copy()
        self._shear_estimator = ShearEstimator()
        self._anchored = False
        """Upright edges have agreed with the reading since the chain last broke."""
        self._support = 0.0
        self._seconds_without_upright = self._seconds_without_buildings = math.inf
        self._uncounted = np.zeros(2)
        """What the chain has shown since the last jump, but was doubted or has sunk back."""
        self._withheld = np.zeros(2)
        """What the chain has lately shown and was not believed, which edges may yet bear out."""
        self._pitch = _UNKNOWN_PITCH
        """How far the camera looks up or down, as the convergence of upright edges."""
        self._pan_speed = 0.0
        self._seconds_away = 0.0
        self._dissent = (0.0, 0.0)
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
        return self._seconds_without_upright < _UPRIGHT_MEMORY_SECONDS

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

    def move(self, stride: Stride) -> None:
        """Chain one more stride."""
        trust = 1.0 if stride.abrupt else 1 / (1 + (stride.doubt / _PARALLAX_DOUBT) ** 4)
        change = np.array([self._believed_roll(stride), trust * stride.shear])
        self._angles += change
        self._uncounted += (stride.roll, stride.shear) - change
        self._withheld += (stride.roll, stride.shear) - change - self._withheld * share(stride.seconds, 10)
        self._shear_estimator.detector(stride, self._angles)
        roll_variance = (
            0.15**2 * stride.seconds + (_ROLL_PER_PAN * stride.pan) ** 2 + (0.03 * stride.roll) ** 2
        )
        shear_error = 0.05 if stride.abrupt else 1.4 - trust
        self._covariance += np.diag(
            [roll_variance, (0.1 * stride.doubt) ** 2 + (shear_error * stride.shear) ** 2]
        )
        if stride.abrupt:
            self._jump(change)
            self._dissent = (0.0, 0.0)
        else:
            self._uncounted *= 1 - share(stride.seconds, _CREEP_MEMORY_SECONDS)
            self._sink(stride)
            if self.has_upright:
                drift = self._shear_estimator.drift(self._angles, self._support, stride.seconds)
                self._count_as_roll(drift, self._support)
        self._bound()

    def lose(self) -> None:
        """The chain broke. A crooked mount is still crooked, so home stands, though in doubt."""
        self._angles = self._home.copy()
        self._covariance, self._anchored, self._support = _UNKNOWN.copy(), False, 0.0

    def correct(self, edgelets: Edgelets, seconds: float, sky: bool) -> None:
        """Take the edges of the present frame, which stands for this much time."""
        linear = compose(Pose(self.roll_degrees, self.shear, 0, 0, 1), (1, 1))[:2, :2]
        lean = read_lean(edgelets.mapped(np.linalg.inv(linear)))
        agreed = lean is not None and self._is_borne_out(lean)
        self._support += (agreed - self._support) * share(seconds, 1)
        pitch, pace = (abs(lean.convergence), 1) if agreed and lean and lean.firm else (_UNKNOWN_PITCH, 15)
        self._pitch += (pitch - self._pitch) * share(seconds, pace)
        self._seconds_without_upright += seconds
        if sky or self.is_supported:
            self._seconds_without_upright = 0.0
        self._seconds_without_buildings += seconds
        if lean is not None and self._is_built(lean, edgelets):
            self._seconds_without_buildings = 0.0
        if lean is not None and self._is_credible(lean):
            self._weigh(lean)
            self._hear_dissent(lean, seconds)
        if agreed:
            self._anchored = True
            self._uncounted *= 1 - share(seconds, _UPRIGHT_MEMORY_SECONDS)
            self._withheld *= 1 - share(seconds, 1)
            self._home += (self._angles - self._home) * share(seconds, 1.5)
        self._count_as_roll(self._shear_estimator.guess(self._angles, edgelets, self._support, seconds))
        self._bound()

    def dump(self) -> State:
        return {"home": self._home.tolist(), "apportioner": self._shear_estimator.dump()}

    def restore(self, state: State) -> None:
        self._home = np.array(state["home"], float).reshape(2)
        self._shear_estimator.restore(state["apportioner"])
        self.lose()

    def _jump(self, change: np.ndarray) -> None:
        """A lean that crept in and never became home was not counted, so the jump that ends it is not."""
        axis, left = int(np.abs(change).argmax()), self._angles + self._uncounted - self._home
        if abs(left[axis]) < _UNDONE * abs(change[axis]):
            self._angles = self._home.copy()
        else:
            self._home += change
        self._uncounted = np.zeros(2)

    def _believed_roll(self, stride: Stride) -> float:
        """Near upright, drift sinks back. Nothing holds a tilt, so parallax must not wear it away."""
        if stride.abrupt or not stride.roll or abs(self._angles[0]) < _PLAINLY_TILTED:
            return stride.roll
        parallax = (1 - self._support) * (_ROLL_DOUBT * stride.doubt) ** 2
        return stride.roll**3 / (stride.roll**2 + parallax)

    def _sink(self, stride: Stride) -> None:
        """Take back what drift and panning can explain. A large roll that outlasts them is the new home."""
        seconds, unsupported = stride.seconds, 1 - self._support
        self._pan_speed += (stride.pan / max(seconds, 1e-3) - self._pan_speed) * share(seconds, 1.5)
        offset = self._angles - self._home
        near = np.abs(offset) < (_SWAY, SLIGHT_SHEAR)
        rates = np.where(near, [1 / 6, 1 / 4], [0, 1 / 30])
        rates[0] += abs(self._pan_speed) / _PAN_TO_FORGET * (0.2 + 0.8 * self._pitch / _UNKNOWN_PITCH)
        if not self.has_upright:
            rates += 1 / _FORGETTING_SECONDS
        sunk = offset * -np.expm1(-rates * seconds * unsupported)
        self._angles -= sunk
        self._withheld += sunk
        self._uncounted += sunk
        if not self.has_upright:
            # Or small jumps that were misread would add up, with nothing to correct them.
            self._home *= 1 - (np.abs(self._home) < _SMALL_JUMP) * share(seconds, _SMALL_JUMP_SECONDS)
            return
        calm = abs(self._pan_speed) < _CALM_PAN_SPEED
        self._seconds_away = 0.0 if near[0] else self._seconds_away + seconds * calm
        if self._seconds_away > _SETTLING_SECONDS or (not near[0] and abs(self._angles[0]) < _LEVEL_DEGREES):
            self._home[0] = self._angles[0]
        if abs(self._home[0]) < _LEVEL_DEGREES:
            self._home[0] *= 1 - share(seconds * unsupported, 20)

    def _is_borne_out(self, lean: Lean) -> bool:
        """Too few edges to fix the lean may still tell that the chain is right and home is not."""
        if not lean.allows(0.0) or abs(self._angles.sum()) > _LARGEST_LEAN:
            return False
        telling = lean.confidence > _TELLING_CONFIDENCE and self._pitch < _SMALL_PITCH
        return lean.firm or (telling and not lean.allows(float((self._home - self._angles).sum())))

    def _is_built(self, lean: Lean, edgelets: Edgelets) -> bool:
        """Whether the level edges are square to the upright ones, or as a shear would leave them."""
        total = float(self._angles.sum()) + lean.degrees
        slopes = (total, 0.0) if abs(total) < _LARGEST_SHEARED_LEAN else (total,)
        return lean.stark and has_level_edges(edgelets, *slopes)

    def _is_credible(self, lean: Lean) -> bool:
        """Cliffs and branches lean too. To lead away from upright, edges need the chain or right angles."""
        present = float(self._angles.sum())
        away = abs(present + lean.degrees) > max(abs(present), _SLIGHT_LEAN) and not lean.allows(0.0)
        return not away or self._seconds_without_buildings < _BUILT_MEMORY_SECONDS or self._was_foreseen(lean)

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

    def _hear_dissent(self, lean: Lean, seconds: float) -> None:
        """Start afresh from edges that keep contradicting the reading."""
        asked, since = self._dissent
        if lean.allows(0.0):
            self._dissent = (asked, max(since - 2 * seconds, 0.0))
        elif lean.firm:
            since = (
                since + min(seconds, 1.0)
                if abs(lean.degrees - asked) < _SAME_DISSENT_DEGREES
                else min(seconds, 0.5)
            )
            self._dissent = (lean.degrees, since)
            total = self._angles.sum() + lean.degrees
            if abs(total) < _LARGEST_LEAN and since >= self._max_wait(lean, abs(total) < _SWAY):
                foreseen = self._was_foreseen(lean)
                shear = 0.0 if abs(total) < _SWAY else self._angles[1] + foreseen * self._withheld[1]
                self._angles, self._covariance = np.array([total - shear, shear]), np.diag([1.0, 0.1])
                self._home, self._withheld, self._dissent = self._angles.copy(), np.zeros(2), (0.0, 0.0)
                self._shear_estimator.guessed |= not foreseen

    def _was_foreseen(self, lean: Lean) -> bool:
        """Lines on the floor turn with a pan just as the chain does, so they confirm nothing."""
        innocent = self._pitch < _SMALL_PITCH or abs(self._pan_speed) < _CALM_PAN_SPEED
        return innocent and bool(
            abs(self._withheld.sum() - lean.degrees) < _FORESEEN_ERROR_SHARE * abs(lean.degrees)
        )

    def _max_wait(self, lean: Lean, level: bool) -> float:
        """How long edges must dissent. Stairs and floor tiles should not overrule a sound chain."""
        if self._was_foreseen(lean):
            return 0.75
        if not self._anchored:
            return 1.25 if level else 2.5
        if level and abs(self._angles[1]) > _SWAY and abs(self._angles.sum() + lean.degrees) < SLIGHT_SHEAR:
            return 2.0
        deviation = math.sqrt(self._covariance.sum())
        explicable = abs(lean.degrees) < _EXPLICABLE_DEGREES + _EXPLICABLE_DEVIATIONS * deviation
        return 3.0 if explicable or (level and self._shear_estimator.guessed) else 8.0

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
