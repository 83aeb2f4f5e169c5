"""A moving camera that tilts, shears or shakes, and what its wearer may do without an alarm."""

import math

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.camera import rattle
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Shot

_MOVING = ("first_person",)
_RAMP_SECONDS = 3.0
_EXPOSURE_SECONDS = 1 / 60
_READOUT_SECONDS = 1 / 40


def _eased(progress: float) -> float:
    return 0.5 - 0.5 * math.cos(math.pi * min(max(progress, 0.0), 1.0))


def _there_and_back(elapsed: float, there: float, back: float, seconds: float) -> float:
    return _eased((elapsed - there) / seconds) - _eased((elapsed - back) / seconds)


def _ramp(measure: str, amount: float) -> fx.Film:
    return lambda shot: fx.view(shot, **{measure: amount * min(shot.elapsed / _RAMP_SECONDS, 1)})


def _sheared_from_top(shot: Shot) -> Picture:
    """The middle of the picture jumps sideways too, as it would at the start of a pan."""
    return shot.picture(np.array([[1, 0.14, 0], [0, 1, 0], [0, 0, 1]]))


def _vibration(shot: Shot) -> Picture:
    return fx.view(shot, shift_x=0.015 * math.sin(2 * math.pi * 5.7 * shot.elapsed))


def _bump(shot: Shot) -> Picture:
    swing = math.exp(-4 * shot.elapsed) * math.sin(25 * shot.elapsed)
    return fx.view(shot, roll_degrees=6 * swing, shift_y=0.06 * swing)


def _glance(shot: Shot) -> Picture:
    turned = _there_and_back(shot.elapsed, 0.5, 3.0, 0.5)
    return fx.view(shot, roll_degrees=18 * turned, shift_x=0.25 * turned)


def _pan(widths: float, seconds: float) -> fx.Film:
    """There and back, with the streaks of the exposure and the shear of a rolling shutter."""

    def film(shot: Shot) -> Picture:
        before, now = (widths * _there_and_back(shot.elapsed - lag, 0.5, 6.0, seconds) for lag in (0.01, 0))
        speed, (width, height) = (now - before) / 0.01 * shot.size[0], shot.size
        picture = fx.view(shot, shift_x=now, shear=speed * _READOUT_SECONDS / height)
        return cv2.blur(picture, (min(round(abs(speed) * _EXPOSURE_SECONDS) | 1, width), 1))

    return film


def _streaks(degrees: float) -> Effect:
    """A motion blur of a twentieth of the width, in this direction."""

    def effect(picture: Picture, shot: Shot) -> Picture:
        length = round(picture.shape[1] / 20) | 1
        line = np.zeros((length, length), np.float32)
        line[length // 2] = 1
        turn = cv2.getRotationMatrix2D((length // 2, length // 2), degrees, 1)
        kernel = cv2.warpAffine(line, turn, line.shape)
        return cv2.filter2D(picture, -1, kernel[kernel.any(axis=1)] / kernel.sum())

    return effect


def _wall(picture: Picture, shot: Shot) -> Picture:
    return fx.paste(picture, (170, 165, 155), 1 - shot.elapsed / 3, 0, 1.4, 1)


def _sky(shot: Shot) -> Picture:
    """The wearer looks up for a few seconds, until little but sky is left."""
    (width, height), raised = shot.size, 0.85 * _there_and_back(shot.elapsed, 0.5, 5.0, 1.5)
    shade = np.linspace((120, 160, 220), (190, 205, 230), height).astype(np.uint8)
    rows = round(raised * height)
    return np.vstack([shade[height - rows :, None].repeat(width, axis=1), shot.picture()[: height - rows]])


def _indoors(shot: Shot) -> Picture:
    """Another view, in warmer light and softer, which the exposure takes two seconds to catch up with."""
    light = 0.3 + 0.45 * _eased(shot.elapsed / 2)
    picture = fx.blur(0.002)(cv2.flip(shot.at(shot.time + 8).picture(), 1), shot)
    return fx.tint(1.06 * light, light, 0.9 * light)(picture, shot)


def _case(name: str, fault: str | None, film: fx.Film) -> Case:
    return Case(name, fault, film=film, kinds=_MOVING)


def _creeping(name: str, fault: str, film: fx.Film) -> Case:
    return Case(name, fault, film=film, kinds=_MOVING, delay=1.5, seconds=12)


CASES = (
    _case("tilt of 15° to the left", "tilted", fx.posed(roll_degrees=15)),
    _case("tilt of 15° to the right", "tilted", fx.posed(roll_degrees=-15)),
    _creeping("tilt of 15° over 3 s", "tilted", _ramp("roll_degrees", -15)),
    _case("shear of 0.14", "sheared", fx.posed(shear=0.14)),
    _case("shear of -0.14", "sheared", fx.posed(shear=-0.14)),
    _case("shear of 0.14 about the top edge", "sheared", _sheared_from_top),
    _creeping("shear of 0.14 over 3 s", "sheared", _ramp("shear", 0.14)),
    _case("random shaking of 1.5%", "shaky", rattle),
    _case("vibration of 1.5% at 5.7 Hz", "shaky", _vibration),
    Case("motion blur of 5%, level", "blurred", effect=_streaks(0), signal=fx.noise(1.5), kinds=_MOVING),
    Case("motion blur of 5%, slanting", "blurred", effect=_streaks(50), kinds=_MOVING),
    _case("a single bump", None, _bump),
    _case("a glance sideways", None, _glance),
    _case("turning a corner", None, _pan(1.0, 3.0)),
    _case("a quick pan", None, _pan(1.2, 0.7)),
    _case("sky passing", None, _sky),
    _case("going indoors", None, _indoors),
    Case("a blank wall passing", None, effect=_wall, signal=fx.noise(1.5), kinds=_MOVING),
)
