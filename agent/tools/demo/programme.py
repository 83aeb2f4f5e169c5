"""The demo's rigs, and what goes wrong with each of them."""

import math
from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np

from rigwatch.agent.tools.demo.raycast import Rays
from rigwatch.agent.tools.demo.town import PERIOD, Town
from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Footage, Picture, sample_photo
from rigwatch.agent.tools.drill.scene import Case, Reference, Scene, Shot
from rigwatch.pipeline.catalog.kinds import EYES, STITCHED
from rigwatch.pipeline.core.settings import FaultSettings, Layout, Settings
from rigwatch.pipeline.geometry import sphere

FPS = 8
_CRF = 25
_LARGE, _SMALL = (640, 360), (480, 270)


@dataclass(frozen=True)
class Act:
    scene: Scene
    schedule: str
    """A letter for each period of the loop: `.` for healthy, `a` for the first fault, `b` for the second."""
    faults: tuple[Case, ...] = ()


def programme() -> list[Act]:
    """The loops differ in length, so that the wall keeps changing. Each starts healthy, to be learned."""
    town = Town()
    return [*_cameras(town), _bodycam(town), _rig(town), _stereo(town), _panorama(town), _stereo360(town)]


def _scene(
    name: str, kind: str, footage: dict[str, Footage], crop: float = 1, layout: Layout | None = None
) -> Scene:
    # Every clip is one short period over and over, which is a replayed loop.
    faults = {"frozen": FaultSettings(enabled=False)}
    settings = Settings(layout=layout, faults=faults, rate=2 if kind in ("camera", "first_person") else 1)
    if kind == "camera":
        # Their faults come first, and a machine that is slow to start must not learn one as normal.
        settings = Settings(baseline_seconds=5, faults=faults)
    return Scene(name, kind, footage, FPS, noise=2, crop=crop, settings=settings, crf=_CRF)


def _cameras(town: Town) -> list[Act]:
    def camera(name: str, footage: Footage, crop: float = 1) -> Scene:
        return _scene(name, "camera", {name: footage}, crop)

    corner = town.footage(Rays.pinhole((776, 438), (-2, -3), 58, 84, height=3.5, horizon=0.58))
    shops = town.footage(Rays.pinhole(_SMALL, (0, 0), -105, 78))
    feed = replace(camera("broadcast", shops), references={"broadcast": Reference()})
    covered = Case("covered", "obstructed", effect=fx.cover("leaves", 0.42, 0, 0.58, 1))
    turned = Case("turned", "moved", film=fx.posed(roll_degrees=4))
    return [
        Act(camera("pagoda", _in_the_wind("china")), "."),
        Act(
            camera("garden", _in_the_wind("flower")),
            "...aaaaaa.",
            (Case("blur", "blurred", effect=fx.blur(0.015)),),
        ),
        Act(camera("square", corner, 0.86), "...aaaa..bbbb", (covered, turned)),
        Act(feed, "......aaa..", (Case("starved", "degraded", encoder={"qp": "44"}),)),
    ]


def _in_the_wind(photo: str) -> Footage:
    """The photo with its lower part swaying a little."""
    y, x = np.mgrid[: _LARGE[1], : _LARGE[0]].astype(np.float32)
    reach = np.clip(y / _LARGE[1] - 0.6, 0, 1) * 4
    sine, cosine = reach * np.sin(x / 37 + y / 23), reach * np.cos(x / 37 + y / 23)

    def picture(time: float) -> Picture:
        phase = 2 * math.tau * time / PERIOD
        columns = x + sine * math.cos(phase) + cosine * math.sin(phase)
        return cv2.remap(
            sample_photo(photo), columns, y + 34, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
        )

    return picture


def glancing(town: Town, size: tuple[int, int]) -> Footage:
    """As seen by someone who looks left and right, and bobs."""
    width, height = round(1.3 * size[0]), round(1.3 * size[1])
    wide = town.footage(Rays.pinhole((width, height), (0, 0), 172, 104, horizon=0.56), remember=False)

    def picture(time: float) -> Picture:
        phase = math.tau * time / PERIOD
        matrix = cv2.getRotationMatrix2D((width / 2, height / 2), 1.2 * math.sin(5 * phase), 1)
        matrix[:, 2] -= np.multiply(size, (0.15 + 0.13 * math.sin(phase), 0.15 + 0.01 * math.sin(10 * phase)))
        return cv2.warpAffine(wide(time), matrix, size)

    return picture


def _bodycam(town: Town) -> Act:
    glance = glancing(town, (740, 416))
    slipped = Case("slipped", "tilted", film=fx.posed(roll_degrees=18))
    return Act(_scene("bodycam", "first_person", {"bodycam": glance}, 0.68), ".....aaaa...", (slipped,))


def _rig(town: Town) -> Act:
    yaws = {"left": -32, "centre": 0, "right": 32}
    footage = {name: town.footage(Rays.pinhole((556, 314), (0, 0), yaw, 70)) for name, yaw in yaws.items()}
    footage[STITCHED] = town.footage(Rays.pinhole((960, 314), (0, 0), 0, 138, curved=True))
    knocked = Case("knocked", "misaligned", film=fx.posed(roll_degrees=3))
    return Act(_scene("stage", "rig", footage, 0.9), "....aaaaa.....", (knocked,))


def _stereo(town: Town) -> Act:
    eyes = {
        eye: town.footage(Rays.pinhole(_SMALL, (0, z), 90, 75))
        for eye, z in zip(EYES, (0.08, -0.08), strict=True)
    }

    def other_eye(shot: Shot) -> Picture:
        return shot.of(EYES[shot.camera == EYES[0]]).picture()

    swapped = Case("swapped", "eyes_swapped", film=other_eye, cameras="all")
    return Act(_scene("robot", "stereo", eyes, layout="side_by_side"), ".......aaaa", (swapped,))


def _panorama(town: Town) -> Act:
    @cache
    def lean(shape: tuple[int, ...]) -> np.ndarray:
        return sphere.rotation_map(sphere.rotation(roll=14), shape)

    leaning = Case(
        "leaning", "tilted", effect=lambda picture, shot: sphere.sample(picture, lean(picture.shape))
    )
    return Act(
        _scene("dome", "panorama", {"dome": town.footage(Rays.sphere(896))}), ".....aaaaa.....", (leaning,)
    )


def _stereo360(town: Town) -> Act:
    eyes = {
        eye: town.footage(Rays.sphere(768, offset)) for eye, offset in zip(EYES, (-0.12, 0.12), strict=True)
    }
    doubled = Case("doubled", "no_depth", film=lambda shot: shot.of(EYES[0]).picture())
    return Act(_scene("headset", "stereo360", eyes, layout="top_bottom"), ".........aaaa.", (doubled,))
