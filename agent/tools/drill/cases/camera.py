"""A fixed camera that moves or shakes."""

import math

import cv2

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.harmless import DUSK_SECONDS, dusk, infrared, lights_on, shadows
from rigwatch.agent.tools.drill.cases.picture import with_clock
from rigwatch.agent.tools.drill.footage import Picture, sample_photo
from rigwatch.agent.tools.drill.scene import Case, Effect, Shot

_FIXED = ("camera",)
_SHAKE = 0.015


def rattle(shot: Shot) -> Picture:
    x, y = shot.random("shake").uniform(-_SHAKE, _SHAKE, 2)
    return fx.view(shot, shift_x=x, shift_y=y)


def _swaying(hertz: float, x: float, y: float) -> fx.Film:
    def film(shot: Shot) -> Picture:
        reach = _SHAKE * math.sin(2 * math.pi * hertz * shot.elapsed)
        return fx.view(shot, shift_x=x * reach, shift_y=y * reach)

    return film


def _bump(shot: Shot) -> Picture:
    swing = math.exp(-3 * shot.elapsed) * math.cos(14 * shot.elapsed)
    return fx.view(shot, roll_degrees=swing, shift_x=0.03 * swing, shift_y=0.02 * swing)


def _elsewhere(shot: Shot) -> Picture:
    """A photo of another place, as bright as the scene and as colourless if that is grey."""
    scene = shot.at(0).picture()
    other = cv2.resize(
        cv2.flip(sample_photo("china")[150:, :480], 1), shot.size, interpolation=cv2.INTER_LINEAR
    )
    red, green, blue = cv2.mean(scene)[:3]
    if max(red, green, blue) - min(red, green, blue) < 1:
        other = fx.to_gray(other)
    return fx.gain((red + green + blue) / sum(cv2.mean(other)))(other, shot)


def _moved(name: str, film: fx.Film) -> Case:
    return Case(name, "moved", film=film, kinds=_FIXED)


def _moved_after(name: str, effect: Effect, delay: float, ends: bool = True) -> Case:
    return Case(
        f"roll of 2° after {name}",
        "moved",
        film=lambda shot: fx.view(shot, roll_degrees=2 * (shot.elapsed >= delay)),
        effect=effect,
        kinds=_FIXED,
        seconds=delay + 10.5,
        delay=delay,
        ends=ends,
    )


CASES = (
    _moved("roll of 2°", fx.posed(roll_degrees=2)),
    _moved("shift of 4% sideways", fx.posed(shift_x=0.04)),
    _moved("shift of 4% up", fx.posed(shift_y=-0.04)),
    _moved("zoom of 8% in", fx.posed(zoom=1.08)),
    _moved("zoom of 8% out", fx.posed(zoom=0.92)),
    _moved("another view: mirrored and upside down", lambda shot: cv2.flip(shot.picture(), 0)),
    Case("another view: another place", "moved", film=_elsewhere, signal=fx.noise(2), kinds=_FIXED),
    Case(
        "roll of 2° under a clock", "moved", film=fx.posed(roll_degrees=-2), prepare=with_clock, kinds=_FIXED
    ),
    Case(
        "another view under a clock",
        "moved",
        film=_elsewhere,
        signal=fx.noise(2),
        prepare=with_clock,
        kinds=_FIXED,
    ),
    _moved_after("infrared", infrared, 14),
    _moved_after("dusk", dusk, DUSK_SECONDS + 2, ends=False),
    _moved_after("lights on", lights_on, 8),
    _moved_after("shadows", shadows, 8),
    Case("random shaking of 1.5%", "shaky", film=rattle, kinds=_FIXED),
    Case("vibration of 1.5% at 4 Hz", "shaky", film=_swaying(4, 1, 0), kinds=_FIXED),
    Case("swaying of 1.5% at 1 Hz", "shaky", film=_swaying(1, 0.6, 0.8), kinds=_FIXED),
    Case("a single bump", None, film=_bump, kinds=_FIXED),
)
