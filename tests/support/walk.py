"""A walk along a generated street, with true parallax, fed straight to a `first_person` monitor."""

import copy
import math
from functools import cache

import cv2
import numpy as np

from tests.support.feeding import Camera

SIZE = (384, 216)
_WORLD = (1536, 400)
_KERB = 270


@cache
def _grain():
    return np.random.default_rng(0).standard_normal((3 * SIZE[1], 3 * SIZE[0]), np.float32) * 1.5


def _blotches(rng, across):
    cells = rng.standard_normal((across * _WORLD[1] // _WORLD[0], across), np.float32)
    return cv2.resize(cells, _WORLD, interpolation=cv2.INTER_CUBIC)


@cache
def world(name):
    """`street` has upright edges, and `heath` has no straight ones."""
    rng = np.random.default_rng(len(name))
    picture = 120 + 20 * _blotches(rng, 40) + 20 * np.sign(_blotches(rng, 260)) + 8 * _blotches(rng, 700)
    if name == "street":
        picture[:_KERB] = 130 + (picture[:_KERB] - 120) / 5
        for _ in range(420):
            x, y, width, height = rng.integers((0, 0, 8, 14), (_WORLD[0], _KERB - 20, 40, 60))
            picture[y : min(y + height, _KERB), x : x + width] = rng.integers(30, 220)
    return cv2.GaussianBlur(np.clip(picture, 0, 255).astype(np.uint8), (0, 0), 0.6)


def view(time, name="street", roll=0.0, shear=0.0, shift=(0.0, 0.0), speed=20.0, sway=1.0):
    """Roll and shear are made without rigwatch's own geometry, so that a wrong sign there shows."""
    centre = (np.array(SIZE) - 1) / 2
    turned = cv2.getRotationMatrix2D((0, 0), roll + sway * math.sin(5.5 * time), 1)[:, :2]
    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - side / 2 + 0.5 for side in SIZE))
    back = np.linalg.inv(turned @ np.array([[1, shear], [0, 1]])).astype(np.float32)
    x, y = cv2.split(cv2.transform(cv2.merge([x, y]), back))
    y += _WORLD[1] / 2 + 2 * sway * math.sin(11 * time) - shift[1] * SIZE[0]
    # The ground is nearer than the houses, and slides by faster.
    travel = speed * 4 * math.sin(time / 4) * np.maximum(y - _KERB, 0) / 150
    x += travel + centre[0] + speed * time - shift[0] * SIZE[0]
    return cv2.remap(world(name), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


def with_grain(picture, time):
    y, x = np.random.default_rng(round(time * 1000)).integers(0, SIZE[::-1])
    grain = _grain()[y : y + picture.shape[0], x : x + picture.shape[1]]
    return cv2.add(picture, grain, dtype=cv2.CV_8U)


class Walker(Camera):
    name, kind = "body", "first_person"

    def __init__(self, fps=12, state=None, **settings):
        super().__init__(fps, state, **settings)

    def add_noise(self, picture):
        return with_grain(picture, self.time)


@cache
def _settled(name):
    return Walker().show(lambda time: view(time, name), 11)


def settled(name="street"):
    """A walker that has learned its baseline in the first 11 s."""
    return copy.deepcopy(_settled(name))
