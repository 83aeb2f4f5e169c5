"""A room papered with photos, seen from anywhere in it as an equirectangular picture with true parallax."""

from functools import cache

import cv2
import numpy as np

from rigwatch.pipeline.geometry import sphere
from tests.support.scenes import photo

_LOW, _HIGH = np.float32([-4, -1.5, -5]), np.float32([4, 2.5, 5])
_SIDE = 256


@cache
def _paper():
    china, flower = photo("china"), photo("flower")
    walls = [
        china[:, :360],
        china[::-1, 280:],
        china[100:, 200:],
        flower[:, 140:500],
        china[:, ::-1],
        china[120:, :300],
    ]
    return np.vstack([cv2.resize(wall, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA) for wall in walls])


def room(place=(0, 0, 0), turn=None, eye=0.0, width=640):
    """RGB from this place in metres, with the scene turned by a `sphere.rotation`.

    `eye` is the radius of omnistereo: negative for the left eye.
    """
    rays = sphere.grid_directions((width // 2, width))
    sideways = np.stack([rays[..., 2], np.zeros_like(rays[..., 0]), -rays[..., 0]], axis=-1) * np.float32(eye)
    if turn is not None:
        rays, sideways = rays @ turn.astype(np.float32), sideways @ turn.astype(np.float32)
    origins = np.float32(place) + sideways
    reach = (np.where(rays > 0, _HIGH, _LOW) - origins) / np.where(rays == 0, np.float32(-1e-9), rays)
    axis = reach.argmin(axis=-1)
    hits = (origins + rays * np.take_along_axis(reach, axis[..., None], -1) - _LOW) / (_HIGH - _LOW)
    wall = 2 * axis + (np.take_along_axis(rays, axis[..., None], -1)[..., 0] > 0)
    across = np.where(axis == 0, hits[..., 2], hits[..., 0]) * (_SIDE - 1)
    down = np.where(axis == 1, hits[..., 2], 1 - hits[..., 1]) * (_SIDE - 1) + (wall * _SIDE).astype(
        np.float32
    )
    return cv2.GaussianBlur(cv2.remap(_paper(), across, down, cv2.INTER_LINEAR), (3, 3), 0.5)


def walk(time):
    """The place and turn of a camera that is carried round the room at about 1 m/s, swaying as it goes."""
    angle = time * 2 * np.pi / 16
    place = 2.2 * np.cos(angle), 0.04 * np.sin(8 * angle), 3 * np.sin(angle)
    return place, sphere.rotation(np.degrees(angle), 2 * np.sin(5 * angle), 2.5 * np.sin(7 * angle))


def walking(fps, eye=0.0):
    """The walk as footage. One round of 16 s is drawn, and then repeats."""

    @cache
    def picture(frame):
        return room(*walk(frame / fps), eye=eye)

    return lambda time: picture(round(time * fps) % (16 * fps))
