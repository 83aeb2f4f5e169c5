"""What happens in front of healthy cameras. A change of light reaches all the cameras of a rig."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.clip_encoder import lead_seconds
from rigwatch.agent.tools.drill.footage import Footage, Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot
from rigwatch.pipeline.catalog.kinds import KINDS, STITCHED

DUSK_SECONDS = 20
_FLAT = ("camera", "first_person", "rig", "stereo")


def dusk(picture: Picture, shot: Shot) -> Picture:
    """Down to 35% of the light, and bluer."""
    progress = min(shot.elapsed / DUSK_SECONDS, 1)
    level = 0.35**progress
    return fx.tint(level * (1 - 0.12 * progress), level, level * (1 + 0.15 * progress))(picture, shot)


def infrared(picture: Picture, shot: Shot) -> Picture:
    """Grey, with bright leaves and dark sky, lit from the camera, a little soft and grainy."""
    gray = cv2.transform(picture, np.array([[0.45, 0.85, -0.35]] * 3))
    lamp = fx.lit(gray, 0.5 + 0.55 * fx.spot(0.5, 0.55, 0.35))
    return fx.chain(fx.blur(0.0015), fx.noise(3))(lamp, shot)


def lights_on(picture: Picture, shot: Shot) -> Picture:
    lamps = 1.05 + 0.6 * fx.spot(0.25, 0.6, 0.2) + 0.45 * fx.spot(0.8, 0.5, 0.15)
    return fx.lit(fx.tint(1.04, 1, 0.94)(picture, shot), lamps)


def shadows(picture: Picture, shot: Shot) -> Picture:
    """Sharp-edged bands that halve the light on 40% of the view, and drift."""
    rows, columns = np.ogrid[0:1:72j, 0:1:128j]
    wave = np.sin(9 * columns + 4 * rows + 0.6 * np.sin(11 * rows) - 0.25 * shot.elapsed)
    return fx.lit(picture, 1 - 0.5 * np.clip(8 * (wave - 0.3), 0, 1) * min(shot.elapsed, 1))


def headlights(picture: Picture, shot: Shot) -> Picture:
    """Two cars, each dazzling most of the view for about a second."""
    across = shot.elapsed % 5.5 / 3
    return fx.glow(picture, 600 * fx.spot(2.4 * across - 0.7, 0.6, 0.28) * (across < 1))


def _figures(picture: Picture, time: float, count: int, height: float, speed: float) -> Picture:
    """People of this height, each walking across at a pace of their own."""
    picture, (rows, columns) = picture.copy(), picture.shape[:2]
    for start, pace, depth, *color in np.random.default_rng(count).random((count, 6)).tolist():
        x = ((start + speed * (0.6 + pace) * (1 if pace * 100 % 2 < 1 else -1) * time) % 1.4 - 0.2) * columns
        tall, feet = height * rows, (0.6 + 0.45 * depth) * rows
        body = round(x), round(feet - 0.42 * tall)
        cv2.ellipse(
            picture, body, (round(0.15 * tall), round(0.42 * tall)), 0, 0, 360, [230 * c for c in color], -1
        )
        cv2.circle(picture, (round(x), round(feet - 0.92 * tall)), round(0.08 * tall), (190, 145, 120), -1)
    return picture


def _with_crowd_that_leaves(scene: Scene) -> Scene:
    def crowd(picture: Picture, shot: Shot) -> Picture:
        return (
            _figures(picture, shot.time, 60, 0.2, 0.05) if shot.time <= lead_seconds(scene) + 1 else picture
        )

    return replace(scene, overlay=crowd)


def _retimed(scene: Scene, moment: Callable[[float], float]) -> Scene:
    """With fresh sensor noise, or a picture that is held would be a frozen one."""

    def retime(footage: Footage) -> Footage:
        return lambda time: footage(moment(time))

    return replace(scene, footage={camera: retime(each) for camera, each in scene.footage.items()}, noise=2.0)


def stilled(scene: Scene) -> Scene:
    return _retimed(scene, lambda time: 0.0)


def _setting_off(scene: Scene) -> Scene:
    return _retimed(scene, lambda time: max(time - lead_seconds(scene), 0))


def _stopping(scene: Scene) -> Scene:
    return _retimed(scene, lambda time: min(time, lead_seconds(scene)))


def _is_video(scene: Scene) -> bool:
    return any(not np.array_equal(footage(0.0), footage(1.0)) for footage in scene.footage.values())


def _has_headroom(scene: Scene) -> bool:
    """Where 40% more light clips nearly half of the picture, that is `overexposed` and not harmless."""
    pictures = (Shot(scene, camera, 0.0).picture() for camera in scene.footage)
    grays = (cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) for picture in pictures)
    return all(np.mean((gray >= 250 / 1.4) & (gray < 250)) < 0.48 for gray in grays)


def is_unstitched(scene: Scene) -> bool:
    """What is drawn in each picture's own frame would differ between cameras and panorama: a real seam."""
    return STITCHED not in scene.footage


def _change_of_pace(name: str, prepare: Callable[[Scene], Scene]) -> Case:
    """Not for kinds that mostly stand still. There it would halt a river, or park a crowd across the view."""
    kinds = ("first_person", "stereo", "panorama", "stereo360")
    return Case(name, None, prepare=prepare, kinds=kinds, only=_is_video, seconds=20.5, ends=False)


def _light(name: str, effect: Effect, seconds: float = 10.5, ends: bool = True) -> Case:
    return Case(name, None, effect=effect, cameras="all", seconds=seconds, ends=ends)


def _passing(name: str, effect: Effect, kinds: tuple[str, ...] = _FLAT) -> tuple[Case, Case]:
    """In a rig it passes one camera. Drawn in each at once, it would cross an overlap twice, as if late."""
    apart = tuple(kind for kind in kinds if kind != "rig")
    return Case(name, None, effect=effect, cameras="all", kinds=apart), Case(
        name, None, effect=effect, kinds=("rig",), only=is_unstitched
    )


CASES = (
    Case("untouched", None, seconds=20.5),
    Case("a still scene", None, prepare=stilled),
    _change_of_pace("setting off after a rest", _setting_off),
    _change_of_pace("coming to a rest", _stopping),
    _light("dimmed by 40%", fx.gain(0.6)),
    replace(_light("brightened by 40%", fx.gain(1.4)), only=_has_headroom),
    _light("a flash", fx.between(0, 0.5, fx.chain(fx.gain(4), lambda picture, shot: picture | 192))),
    *_passing("headlights", headlights, tuple(KINDS)),
    _light("dusk", dusk, DUSK_SECONDS + 6.5, ends=False),
    _light("grey for the night and back", fx.to_gray),
    _light("infrared and back", infrared, 14.5),
    _light("lights on and off", lights_on),
    replace(_light("moving shadows", shadows), only=is_unstitched),
    *_passing("a lorry crossing", fx.crossing("lorry", 0.8, 0.75, seconds=4, every=20)),
    *_passing("a slow flat van, twice", fx.crossing((60, 60, 66), 0.5, 0.9, seconds=5, every=5.25)),
    *_passing("people passing close", lambda picture, shot: _figures(picture, shot.elapsed, 9, 0.75, 0.2)),
    Case("a crowd leaving", None, prepare=_with_crowd_that_leaves, kinds=("camera",)),
)
