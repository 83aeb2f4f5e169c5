"""A moving camera's picture with its roll and shear drawn on it."""

import cv2
import numpy as np

from rigwatch.pipeline.geometry.homography import Pose, compose, project
from rigwatch.pipeline.sample.frame import Frame

_WHITE, _ORANGE = (255, 255, 255), (255, 150, 0)


def draw_horizon(frame: Frame, roll_degrees: float, shear: float) -> np.ndarray:
    """Level and upright as they should lie in white, and as they do in orange."""
    picture = frame.rgb().copy()
    height, width = picture.shape[:2]
    arms = np.array([[-0.4 * width, 0], [0.4 * width, 0], [0, -0.3 * height], [0, 0.3 * height]])
    for pose, color, thickness in (((0.0, 0.0), _WHITE, 1), ((roll_degrees, shear), _ORANGE, 2)):
        ends = project(compose(Pose(*pose, 0, 0, 1), picture.shape), arms + np.array([width, height]) / 2)
        lines = list(np.rint(ends).astype(np.int32).reshape(2, 2, 2))
        cv2.polylines(picture, lines, False, color, thickness, cv2.LINE_AA)
    return picture
