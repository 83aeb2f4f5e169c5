"""What can go wrong between two eyes, and what may happen to both without harm."""

import math

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot

_FLAT = ("stereo",)
_BOTH = ("stereo", "stereo360")
_OTHER = {"left": "right", "right": "left"}
_VISIBLE_MOTION = 0.01


def lowered(share_of_height: float) -> fx.Film:
    return lambda shot: fx.view(shot, shift_y=share_of_height * shot.size[1] / shot.size[0])


def other_eye(shot: Shot) -> Picture:
    return shot.of(_OTHER[shot.camera]).picture()


def late(shot: Shot) -> Picture:
    return shot.at(shot.time - 0.2).picture()


def is_moving(scene: Scene) -> bool:
    """Whether anything shows a delay. The healthy lead-in ends at about 13 s."""
    footage = scene.footage["left"]
    changes = [np.mean(cv2.absdiff(footage(time), footage(time + 0.2)) > 25) for time in (14.0, 16.0, 18.0)]
    return float(np.median(changes)) > _VISIBLE_MOTION


def _one_frame(shot: Shot) -> bool:
    return 2 <= shot.elapsed < 2 + 1 / shot.scene.fps or 6 <= shot.elapsed < 6 + 1 / shot.scene.fps


def _swapped_once(shot: Shot) -> Picture:
    return other_eye(shot) if _one_frame(shot) else shot.picture()


def _torn(picture: Picture, shot: Shot) -> Picture:
    if not _one_frame(shot):
        return picture
    top, bottom = np.array_split(picture, 2)
    return np.vstack([top, np.roll(bottom, (len(picture) // 20, len(picture) // 6), axis=(0, 1))])


def _wrapped(share_of_height: float) -> Effect:
    return lambda picture, shot: np.roll(picture, round(share_of_height * len(picture)), axis=0)


def _swaying(shot: Shot) -> Picture:
    swing = math.sin(1.3 * shot.elapsed)
    return fx.view(
        shot, roll_degrees=2 * swing, shift_x=0.03 * swing, shift_y=0.01 * math.sin(2 * shot.elapsed)
    )


def _near_object(picture: Picture, shot: Shot) -> Picture:
    return fx.paste(picture, "leaves", 0.4 - 0.08 * (shot.camera == "right"), 0.45, 0.3, 0.55)


def _distant(shot: Shot) -> Picture:
    """The left eye's view, with a quarter of a percent of disparity."""
    return fx.view(shot.of("left"), shift_x=-0.0025)


def _misaligned(name: str, film: fx.Film, eye: str = "right", kinds: tuple[str, ...] = _FLAT) -> Case:
    return Case(f"{eye} eye {name}", "misaligned", film=film, kinds=kinds, cameras=(eye,))


CASES = (
    _misaligned("1% lower", lowered(0.01), kinds=_BOTH),
    _misaligned("1% higher", lowered(-0.01), "left", _BOTH),
    _misaligned("rolled 1°", fx.posed(roll_degrees=1), kinds=_BOTH),
    _misaligned("rolled -1°", fx.posed(roll_degrees=-1), "left"),
    _misaligned("zoomed 2%", fx.posed(zoom=1.02), kinds=_BOTH),
    _misaligned("zoomed 2%", fx.posed(zoom=1.02), "left"),
    Case("right eye 35% darker", "mismatched", effect=fx.gain(0.65), kinds=_BOTH, cameras=("right",)),
    Case("left eye 35% darker", "mismatched", effect=fx.gain(0.65), kinds=_BOTH, cameras=("left",)),
    Case("right eye 200 ms late", "out_of_sync", film=late, kinds=_BOTH, cameras=("right",), only=is_moving),
    Case("left eye 200 ms late", "out_of_sync", film=late, kinds=_BOTH, cameras=("left",), only=is_moving),
    Case("eyes swapped", "eyes_swapped", film=other_eye, kinds=_BOTH, cameras="all", blame=(None,)),
    Case("one picture in both eyes", "no_depth", film=other_eye, kinds=_BOTH, blame=(None,)),
    Case("one eye wrapped round by half", "corrupt", signal=_wrapped(0.5), kinds=_BOTH),
    Case(
        "left eye wrapped round by a fifth", "corrupt", signal=_wrapped(0.2), kinds=_BOTH, cameras=("left",)
    ),
    Case("one eye wrapped for a second", None, signal=fx.between(2, 3, _wrapped(0.5)), kinds=_BOTH),
    Case("one swapped frame", None, film=_swapped_once, kinds=_BOTH, cameras="all"),
    Case("one torn frame", None, effect=_torn, kinds=_BOTH),
    Case("the whole rig sways", None, film=_swaying, kinds=_FLAT, cameras="all"),
    Case(
        "the whole rig is turned",
        None,
        film=fx.posed(roll_degrees=3, shift_x=0.04),
        kinds=_FLAT,
        cameras="all",
    ),
    Case("a near object", None, effect=_near_object, kinds=_FLAT, cameras="all"),
    Case("a distant scene", None, film=_distant, kinds=_FLAT, only=lambda scene: scene.settings.rectified),
    Case("convergence changed", None, film=fx.posed(shift_x=0.03), kinds=_FLAT),
)
