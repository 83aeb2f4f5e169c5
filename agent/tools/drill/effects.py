"""What can happen to a picture: the parts that cases are built from."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import cv2
import numpy as np

from rigwatch.agent.tools.drill.footage import Picture
from rigwatch.agent.tools.drill.scene import Effect, Shot
from rigwatch.pipeline.geometry.homography import Pose, compose

Film = Callable[[Shot], Picture]
Color = tuple[int, int, int]

_NOISE_SLACK = 1 << 20


def chain(*effects: Effect) -> Effect:
    def apply(picture: Picture, shot: Shot) -> Picture:
        for effect in effects:
            picture = effect(picture, shot)
        return picture

    return apply


def between(start: float, stop: float, effect: Effect) -> Effect:
    """Only for this part of the change, in seconds from its onset."""
    return lambda picture, shot: effect(picture, shot) if start <= shot.elapsed < stop else picture


def faded(strength: Callable[[float], float], effect: Effect) -> Effect:
    """Mixed in by a share that depends on the seconds since the onset."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        share = min(max(strength(shot.elapsed), 0.0), 1.0)
        return cv2.addWeighted(picture, 1 - share, effect(picture, shot), share, 0) if share else picture

    return apply


def view(
    shot: Shot,
    roll_degrees: float = 0,
    shear: float = 0,
    shift_x: float = 0,
    shift_y: float = 0,
    zoom: float = 1,
) -> Picture:
    """The view from another pose, with the signs and units of the measures."""
    return shot.picture(compose(Pose(roll_degrees, shear, shift_x, shift_y, zoom), shot.size[::-1]))


def posed(**pose: float) -> Film:
    """A lasting change of pose, in the terms of `view`."""
    return lambda shot: view(shot, **pose)


def gain(factor: float) -> Effect:
    return lambda picture, shot: cv2.convertScaleAbs(picture, alpha=factor)


def tint(red: float, green: float, blue: float) -> Effect:
    return lambda picture, shot: cv2.transform(picture, np.diag([red, green, blue]))


def blur(share_of_height: float) -> Effect:
    return lambda picture, shot: cv2.GaussianBlur(picture, (0, 0), share_of_height * picture.shape[0])


def to_gray(picture: Picture, shot: Shot | None = None) -> Picture:
    return cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)


def flat(color: Color) -> Effect:
    return lambda picture, shot: cv2.rectangle(
        picture.copy(), (0, 0), picture.shape[1::-1], color, cv2.FILLED
    )


def noise(sigma: float, colored: bool = False) -> Effect:
    """Fresh Gaussian noise: the same in all channels, so that σ is that of the luma, or in each its own."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        pool = _noise_pool(sigma, colored, picture.size)
        start = 3 * int(shot.random(f"noise {sigma}").integers(_NOISE_SLACK // 3))
        return cv2.add(picture, pool[start : start + picture.size].reshape(picture.shape), dtype=cv2.CV_8U)

    return apply


@lru_cache(maxsize=8)
def _noise_pool(sigma: float, colored: bool, size: int) -> np.ndarray:
    """Drawing noise costs more than encoding, so each frame takes another stretch of one long draw."""
    repeats = 1 if colored else 3
    draw = np.random.default_rng(0).standard_normal((size + _NOISE_SLACK) // repeats + 1, np.float32)
    return np.repeat(np.rint(draw * sigma).astype(np.int16), repeats)


def text(words: Callable[[Shot], str], x: float, y: float, height: float = 0.04) -> Effect:
    """White letters with a dark rim. Their place and height are fractions of the picture."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        picture, (rows, columns) = picture.copy(), picture.shape[:2]
        scale = min(rows, columns * 9 / 16) * height / 22
        left, bottom = round(x * columns), round(y * rows)
        for offset, color in ((1, (0, 0, 0)), (-1, (0, 0, 0)), (0, (255, 255, 255))):
            origin = left + offset, bottom + offset
            cv2.putText(picture, words(shot), origin, cv2.FONT_HERSHEY_SIMPLEX, scale, color, 2, cv2.LINE_AA)
        return picture

    return apply


