"""Pictures that do not fill their frame: a fisheye's circle, letterbox bars and privacy masks."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases import cases_for
from rigwatch.agent.tools.drill.footage import Clip
from rigwatch.agent.tools.drill.scene import Case, Scene

_FAULTS = (
    "obstructed",
    "overexposed",
    "blank",
    "dark",
    "frozen",
    "moved",
    "tilted",
    "sheared",
    "shaky",
    None,
)


def _circle(picture, shot):
    """In a 16:9 frame, of which it fills 44%."""
    side, width = picture.shape[:2]
    disc = cv2.circle(
        np.zeros((side, width), np.uint8), (width // 2, side // 2), side // 2 - 2, 1, cv2.FILLED
    )
    margin = side * 7 // 36 * 2
    return np.pad(picture * disc[..., None], ((0, 0), (margin, margin), (0, 0)))


def _letterbox(picture, shot):
    bar = len(picture) // 8 * 2
    return np.pad(picture, ((bar, bar), (0, 0), (0, 0)))


def _masked(picture, shot):
    """A grey mask over a third of the frame. It stands beside the picture, so that no fault falls on it."""
    return np.pad(picture, ((0, 0), (0, picture.shape[1] // 4 * 2), (0, 0)), constant_values=110)


def _square(clip, time):
    picture = clip(time)
    left = (picture.shape[1] - len(picture)) // 2
    return np.ascontiguousarray(picture[:, left : left + len(picture)])


_FRAMED = (
    ("camera", "fixed/campus-path.mp4", "circle", _circle),
    ("camera", "fixed/city-avenue.mp4", "letterbox", _letterbox),
    ("camera", "fixed/room-table.mp4", "mask", _masked),
    ("first_person", "fpv/walk-sculpture.m4v", "circle", _circle),
    ("first_person", "fpv/dash-downtown.mp4", "letterbox", _letterbox),
    ("first_person", "fpv/pan-patio.mp4", "mask", _masked),
)
_OWN_CASES = (
    Case("half covered", "obstructed", effect=fx.cover((28, 28, 30), 0, 0, 0.5, 1), signal=fx.noise(1.5)),
    Case("blur of 1%", "blurred", signal=fx.blur(0.01)),
)


def scenes(data, **clip_options):
    for kind, file, name, overlay in _FRAMED:
        if (data / file).exists():
            clip = Clip(data / file, **{"side": 640, "max_fps": 15, **clip_options})
            footage = {"camera": partial(_square, clip) if overlay is _circle else clip}
            crop = 0.86 if kind == "camera" else 0.7
            scene = Scene(f"{clip.path.stem}/{name}", kind, footage, clip.fps, crop=crop, overlay=overlay)
            yield replace(scene, cases=(*filter(_keeps_the_frame, cases_for(scene)), *_OWN_CASES))


def _keeps_the_frame(case):
    """A case that prepares its scene may put its own overlay in the frame's place."""
    return case.fault in _FAULTS and not case.prepare and "half frozen" not in case.name
