"""Directions on the sphere, equirectangular pictures, and the 20 viewports.

Longitude is 0 at the picture's centre and grows to the right; latitude grows upwards. A direction is a unit
vector with x to the right of the centre, y up and z forward.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import cv2
import numpy as np

UP = np.array([0.0, 1.0, 0.0])

WORKING_SIZE = (640, 320)
"""The width and height at which live pictures are compared. Stored baselines depend on it."""
MIDDLE_LATITUDE = 54.0
"""Beyond it lie the stretched poles, the tripod and the logo that hides it."""

_POINTS_ON_EQUATOR = 8
_WIDEST_CACHED = 2048
"""The maps of an 8K picture would hold on to 600 MB."""


@dataclass(frozen=True, slots=True)
class Viewport:
    """The centre, in degrees, of a square view of 90°."""

    longitude: float
    latitude: float


def _ring(latitude: float) -> list[Viewport]:
    count = max(1, math.floor(_POINTS_ON_EQUATOR * math.cos(math.radians(latitude)) + 1e-9))
    return [Viewport((360 * index / count + 180) % 360 - 180, latitude) for index in range(count)]


VIEWPORTS = tuple(viewport for latitude in (0, 45, -45, 90, -90) for viewport in _ring(latitude))
"""Fitted models depend on this order."""


def direction(longitude: np.ndarray | float, latitude: np.ndarray | float) -> np.ndarray:
    """Unit vectors, along a new last axis, for angles in degrees."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(lat) * np.sin(lon), np.sin(lat), np.cos(lat) * np.cos(lon)], axis=-1)


def angles(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes, in degrees, of vectors of any length."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z)))


def to_directions(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The directions of (x, y) positions in a picture of this (height, width)."""
    x, y = np.moveaxis(points, -1, 0)
    return direction(((x + 0.5) / shape[1] - 0.5) * 360, (0.5 - (y + 0.5) / shape[0]) * 180)


def to_points(directions: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The (x, y) positions of directions in a picture of this (height, width)."""
    longitude, latitude = angles(directions)
    x, y = (longitude / 360 + 0.5) * shape[1] - 0.5, (0.5 - latitude / 180) * shape[0] - 0.5
    return np.stack([x, y], axis=-1).astype(np.float32)


def middle_latitudes(shape: tuple[int, ...]) -> np.ndarray:
    """Which pixels lie within `MIDDLE_LATITUDE` of the equator."""
    latitudes = (0.5 - (np.arange(shape[0]) + 0.5) / shape[0]) * 180
    return np.broadcast_to((np.abs(latitudes) < MIDDLE_LATITUDE)[:, None], shape[:2])


def grid_directions(shape: tuple[int, ...]) -> np.ndarray:
    """The direction of each pixel, as (height, width, 3)."""
    x, y = np.meshgrid(np.arange(shape[1], dtype=np.float32), np.arange(shape[0], dtype=np.float32))
    return to_directions(np.stack([x, y], axis=-1), shape)


@cache
def working_directions() -> np.ndarray:
    return grid_directions(WORKING_SIZE[::-1])


def rotation(yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0) -> np.ndarray:
    """The matrix that turns the scene at the centre right, then up, then counter-clockwise, in degrees."""
    turns = ((0, 0, roll), (-pitch, 0, 0), (0, yaw, 0))
    about_z, about_x, about_y = (cv2.Rodrigues(np.radians(np.array(turn, float)))[0] for turn in turns)
    return about_z @ about_x @ about_y


def tilt_degrees(matrix: np.ndarray) -> float:
    """How far a rotation takes the vertical from itself. Turning about the vertical gives 0."""
    return math.degrees(math.acos(min(max(float(matrix[1, 1]), -1.0), 1.0)))


def turn_degrees(matrix: np.ndarray) -> float:
    """The angle of a rotation, whatever its axis."""
    return math.degrees(float(np.linalg.norm(cv2.Rodrigues(matrix)[0])))


def sampling_map(directions: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """What `sample` needs to read a picture of this shape in these (rows, columns, 3) directions."""
    points = to_points(directions, shape)
    np.clip(points[..., 1], 0, shape[0] - 1, out=points[..., 1])
    return points


def turned_map(directions: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """As `sampling_map(directions @ matrix, shape)` for float32, good to 0.01° and several times as fast."""
    x, y, z = cv2.split(cv2.transform(directions, matrix.T))
    level, longitude = cv2.cartToPolar(-z, -x)
    from_north = cv2.phase(y, level)
    columns = longitude * np.float32(shape[1] / math.tau) - np.float32(0.5)
    rows = from_north * np.float32(shape[0] / math.pi) - np.float32(0.5)
    return cv2.merge([columns, np.clip(rows, 0, shape[0] - 1)])


def sample(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Read a picture bilinearly through a `sampling_map`, wrapping around at the sides."""
    return cv2.remap(picture, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


def rotation_map(matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The `sampling_map` that takes what lies in direction d to `matrix @ d`."""
    return sampling_map(grid_directions(shape) @ matrix.astype(np.float32), shape)


def rotate(picture: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The picture with its scene turned by a `rotation`."""
    return sample(picture, rotation_map(matrix, picture.shape))


def view_directions(viewport: Viewport, side: int) -> np.ndarray:
    """The direction of each pixel of a view, as (side, side, 3) vectors that end on its plane."""
    steps = 2 * (np.arange(side, dtype=np.float32) + 0.5) / side - 1
    right, up = np.meshgrid(steps, -steps)
    plane = np.stack([right, up, np.ones_like(up)], axis=-1)
    return plane @ _orientation(viewport).T.astype(np.float32)


def viewport_map(viewport: Viewport, shape: tuple[int, ...]) -> np.ndarray:
    """The `sampling_map` of a view whose side is a quarter of the picture's width.

    For smaller views, shrink the picture by area averaging first.
    """
    build = _viewport_map if shape[1] <= _WIDEST_CACHED else _viewport_map.__wrapped__
    return build(viewport, shape[0], shape[1])


@lru_cache(maxsize=2 * len(VIEWPORTS))
def _viewport_map(viewport: Viewport, height: int, width: int) -> np.ndarray:
    return sampling_map(view_directions(viewport, width // 4), (height, width))


def _orientation(viewport: Viewport) -> np.ndarray:
    return rotation(yaw=viewport.longitude) @ rotation(pitch=viewport.latitude)