clock = text(
    lambda shot: f"2025-03-14 09:{26 + int(shot.time) // 60:02}:{int(shot.time) % 60:02}", 0.02, 0.07
)
caption = text(lambda shot: "CAM 07  North entrance, level 2", 0.02, 0.96)


@cache
def texture(name: str, size: tuple[int, int]) -> Picture:
    """A surface of this width and height: `cloth`, `leaves`, `cardboard` or `lorry`."""
    rng = np.random.default_rng(len(name))

    def blotches(across: int) -> np.ndarray:
        cells = rng.standard_normal((max(2, across * size[1] // size[0]), across), np.float32)
        return cv2.resize(cells, size, interpolation=cv2.INTER_CUBIC)

    y, x = np.mgrid[: size[1], : size[0]] / size[0]
    if name == "cloth":
        color, shade = (70, 85, 130), 0.2 * np.sin(260 * x) * np.sin(260 * y) + 0.15 * blotches(12)
    elif name == "leaves":
        color, shade = (70, 115, 50), 0.35 * np.sign(blotches(30)) + 0.15 * blotches(120)
    elif name == "cardboard":
        color, shade = (160, 125, 85), 0.06 * blotches(8) + 0.05 * blotches(160)
    else:
        color, shade = (175, 180, 190), -0.4 * (np.sin(60 * x) > 0.9) - 0.55 * (blotches(14) > 0.9)
    return np.clip((1 + shade[..., None]) * color, 0, 255).astype(np.uint8)


def paste(
    picture: Picture, surface: Color | str, left: float, top: float, width: float, height: float
) -> Picture:
    """Lay a flat colour or a `texture` over a part of the picture, given in fractions. It may stick out."""
    rows, columns = picture.shape[:2]
    x, y = round(left * columns), round(top * rows)
    part = (picture := picture.copy())[
        max(y, 0) : max(y + math.ceil(height * rows), 0), max(x, 0) : max(x + math.ceil(width * columns), 0)
    ]
    if isinstance(surface, str):
        part[:] = texture(surface, (columns, rows))[max(-y, 0) :, max(-x, 0) :][: len(part), : part.shape[1]]
    else:
        part[:] = surface
    return picture


def cover(surface: Color | str, left: float, top: float, width: float, height: float) -> Effect:
    return lambda picture, shot: paste(picture, surface, left, top, width, height)


def crossing(surface: Color | str, width: float, height: float, seconds: float, every: float) -> Effect:
    """Something that passes along the bottom from left to right, again and again."""

    def apply(picture: Picture, shot: Shot) -> Picture:
        left = shot.elapsed % every / seconds * (1 + width) - width
        return paste(picture, surface, left, 1 - height, width, height)

    return apply


def lit(picture: Picture, light: np.ndarray) -> Picture:
    """The picture under uneven light: a small map of factors up to 4, stretched over it."""
    factors = cv2.resize(np.clip(light * 64, 0, 255).astype(np.uint8), picture.shape[1::-1])
    return cv2.multiply(picture, cv2.cvtColor(factors, cv2.COLOR_GRAY2RGB), scale=1 / 64)


def spot(x: float, y: float, radius: float) -> np.ndarray:
    """A small map for `lit` that is 1 at this place and falls away as a Gaussian."""
    rows, columns = np.ogrid[0:1:36j, 0:1:64j]
    return np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * radius**2))


def glow(picture: Picture, light: np.ndarray) -> Picture:
    """The picture with stray light added: a small map of grey levels, stretched over it."""
    levels = cv2.resize(np.clip(light, 0, 255).astype(np.uint8), picture.shape[1::-1])
    return cv2.add(picture, cv2.cvtColor(levels, cv2.COLOR_GRAY2RGB))
