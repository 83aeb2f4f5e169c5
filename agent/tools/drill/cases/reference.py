"""Harm that is done between a reference stream and the stream that is watched."""

from typing import Any

import cv2

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Case, Effect, Shot


def _through_smaller_size(picture: Picture, shot: Shot) -> Picture:
    smaller = cv2.resize(picture, None, fx=2 / 3, fy=2 / 3, interpolation=cv2.INTER_AREA)
    return cv2.resize(smaller, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)


def _half_a_second_late(shot: Shot) -> Picture:
    """By whole frames. Half a frame would round now up and now down, which is judder."""
    return shot.at(shot.time - round(shot.scene.fps / 2) / shot.scene.fps).picture()


def _harm(name: str, signal: Effect) -> Case:
    return Case(f"{name} after the reference", "degraded", signal=signal, with_reference=True)


def _harmless(name: str, **change: Any) -> Case:
    return Case(f"{name} against the reference", None, cameras="all", with_reference=True, **change)


CASES = (
    Case("QP 42 after the reference", "degraded", encoder={"qp": "42"}, with_reference=True),
    _harm("blur of 0.6%", fx.blur(0.006)),
    _harm("noise of σ 15", fx.noise(15)),
    _harm("a colour cast", fx.tint(1.25, 0.8, 1.25)),
    _harmless("untouched"),
    _harmless("CRF 28", encoder={"crf": "28"}),
    _harmless("scaled down and up", signal=_through_smaller_size),
    _harmless("a logo", signal=fx.text(lambda shot: f"LIVE {shot.time:05.1f}", 0.05, 0.1, 0.06)),
    _harmless("dropped frames", keep=lambda index, scene: index % 7 != 3),
    _harmless("half a second more delay", film=_half_a_second_late),
)
