"""One camera of a rig against the others, and the joins of its stitched output."""

import math

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.harmless import is_unstitched
from rigwatch.agent.tools.drill.clip_encoder import lead_seconds
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot
from rigwatch.pipeline.catalog.kinds import STITCHED

_RIG = ("rig",)
_SEAM = 0.01


def moves_throughout(scene: Scene) -> bool:
    """Whether the camera that is struck sees motion on both its sides, as a delay cannot show without."""
    [camera] = Case("", None).changed(scene)

    def moving(time: float) -> bool:
        before, after = (
            cv2.resize(scene.footage[camera](time + step), (64, 36), interpolation=cv2.INTER_AREA)
            for step in (0, 0.2)
        )
        changed = cv2.absdiff(before, after).max(axis=2) > 6
        return min(changed[:, :24].sum(), changed[:, -24:].sum()) >= 2

    lead = lead_seconds(scene)
    return all(np.mean([moving(start + second) for second in range(8)]) > 0.8 for start in (lead - 8, lead))


def ghost(place: float = 0.5, width: float = 0.1) -> Effect:
    """A band that blends the panorama with a copy of itself, 1% of the width aside."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        picture, columns = picture.copy(), picture.shape[1]
        band = np.s_[:, round((place - width / 2) * columns) : round((place + width / 2) * columns)]
        picture[band] = cv2.addWeighted(
            picture[band], 0.5, np.roll(picture, round(_SEAM * columns), 1)[band], 0.5, 0
        )
        return picture

    return apply


def tear(axis: int, place: float = 0.5) -> Effect:
    """All that lies right of a join slips by 1% of the width: down for axis 0, sideways for 1."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        join, slipped = (
            round(place * picture.shape[1]),
            np.roll(picture, round(_SEAM * picture.shape[1]), axis),
        )
        return np.hstack([picture[:, :join], slipped[:, join:]])

    return apply


def _rig_turned(shot: Shot, across: float, down: float) -> Picture:
    """Both are fractions of the height, which the cameras share."""
    aspect = shot.size[1] / shot.size[0]
    return fx.view(shot, shift_x=across * aspect, shift_y=down * aspect)


def _carried(shot: Shot) -> Picture:
    return _rig_turned(shot, 0.04 * math.sin(1.9 * shot.elapsed), 0.04 * math.sin(2.7 * shot.elapsed))


def _seam(name: str, effect: Effect) -> Case:
    return Case(name, "seam", effect=effect, cameras=(STITCHED,), kinds=_RIG)


CASES = (
    Case("one camera rolled by 2°", "misaligned", film=fx.posed(roll_degrees=2), kinds=_RIG),
    Case("one camera panned by 4%", "misaligned", film=fx.posed(shift_x=0.04), kinds=_RIG),
    Case("one camera tipped by 4%", "misaligned", film=fx.posed(shift_y=-0.04), kinds=_RIG),
    Case("one camera 35% darker", "mismatched", effect=fx.gain(0.65), kinds=_RIG),
    Case(
        "one camera 200 ms late",
        "out_of_sync",
        film=lambda shot: shot.at(shot.time - 0.2).picture(),
        kinds=_RIG,
        only=moves_throughout,
    ),
    _seam("a ghost of 1%", ghost()),
    _seam("a break of 1%, down", tear(0)),
    _seam("a break of 1%, sideways", tear(1, 0.4)),
    Case(
        "the whole rig moved",
        None,
        film=lambda shot: _rig_turned(shot, 0.05, -0.06),
        cameras="all",
        kinds=_RIG,
        only=is_unstitched,
    ),
    Case("the whole rig carried", None, film=_carried, cameras="all", kinds=_RIG, only=is_unstitched),
)
