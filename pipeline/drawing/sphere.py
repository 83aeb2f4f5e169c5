"""A 360° picture with its viewports' scores and its horizon drawn on it."""

import cv2
import numpy as np

from rigwatch.pipeline.geometry import sphere
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.vision.viewport_scores import SphereReading

_SIZE = (960, 480)
_SHAPE = _SIZE[::-1]
_WHITE, _BLACK, _YELLOW = (255, 255, 255), (0, 0, 0), (255, 220, 0)
_GRADES = ((0.8, (20, 120, 60)), (0.6, (190, 120, 0)), (0.0, (200, 30, 30)))
_RADIUS = 18


def draw_sphere(frame: Frame, reading: SphereReading | None) -> np.ndarray:
    """Each viewport's quality in percent at its centre; the equator in white, the horizon in yellow."""
    picture = frame.rgb_at(_SIZE)
    if reading is None:
        return picture
    cv2.line(picture, (0, _SIZE[1] // 2), (_SIZE[0], _SIZE[1] // 2), _WHITE, 1)
    if reading.up is not None:
        cv2.polylines(picture, [_horizon(reading.up)], False, _YELLOW, 2, cv2.LINE_AA)
    for viewport, score in zip(sphere.VIEWPORTS, reading.scores, strict=True):
        place = sphere.to_points(sphere.direction(viewport.longitude, viewport.latitude), _SHAPE)
        x, y = np.clip(place, _RADIUS, np.subtract(_SIZE, _RADIUS)).astype(int).tolist()
        _badge(picture, x, y, score.quality)
    return picture


def _horizon(up: np.ndarray) -> np.ndarray:
    longitudes = np.linspace(-179.9, 179.9, 180)
    latitudes = np.degrees(np.arctan(-(sphere.direction(longitudes, 0.0) @ up) / (up[1] or 1e-9)))
    return np.rint(sphere.to_points(sphere.direction(longitudes, latitudes), _SHAPE)).astype(np.int32)


def _badge(picture: np.ndarray, x: int, y: int, quality: float) -> None:
    color = next((color for least, color in _GRADES if quality >= least), _BLACK)
    cv2.circle(picture, (x, y), _RADIUS, color, cv2.FILLED, cv2.LINE_AA)
    words = f"{100 * quality:.0f}"
    (width, height), _ = cv2.getTextSize(words, cv2.FONT_HERSHEY_SIMPLEX, 0.5, 1)
    origin = x - width // 2, y + height // 2
    cv2.putText(picture, words, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.5, _WHITE, 1, cv2.LINE_AA)
