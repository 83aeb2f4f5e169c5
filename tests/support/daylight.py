"""A day's light on a picture of 320 by 180."""

import math

import cv2
import numpy as np

HOUR = 3600
_COLUMNS, _ROWS = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in (320, 180)))
_LAMP = (0.35 + 0.5 * np.exp(-(_COLUMNS**2) - _ROWS**2)).astype(np.float32)


def lit(picture, time):
    """From noon: a shadow that crosses, a warm dusk, infrared from 19:00 to 05:00, and dawn."""
    picture = np.float32(picture)
    sun = math.cos(2 * math.pi * time / (24 * HOUR))
    if sun < -0.26:
        infrared = picture @ np.array([0.4, 0.9, -0.3], np.float32) * _LAMP
        return cv2.GaussianBlur(infrared, (0, 0), 0.4)
    shadow = 1 - 0.45 * np.clip(8 * (_COLUMNS + 0.3 * _ROWS - math.sin(time / (3 * HOUR))), 0, 1) * max(
        sun, 0
    )
    light = 0.2 + 0.8 * (sun + 0.26) / 1.26
    warmth = np.diag([1, 0.85 + 0.15 * light, 0.65 + 0.35 * light])
    return cv2.transform(picture * cv2.merge([shadow * light] * 3), warmth)
