"""What can go wrong with a 360° camera, and what may happen to it without harm."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot
from rigwatch.pipeline.geometry import sphere

_SPHERES = ("panorama", "stereo360")
_BREAK = 0.01
"""Of the width."""


@lru_cache(maxsize=4)
def _rotation_map(yaw: float, pitch: float, roll: float, shape: tuple[int, ...]) -> np.ndarray:
    return sphere.rotation_map(sphere.rotation(yaw, pitch, roll), shape)


def turned(yaw: float = 0, pitch: float = 0, roll: float = 0) -> Effect:
    return lambda picture, shot: sphere.sample(picture, _rotation_map(yaw, pitch, roll, picture.shape[:2]))


def turning(degrees_a_second: float) -> Effect:
    return lambda picture, shot: np.roll(
        picture, round(degrees_a_second * shot.elapsed / 360 * picture.shape[1]), axis=1
    )


def on_lens(longitude: float, effect: Effect) -> Effect:
    """Only on the half of the sphere around this longitude."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        columns = picture.shape[1]
        inside = np.abs((np.arange(columns) / columns - longitude / 360) % 1 - 0.5) < 0.25
        mask = np.repeat(inside[None].astype(np.uint8), len(picture), axis=0)
        return cv2.copyTo(effect(picture, shot), mask, picture.copy())

    return apply


def displaced(across: float, down: float) -> Effect:
    """By these fractions of the width."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        rows, columns = picture.shape[:2]
        source = np.clip(np.arange(rows) - round(down * columns), 0, rows - 1)
        return np.roll(picture[source], round(across * columns), axis=1)

    return apply


def ghost(*longitudes: float, across: float = _BREAK, down: float = 0) -> Effect:
    """Half of the light displaced, in bands that are 4% of the width."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        doubled = cv2.addWeighted(picture, 0.5, displaced(across, down)(picture, shot), 0.5, 0)
        picture, columns = picture.copy(), picture.shape[1]
        for longitude in longitudes:
            band = (
                np.arange(-columns // 50, columns // 50) + round((longitude / 360 + 0.5) * columns)
            ) % columns
            picture[:, band] = doubled[:, band]
        return picture

    return apply


def _remapped(matrix: Callable[[int, int], list[list[float]]]) -> Effect:
    def apply(picture: Picture, shot: Shot) -> Picture:
        rows, columns = picture.shape[:2]
        warp = np.array(matrix(columns, rows))
        return cv2.warpAffine(picture, warp, (columns, rows), borderMode=cv2.BORDER_REPLICATE)

    return apply


_ends_apart = _remapped(lambda width, height: [[1, 0, 0], [_BREAK, 1, -_BREAK * width / 2]])
_ends_cut = _remapped(lambda width, height: [[1 + _BREAK, 0, -_BREAK * width / 2], [0, 1, 0]])
_logo = fx.chain(
    fx.cover((25, 25, 30), 0, 0.86, 1, 0.14), fx.text(lambda shot: "S T U D I O   3 6 0", 0.3, 0.95, 0.07)
)


def _ramp(picture: Picture, shot: Shot) -> Picture:
    return (picture * np.linspace(0.9, 1, picture.shape[1], dtype=np.float32)[:, None]).astype(np.uint8)


def _stands(scene: Scene) -> bool:
    footage = next(iter(scene.footage.values()))
    return bool(np.median(cv2.absdiff(footage(0.0), footage(2.0))) < 8)


def _whole(name: str, fault: str | None, effect: Effect) -> Case:
    """Of the camera as a whole: both eyes change, and the rig may be named."""
    blame = ("camera", "left", "right", None) if fault == "tilted" else None
    return Case(name, fault, effect=effect, kinds=_SPHERES, cameras="all", blame=blame)


def _one(name: str, fault: str, effect: Effect, kinds: tuple[str, ...] = _SPHERES) -> Case:
    return Case(name, fault, effect=effect, signal=fx.noise(1), kinds=kinds)


CASES = (
    _whole("horizon rolled 10°", "tilted", turned(roll=10)),
    _whole("horizon pitched 10°", "tilted", turned(pitch=-10)),
    _whole("horizon tilted 10° while turning", "tilted", fx.chain(turning(15), turned(pitch=7.1, roll=-7.1))),
    _whole("fallen on its side", "tilted", turned(yaw=40, roll=85)),
    _one("front lens soft", "blurred", on_lens(0, fx.blur(0.006))),
    _one("back lens soft", "blurred", on_lens(180, fx.blur(0.006))),
    _one(
        "side lens soft while turning",
        "blurred",
        fx.chain(turning(10), on_lens(90, fx.blur(0.006))),
        ("panorama",),
    ),
    _one("front lens capped", "obstructed", on_lens(0, fx.flat((12, 12, 14)))),
    _one("back lens under cloth", "obstructed", on_lens(180, fx.cover("cloth", 0, 0, 1, 1))),
    _one("one lens 1% lower", "seam", on_lens(0, displaced(0, _BREAK))),
    _one("one lens 1% aside", "seam", on_lens(0, displaced(_BREAK, 0))),
    _one("one lens 3% lower", "seam", on_lens(0, displaced(0, 3 * _BREAK))),
    _one("one lens 3% aside", "seam", on_lens(90, displaced(3 * _BREAK, 0))),
    _whole("one lens 10% darker", "seam", on_lens(0, fx.gain(0.9))),
    _whole("one lens 10% redder", "seam", on_lens(180, fx.tint(1.1, 1, 1))),
    _whole("ends 10% apart in brightness", "seam", _ramp),
    _one("ghosts along both joins", "seam", ghost(-90, 90)),
    _one("a ghost at the wrap-around edge", "seam", ghost(180, across=0, down=_BREAK)),
    _whole("ends 1% apart in height", "seam", _ends_apart),
    _whole("ends cut by 1%", "seam", _ends_cut),
    Case("right eye's sphere rolled 1°", "misaligned", effect=turned(roll=1), kinds=("stereo360",)),
    Case(
        "left eye's sphere pitched 1°",
        "misaligned",
        effect=turned(pitch=1),
        kinds=("stereo360",),
        cameras=("left",),
    ),
    _whole("turned about the vertical", None, turned(yaw=115)),
    _whole("turning slowly", None, turning(4)),
    _whole("turning fast", None, turning(45)),
    _whole("leaning by 3°", None, turned(roll=3)),
    _whole("a logo over the tripod", None, _logo),
    _whole("a pole on a join", None, fx.cover((40, 42, 48), 0.74, 0, 0.02, 1)),
    # No pillar keeps pace with a carried camera.
    replace(
        _whole("a pillar at the wrap-around edge", None, fx.cover("cardboard", 0, 0, 0.05, 1)), only=_stands
    ),
)
