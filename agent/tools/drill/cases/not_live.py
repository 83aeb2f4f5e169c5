"""Video that is old, wholly or in part, and live scenes that repeat themselves."""

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.cases.harmless import stilled
from rigwatch.agent.tools.drill.cases.picture import freeze
from rigwatch.agent.tools.drill.footage import Picture, sample_photo
from rigwatch.agent.tools.drill.scene import Case, Coded, Effect, Scene, Shot

_LOOP_SECONDS = 6
_ODD_LOOP_SECONDS = 5.4
"""No whole number of keyframe intervals, so that the encoder never codes the same picture alike."""
_LOOP_FOUND_WITHIN = 15.0
_LIMIT_SECONDS = 15.0
_JOIN_KINDS = ("camera", "panorama")


def _repeat_packets(coded: list[Coded], rng: np.random.Generator) -> list[Coded]:
    first = next(index for index, each in enumerate(coded) if each.keyframe)
    loop = [each for each in coded[first:] if each.time < coded[first].time + _LOOP_SECONDS - 1e-3]
    replayed = (loop[index % len(loop)]._replace(time=each.time) for index, each in enumerate(coded[first:]))
    return [*coded[:first], *replayed]


def _replay(picture: Picture, shot: Shot) -> Picture:
    """The last seconds before the onset, with their sensor noise."""
    fps = shot.scene.fps
    frames = round(_ODD_LOOP_SECONDS * fps)
    back = (round(shot.elapsed * fps) // frames + 1) * frames
    old = shot.at(shot.time - back / fps)
    return fx.noise(shot.scene.noise)(old.picture(), old) if shot.scene.noise else old.picture()


def _has_motion(scene: Scene) -> bool:
    """A loop that was encoded again is known by its cut, and a still scene has none."""
    pairs = ((footage(7.6), footage(13.0)) for footage in scene.footage.values())
    return all(np.mean(cv2.absdiff(*pair) > 24) > 0.01 for pair in pairs)


def _frozen_between(left: float, right: float) -> Effect:
    def apply(picture: Picture, shot: Shot) -> Picture:
        columns = slice(round(left * picture.shape[1]), round(right * picture.shape[1]))
        picture = picture.copy()
        picture[:, columns] = freeze(picture, shot)[:, columns]
        return picture

    return apply


def _fan(picture: Picture, shot: Shot) -> Picture:
    picture, (rows, columns) = picture.copy(), picture.shape[:2]
    for blade in range(3):
        angle = 240 * shot.elapsed + 120 * blade
        cv2.ellipse(picture, (columns // 2, rows // 3), (rows // 4,) * 2, angle, 0, 50, (40, 40, 40), -1)
    return picture


def _escalator(picture: Picture, shot: Shot) -> Picture:
    picture, (rows, columns) = picture.copy(), picture.shape[:2]
    steps = (np.arange(rows) / rows * 9 + shot.elapsed) % 1
    picture[:, columns * 2 // 5 : columns * 3 // 5] = (70 + 110 * steps)[:, None, None]
    return picture


def _advert(picture: Picture, shot: Shot) -> Picture:
    """A screen that plays a loop with a cut, and lights the room as it does."""
    phase, (rows, columns) = shot.elapsed % _LOOP_SECONDS / _LOOP_SECONDS, picture.shape[:2]
    left, size = round(300 * phase), (columns * 2 // 5, rows * 2 // 5)
    picture = cv2.convertScaleAbs(picture, alpha=1 + 0.04 * phase)
    picture[: size[1], : size[0]] = cv2.resize(sample_photo("flower")[100:300, left : left + 320], size)
    return picture


def _repeating(name: str, effect: Effect) -> Case:
    return Case(name, None, effect=effect, prepare=stilled, kinds=("camera",), seconds=20.5, ends=False)


CASES = (
    Case(
        "a loop of packets",
        "frozen",
        packets=_repeat_packets,
        delay=1 + _LOOP_SECONDS,
        seconds=19,
        within=_LOOP_FOUND_WITHIN,
    ),
    Case(
        "a loop, encoded again",
        "frozen",
        signal=_replay,
        only=_has_motion,
        seconds=15,
        within=_LOOP_FOUND_WITHIN,
    ),
    Case("the right half frozen", "frozen", signal=_frozen_between(0.5, 1), kinds=_JOIN_KINDS),
    Case("the front lens frozen", "frozen", signal=_frozen_between(0.25, 0.75), kinds=("panorama",)),
    Case("15 s behind", "delayed", late=lambda elapsed: _LIMIT_SECONDS),
    Case(
        "falling behind by a second each second",
        "delayed",
        late=lambda elapsed: elapsed,
        delay=15,
        seconds=20,
    ),
    Case(
        "a burst after a stall of 15 s",
        None,
        late=lambda elapsed: max(_LIMIT_SECONDS - 0.75 * elapsed, 0),
        seconds=20,
    ),
    _repeating("a fan", _fan),
    _repeating("an escalator", _escalator),
    _repeating("a screen that plays a loop", _advert),
    Case(
        "half of the view dimmed",
        None,
        effect=lambda picture, shot: fx.lit(picture, np.repeat([[0.7, 1]], 32, 1)),
        kinds=("camera",),
    ),
)
