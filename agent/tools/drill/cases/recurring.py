"""Faults that come and go, and things in a scene that do so harmlessly."""

from dataclasses import replace

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.harmless import headlights, infrared, is_unstitched
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot

_MINUTE = 60.0
_SECONDS = 24.5


def in_turn(on: float, off: float, effect: Effect) -> Effect:
    return lambda picture, shot: effect(picture, shot) if shot.elapsed % (on + off) < on else picture


def _has_color(scene: Scene) -> bool:
    """Only then can night mode be told from the day."""
    pictures = (Shot(scene, camera, 0.0).picture() for camera in scene.footage)
    return not scene.gray and all(np.median(np.ptp(picture, axis=2)) >= 8 for picture in pictures)


def _traffic_light(picture: Picture, shot: Shot) -> Picture:
    color = ((255, 30, 20), (255, 190, 0), (20, 255, 90))[int(shot.elapsed / 2) % 3]
    return fx.paste(picture, color, 0.7, 0.15, 0.12, 0.25)


def _beacon(picture: Picture, shot: Shot) -> Picture:
    """It lights most of the view, for a third of each second."""
    return fx.lit(picture, 1 + 0.8 * fx.spot(0.4, 0.4, 0.4)) if shot.elapsed % 1 < 1 / 3 else picture


def _screen(picture: Picture, shot: Shot) -> Picture:
    """A sixth of the view, which cuts between a bright and a dark picture and lights the room a little."""
    bright = shot.elapsed % 5 < 2.5
    room = cv2.convertScaleAbs(picture, alpha=1.06) if bright else picture
    return fx.paste(room, "lorry" if bright else (15, 15, 30), 0.5, 0.1, 0.4, 0.4)


def _flipping(name: str, effect: Effect) -> Case:
    return Case(name, "unstable", effect=effect, seconds=_SECONDS, within=_MINUTE)


def _harmless(name: str, effect: Effect) -> Case:
    return Case(name, None, effect=effect, kinds=("camera",), seconds=_SECONDS, ends=False)


CASES = (
    _flipping("hunting focus", in_turn(2, 2, fx.blur(0.011))),
    replace(_flipping("day and night mode in turn", in_turn(3, 3, infrared)), only=_has_color),
    replace(_flipping("a lamp going off and on", in_turn(3, 3, fx.gain(0.5))), kinds=("camera",)),
    Case(
        "blank for 3 s in every 5",
        "blank",
        signal=in_turn(3, 2, fx.flat((0, 0, 0))),
        seconds=30,
        within=_MINUTE,
    ),
    Case("noise for 3 s in every 5", "noisy", signal=in_turn(3, 2, fx.noise(15)), seconds=35, within=_MINUTE),
    Case(
        "a stall of 4 s in every 10",
        "low_fps",
        keep=lambda number, scene: number / scene.fps % 10 >= 4,
        seconds=27,
        within=_MINUTE,
        ends=False,
    ),
    Case("one stall of 4 s", None, keep=lambda number, scene: number / scene.fps >= 4, kinds=("camera",)),
    Case("one refocus", None, effect=fx.between(0, 2, fx.blur(0.011)), only=is_unstitched),
    _harmless("a traffic light", _traffic_light),
    _harmless("a flashing beacon", _beacon),
    _harmless("a screen that cuts", _screen),
    _harmless("headlights, car after car", headlights),
)
