"""A small renderer of upright pictures on level ground. Depth is real, so stereo and 360° views are too.

Metres: x to the right, z forward, heights from the ground. Every column of a level camera's picture looks
in one compass direction, so a wall is met once for each column, not for each pixel.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

Point = tuple[float, float]


class Texture:
    """An RGBA picture at several sizes, so that it does not alias from afar."""

    def __init__(self, picture: np.ndarray) -> None:
        self.levels = [cv2.cvtColor(picture, cv2.COLOR_RGBA2mRGBA)]
        while min(self.levels[-1].shape[:2]) >= 8:
            self.levels.append(
                cv2.resize(self.levels[-1], None, fx=0.7, fy=0.7, interpolation=cv2.INTER_AREA)
            )

    def at_height(self, rows: float) -> np.ndarray:
        return next((level for level in self.levels if len(level) <= 1.3 * rows), self.levels[-1])


@dataclass(frozen=True)
class Wall:
    left: Point
    right: Point
    height: float
    texture: Texture


def cutout(place: Point, height: float, texture: Texture) -> Wall:
    """A flat figure that faces the middle of the ground."""
    rows, columns = texture.levels[0].shape[:2]
    reach = height * columns / rows / 2 / math.hypot(*place)
    (x, z), dx, dz = place, place[1] * reach, -place[0] * reach
    return Wall((x - dx, z - dz), (x + dx, z + dz), height, texture)


@dataclass(frozen=True)
class Rays:
    origins: np.ndarray
    """(x, z) for each column."""
    headings: np.ndarray
    """Unit (x, z) for each column."""
    slopes: np.ndarray
    """The rise for each metre over the ground, for each pixel."""
    height: float
    focal: float
    """Pixels for each radian."""

    @classmethod
    def pinhole(
        cls,
        size: tuple[int, int],
        place: Point,
        yaw: float,
        field: float,
        height: float = 1.7,
        horizon: float = 0.64,
        curved: bool = False,
    ) -> Rays:
        """Angles are in degrees, `horizon` is a fraction from the top, and `curved` makes a cylinder."""
        half = math.radians(field / 2)
        focal = size[0] / 2 / (half if curved else math.tan(half))
        across = (np.arange(size[0]) - (size[0] - 1) / 2) / focal
        angles = across if curved else np.arctan(across)
        rises = (horizon * size[1] - np.arange(size[1]) - 0.5) / focal
        slopes = np.outer(rises, np.ones(size[0]) if curved else np.cos(angles)).astype(np.float32)
        headings = _headings(math.radians(yaw) + angles)
        return cls(np.tile(np.array(place, np.float32), (size[0], 1)), headings, slopes, height, focal)

    @classmethod
    def sphere(cls, width: int, eye: float = 0.0) -> Rays:
        """Equirectangular, from the middle. In every direction, the eye is this far to the right."""
        headings = _headings((np.arange(width) + 0.5) / width * math.tau - math.pi)
        latitudes = (0.5 - (np.arange(width // 2) + 0.5) / (width // 2)) * math.pi
        slopes = np.repeat(np.tan(latitudes).astype(np.float32)[:, None], width, axis=1)
        return cls(
            headings[:, ::-1] * np.array([eye, -eye], np.float32), headings, slopes, 1.7, width / math.tau
        )


def _headings(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.sin(angles), np.cos(angles)], axis=1).astype(np.float32)


def draw_ground_and_sky(rays: Rays, ground: Texture, metres: float, sky: np.ndarray) -> np.ndarray:
    """`ground` covers a square of this many metres. `sky` is a dome seen from below, its rim the horizon."""
    distance = rays.height / np.maximum(-rays.slopes, 0.03)
    x, z = (rays.origins[:, axis] + distance * rays.headings[:, axis] for axis in (0, 1))

    def look_down(level: np.ndarray) -> np.ndarray:
        columns, rows = ((0.5 + each / metres) * len(level) - 0.5 for each in (x, -z))
        return cv2.remap(level, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)[..., :3]

    near, far = (ground.at_height(metres * rays.focal / reach) for reach in (5, 40))
    share = np.clip((distance / rays.height - 2) / 5, 0, 1)
    picture = cv2.blendLinear(look_down(near), look_down(far), 1 - share, share)
    radius = (np.sqrt(rays.slopes**2 + 1) - rays.slopes).clip(0, 1) * (len(sky) / 2 - 1)
    columns, rows = (len(sky) / 2 + radius * rays.headings[:, axis] for axis in (0, 1))
    return cv2.copyTo(
        cv2.remap(sky, columns, rows, cv2.INTER_LINEAR), (rays.slopes > 0).view(np.uint8), picture
    )


def draw_walls(picture: np.ndarray, rays: Rays, walls: Iterable[Wall]) -> np.ndarray:
    """Onto a copy of the picture, in the order given: the nearest must come last."""
    picture = picture.copy()
    for wall in walls:
        span, offset = np.subtract(wall.right, wall.left), wall.left - rays.origins
        facing = _cross(rays.headings, span) + 1e-12
        distance, along = _cross(offset, span) / facing, _cross(offset, rays.headings) / facing
        seen = np.flatnonzero((distance > 0) & (along > -0.001) & (along < 1.001))
        # In a 360° picture a wall can leave at one side and come in at the other.
        for run in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1) if len(seen) else ():
            columns = slice(run[0], run[-1] + 1)
            _paint(
                picture[:, columns], rays, columns, wall, distance[columns].astype(np.float32), along[columns]
            )
    return picture


def _paint(
    part: np.ndarray, rays: Rays, columns: slice, wall: Wall, distance: np.ndarray, along: np.ndarray
) -> None:
    down = 1 - (rays.height + rays.slopes[:, columns] * distance) / wall.height
    rows = np.flatnonzero(((down > -0.02) & (down < 1.02)).any(axis=1))
    if len(rows):
        part, down = part[rows[0] : rows[-1] + 1], down[rows[0] : rows[-1] + 1]
        level = wall.texture.at_height(wall.height * rays.focal / np.quantile(distance, 0.2))
        x = np.tile(np.float32(along.clip(0, 1) * (level.shape[1] - 1)), (len(down), 1))
        paint = cv2.remap(level, x, (down * len(level) - 0.5).clip(-2, len(level) + 1), cv2.INTER_LINEAR)
        clear = cv2.cvtColor(255 - paint[..., 3], cv2.COLOR_GRAY2RGB)
        part[:] = cv2.add(cv2.multiply(part, clear, scale=1 / 255), cv2.cvtColor(paint, cv2.COLOR_RGBA2RGB))


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
