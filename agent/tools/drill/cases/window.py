"""What settles on a camera's window, and the light and air that look like it."""

from functools import cache

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot

_MINUTE = 60.0
_SECONDS = 21.5
_DROPS = 40
_LIT = 240


def _mist(share: float) -> Effect:
    """It scatters this share of the scene's light, and a little more."""

    def effect(picture: Picture, shot: Shot) -> Picture:
        glow = cv2.resize(cv2.resize(picture, (4, 3), interpolation=cv2.INTER_AREA), picture.shape[1::-1])
        return cv2.addWeighted(picture, 1 - share, glow, share, 35 * share)

    return effect


@cache
def _drops(width: int, height: int) -> np.ndarray:
    """How much of each pixel is a drop's own light."""
    rng, shares = np.random.default_rng(0), np.zeros((height, width), np.float32)
    for x, y, radius, share in rng.uniform((0, 0, 0.02, 0.3), (1, 1, 0.06, 0.7), (_DROPS, 4)):
        cv2.circle(shares, (int(x * width), int(y * height)), int(radius * width), share, -1)
    return cv2.GaussianBlur(shares, (0, 0), 0.006 * width) + 0.3 * cv2.GaussianBlur(
        shares, (0, 0), 0.04 * width
    )


def _lit_drops(picture: Picture, shot: Shot) -> Picture:
    shares = _drops(picture.shape[1], picture.shape[0])
    return cv2.blendLinear(picture, np.full_like(picture, _LIT), 1 - shares, shares)


def _thrown_back(picture: Picture, shot: Shot) -> Picture:
    """The exposure answers the camera's own lamp, and the scene sinks behind it."""
    return fx.glow(cv2.convertScaleAbs(picture, alpha=0.45), 60 + 110 * fx.spot(0.3, 0.6, 0.5))


def _rests(scene: Scene) -> bool:
    """A veil is found only against a learned view. Of the other kinds' scenes, photos give one."""
    return scene.kind == "camera" or scene.noise > 0


def _veil(name: str, effect: Effect) -> Case:
    return Case(name, "hazy", effect=effect, only=_rests, seconds=_SECONDS, within=_MINUTE)


CASES = (
    _veil("mist on the window", _mist(0.7)),
    _veil("lit drops", _lit_drops),
    _veil("the lamp thrown back", _thrown_back),
    Case("a thin haze", None, effect=_mist(0.2), kinds=("camera",), seconds=_SECONDS),
    Case("a puff of steam", None, effect=fx.between(0, 4, _mist(0.7)), kinds=("camera",)),
)
