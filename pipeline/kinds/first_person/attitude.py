"""Roll and shear against upright: chained from frame to frame, and held by the picture's upright edges.

Both are kept in degrees, since upright edges lean by their sum. A Kalman filter shares each correction
between the two by how far either may have drifted. With no such edges in view the readings sink back to
`home`, the last attitude that was seen for certain.
"""

import math

import numpy as np

from rigwatch.pipeline.geometry.homography import Pose, compose
from rigwatch.pipeline.geometry.upright import ANGLES, Edgelets, Lean, level_votes, read_lean
from rigwatch.pipeline.kinds.first_person.strides import Stride
from rigwatch.pipeline.observation import State

_UNKNOWN = np.diag([4.0**2, 0.3**2])
_SCENE_BIAS = 0.8**2
_ROLL_PER_PAN = 15.0
"""Turning round while looking down turns the picture too: about this many degrees for each width."""
_PAN_TO_FORGET = 0.15
_UNKNOWN_PITCH = 0.3
_PARALLAX_DOUBT = 1.2
_SWAY = np.array([5.0, 2.5])
"""Readings this close to home are taken for drift, and sink back within _SINKING_SECONDS."""
_SINKING_SECONDS = np.array([6.0, 4.0])
_SETTLING_SECONDS = 8.0
_LARGEST_SHEAR = 30.0
_LARGEST_GUESSED_SHEAR = 13.0
_LARGEST_GUESSED_ROLL = 38.0


