"""Faults of the picture that any camera can have, each at the mildest strength that must be caught."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Scene, Shot

_CLIPPED = 250


def freeze(picture: Picture, shot: Shot) -> Picture:
    """The picture of the onset, with that moment's sensor noise."""
    held = shot.at(shot.time - shot.elapsed)
    return fx.noise(shot.scene.noise)(held.picture(), held) if shot.scene.noise else held.picture()


def clipping_half(brighten: Callable[[Picture, float], Picture]) -> Effect:
    """Brighten by just as much as newly clips half of the picture."""

    def clipped(picture: Picture) -> float:
        return float(np.mean(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) >= _CLIPPED))

    def apply(picture: Picture, shot: Shot) -> Picture:
        sample = cv2.resize(picture, (64, 36), interpolation=cv2.INTER_NEAREST)
        wanted, low, high = min(clipped(sample) + 0.5, 0.97), 1.0, 64.0
        for _ in range(9):
            middle = (low * high) ** 0.5
            low, high = (low, middle) if clipped(brighten(sample, middle)) >= wanted else (middle, high)
        return brighten(picture, high)

    return apply


def _expose(picture: Picture, factor: float) -> Picture:
    return cv2.convertScaleAbs(picture, alpha=factor)


def _glare(picture: Picture, factor: float) -> Picture:
    return fx.glow(picture, 40 * (factor - 1) * fx.spot(0.65, 0.35, 0.25))


def _hand(picture: Picture, shot: Shot) -> Picture:
    """Out of focus, and not held quite still."""
    edge = 0.41 + 0.01 * np.sin(2.3 * shot.elapsed)
    rows, columns = np.mgrid[0:1:36j, 0:1:64j]
    hidden = np.clip(0.5 + (edge - (1 - columns) + 0.25 * (rows - 0.5)) / 0.05, 0, 1).astype(np.float32)
    hidden = cv2.resize(hidden, picture.shape[1::-1])
    return cv2.blendLinear(picture, fx.flat((96, 58, 46))(picture, shot), 1 - hidden, hidden)


def with_clock(scene: Scene) -> Scene:
    return replace(scene, overlay=fx.chain(fx.clock, fx.caption))


def _covered(name: str, effect: Effect) -> Case:
    return Case(f"40% covered: {name}", "obstructed", effect=effect, signal=fx.noise(1.5))


no_signal = fx.text(lambda shot: "NO SIGNAL", 0.37, 0.53, 0.07)
stuck_filter = fx.tint(1.25, 0.8, 1.25)

CASES = (
    Case("frozen, re-encoded", "frozen", signal=freeze),
    Case("frozen under a ticking clock", "frozen", signal=freeze, prepare=with_clock),
    Case("blank: black", "blank", signal=fx.flat((0, 0, 0))),
    Case("blank: white", "blank", signal=fx.flat((255, 255, 255))),
    Case("blank: noisy grey", "blank", signal=fx.chain(fx.flat((120, 120, 120)), fx.noise(2))),
    Case("blank: blue with a caption", "blank", signal=fx.chain(fx.flat((0, 0, 200)), no_signal)),
    Case("blank: black under a clock", "blank", signal=fx.flat((0, 0, 0)), prepare=with_clock),
    Case("a tenth of the brightness", "dark", signal=fx.gain(0.1)),
    Case("a tenth of the light, with noise", "dark", effect=fx.gain(0.1), signal=fx.noise(2)),
    Case("half clipped by exposure", "overexposed", effect=clipping_half(_expose)),
    Case("half clipped by glare", "overexposed", effect=clipping_half(_glare)),
    Case("blur of 0.6%", "blurred", signal=fx.blur(0.006)),
    Case(
        "blur of 0.6% under a clock", "blurred", effect=fx.blur(0.006), signal=fx.noise(2), prepare=with_clock
    ),
    Case("far out of focus", "blurred", effect=fx.blur(0.03), signal=fx.noise(1.5), kinds=("camera",)),
    _covered("dark tape, left", fx.cover((28, 28, 30), 0, 0, 0.4, 1)),
    _covered("paper, top", fx.cover((205, 200, 190), 0, 0, 1, 0.4)),
    _covered("cloth, right", fx.cover("cloth", 0.6, 0, 0.4, 1)),
    _covered("leaves, bottom", fx.cover("leaves", 0, 0.6, 1, 0.4)),
    _covered("cardboard, centre", fx.cover("cardboard", 0.184, 0.184, 0.633, 0.633)),
    _covered("a hand", _hand),
    Case("noise of 15", "noisy", signal=fx.noise(15)),
    Case("noise of 15 in each colour", "noisy", signal=fx.noise(15, colored=True)),
    Case("stuck infrared filter", "color_shift", effect=stuck_filter, only=lambda scene: not scene.gray),
)