class Attitude:
    def __init__(self) -> None:
        self._angles = np.zeros(2)
        self._home = np.zeros(2)
        self._covariance = _UNKNOWN.copy()
        self._anchored = False
        """Upright edges have agreed with the reading since the chain last broke."""
        self._guessed = True
        """The lean was not seen to come about, so it may be either roll or shear."""
        self._settled_shear = self._settled_lean = 0.0
        """The shear that was seen to jump in, 0 for a healthy camera, and the lean that it left."""
        self._recent_roll = 0.0
        self._mean = np.zeros(2)
        self._withheld = np.zeros(2)
        """What the chain has lately shown and was not believed, which edges may yet bear out."""
        self._support = 0.0
        self._pitch = _UNKNOWN_PITCH
        """How far the camera looks up or down, as the convergence of upright edges."""
        self._pan_speed = 0.0
        self._away = 0.0
        self._dissent = (0.0, 0.0)
        """The correction that firm edges keep asking for, and for how many seconds they have."""
        self._levels = np.zeros(len(ANGLES))

    @property
    def roll_degrees(self) -> float:
        return float(self._angles[0])

    @property
    def shear(self) -> float:
        return math.tan(math.radians(self._angles[1]))

    @property
    def is_supported(self) -> bool:
        """Whether upright edges have lately borne the reading out."""
        return self._support > 0.3

    def move(self, stride: Stride) -> None:
        """Chain one more stride."""
        trust = 1.0 if stride.abrupt else 1 / (1 + (stride.doubt / _PARALLAX_DOUBT) ** 4)
        change = np.array([stride.roll, trust * stride.shear])
        self._angles += change
        self._withheld = self._withheld * (1 - _share(stride.seconds, 10)) + (0, stride.shear - change[1])
        self._mean += (self._angles - self._mean) * _share(stride.seconds, 3)
        if stride.abrupt:
            self._home += change
            self._mean += change
            self._dissent = (0.0, 0.0)
            self._guessed &= bool(np.abs(change).max() < 4)
            if abs(change[1]) > 1.5:
                self._settled_shear, self._settled_lean = float(self._angles[1]), float(self._mean.sum())
        self._recent_roll = self._recent_roll * (1 - _share(stride.seconds, 15)) + stride.roll
        self._covariance += np.diag(
            [
                0.15**2 * stride.seconds + (_ROLL_PER_PAN * stride.pan) ** 2 + (0.03 * stride.roll) ** 2,
                (0.1 * stride.doubt) ** 2 + ((1.4 - trust) * (not stride.abrupt) * stride.shear) ** 2,
            ]
        )
        if not stride.abrupt:
            self._sink(stride)
        self._bound()

    def lose(self) -> None:
        """The chain broke. A crooked mount is still crooked, so the reading stands, though in doubt."""
        self._angles = self._home.copy() if abs(self._home[0]) < 45 else np.zeros(2)
        self._covariance, self._anchored, self._support = _UNKNOWN.copy(), False, 0.0

    def correct(self, edgelets: Edgelets, seconds: float) -> None:
        """Take the edges of the present frame, which stands for this much time."""
        linear = compose(Pose(self.roll_degrees, self.shear, 0, 0, 1), (1, 1))[:2, :2]
        lean = read_lean(edgelets.mapped(np.linalg.inv(linear)))
        agreed = lean is not None and lean.allows(0.0) and (lean.firm or self._rules_out_home(lean))
        self._support += (agreed - self._support) * _share(seconds, 1)
        pitch, pace = (abs(lean.convergence), 1) if lean and lean.firm else (_UNKNOWN_PITCH, 15)
        self._pitch += (pitch - self._pitch) * _share(seconds, pace)
        if lean is not None:
            self._weigh(lean)
            self._hear_dissent(lean, seconds)
        if agreed:
            self._anchored = True
            self._withheld *= 1 - _share(seconds, 1)
            self._home += (self._angles - self._home) * _share(seconds, 1.5)
        self._guessed |= agreed and bool(np.abs(self._angles).sum() < _SWAY[1])
        if self._guessed:
            self._levels += (level_votes(edgelets) - self._levels) * _share(seconds, 2)
            self._share_out(seconds)
        self._bound()

    def dump(self) -> State:
        return {"home": self._home.tolist(), "guessed": bool(self._guessed), "shear": self._settled_shear}

    def restore(self, state: State) -> None:
        self._home, self._guessed = np.array(state["home"], float).reshape(2), bool(state["guessed"])
        self._settled_shear, self._settled_lean = float(state["shear"]), float(self._home.sum())
        self.lose()

    def _sink(self, stride: Stride) -> None:
        seconds, unsupported = stride.seconds, 1 - self._support
        self._pan_speed += (stride.pan / max(seconds, 1e-3) - self._pan_speed) * _share(seconds, 1.5)
        offset = self._angles - self._home
        near = np.abs(offset) < _SWAY
        rates = np.where(near, 1 / _SINKING_SECONDS, [0, 1 / 30])
        rates[0] += abs(self._pan_speed) / _PAN_TO_FORGET * (0.2 + 0.8 * self._pitch / _UNKNOWN_PITCH)
        sunk = offset * -np.expm1(-rates * seconds * unsupported)
        self._angles -= sunk
        self._withheld += sunk
        self._away = 0.0 if near[0] else self._away + seconds
        if self._away > _SETTLING_SECONDS or (not near[0] and abs(self._angles[0]) < _SWAY[0] / 2):
            self._home[0] = self._angles[0]
        if abs(self._home[0]) < _SWAY[0] / 2:
            self._home[0] *= 1 - _share(seconds * unsupported, 20)
        self._sink_shear(seconds)

    def _sink_shear(self, seconds: float) -> None:
        """Shear that crept in is drift if it is slight, if a roll undoes it, or if the camera is tilted."""
        tilted = abs(self._mean[0]) > 1.6 * _SWAY[0]
        undone = abs(self._mean.sum()) < 0.25 * abs(self._mean[1]) * self._support
        if undone or abs(self._angles[1]) < _SWAY[1]:
            self._settled_shear = 0.0
        crept = self._angles[1] - self._settled_shear
        slight = abs(crept) < _SWAY[1] and abs(self._angles[1] - self._mean[1]) < 1
        unmoved = self._settled_shear and abs(self._angles.sum() - self._settled_lean) < _SWAY[1]
        if slight or undone or unmoved or tilted:
            pace = _SINKING_SECONDS[1] / (3 if self._settled_shear or tilted else 1)
            self._turn_shear_into_roll(crept * _share(seconds, pace), self._support)

    def _rules_out_home(self, lean: Lean) -> bool:
        """Too few edges to fix the lean may still tell that the chain is right and home is not."""
        trusted = lean.confidence > 0.2 and self._pitch < 0.7 * _UNKNOWN_PITCH
        return trusted and not lean.allows(float((self._home - self._angles).sum()))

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
            return
        if not lean.firm:
            return
        since = since + min(seconds, 1.0) if abs(lean.degrees - asked) < 4 else min(seconds, 0.5)
        self._dissent = (lean.degrees, since)
        total = self._angles.sum() + lean.degrees
        level = abs(total) < _SWAY[0]
        if since >= 0.75 and abs(self._withheld.sum() - lean.degrees) < 0.45 * abs(lean.degrees):
            self._angles[1] += self._withheld[1]
            self._angles[0] = total - self._angles[1]
            self._home, self._withheld, self._dissent = self._angles.copy(), np.zeros(2), (0.0, 0.0)
        elif abs(total) < _LARGEST_GUESSED_ROLL and since >= self._patience(lean, level):
            shear = 0.0 if level else self._angles[1]
            self._angles = np.array([total - shear, shear])
            self._home, self._covariance = self._angles.copy(), np.diag([1.0, 0.1])
            self._dissent, self._guessed = (0.0, 0.0), True

    def _patience(self, lean: Lean, level: bool) -> float:
        """How long edges must dissent. Stairs and floor tiles should not overrule a sound chain."""
        if not self._anchored:
            return 1.25 if level else 2.5
        explicable = abs(lean.degrees) < 3 + 3 * math.sqrt(self._covariance.sum())
        return 3.0 if explicable or (level and self._guessed) else 8.0

    def _share_out(self, seconds: float) -> None:
        """A lean is roll, unless the level edges have plainly stayed level."""
        total, slope = self._angles.sum(), ANGLES[self._levels.argmax()]
        if not 4 < abs(total) < _LARGEST_GUESSED_SHEAR or self._support < 0.5 or self._levels.max() < 15:
            return
        if_rolled = self._levels[np.abs(ANGLES - total) <= 1].max() / self._levels.max()
        if self._recent_roll / total > 0.6:
            self._guessed = False
        elif abs(slope) <= 3.5 and abs(total - slope) > 4.5 and if_rolled < 0.4:
            self._turn_shear_into_roll((self._angles[1] - (total - slope / 2)) * _share(seconds, 0.7))
        elif if_rolled > 0.8:
            self._turn_shear_into_roll(self._angles[1] * _share(seconds, 2))
            self._guessed = abs(self._angles[1]) > 1

    def _turn_shear_into_roll(self, degrees: float, kept: float = 1.0) -> None:
        change = np.array([degrees * kept, -degrees])
        self._angles += change
        self._home += change

    def _bound(self) -> None:
        for angles in (self._angles, self._home):
            angles[1] = min(max(angles[1], -_LARGEST_SHEAR), _LARGEST_SHEAR)
        turns = 360 * round(self._angles[0] / 360)
        self._angles[0] -= turns
        self._home[0] -= turns
        excess = np.sqrt(np.maximum(np.diag(self._covariance) / 16, 1))
        self._covariance /= np.outer(excess, excess)


def _share(seconds: float, time_constant: float) -> float:
    return -math.expm1(-seconds / time_constant)
