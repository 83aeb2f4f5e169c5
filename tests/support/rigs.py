"""Rigs cut from one wide view, so that every homography is known."""

from dataclasses import replace

import cv2
import numpy as np

from rigwatch.agent.tools.drill import effects as fx
from rigwatch.agent.tools.drill.scene import Case

_GAINS = (1.0, 0.88, 1.08, 0.94)
_ROLLS = (1.5, -2.0, 0.5, -1.0)
_KEYSTONES = (0.05, -0.05, 0.02, -0.03)


def cut_matrix(shape, index, count, overlap):
    """The homography from the pixels of a wide picture to those of one view, and the view's size."""
    rows, columns = shape[:2]
    width = 0.97 * columns / (count - (count - 1) * overlap)
    centre = 0.015 * columns + width * (0.5 + index * (1 - overlap)), rows / 2
    size = int(width) // 2 * 2, int(0.94 * rows) // 2 * 2
    turned = np.vstack([cv2.getRotationMatrix2D(centre, _ROLLS[index % 4], 1.0), [0, 0, 1]])
    centred = np.array([[1, 0, -centre[0]], [0, 1, -centre[1]], [0, 0, 1]])
    keystone = np.array([[1, 0, 0], [0, 1, 0], [_KEYSTONES[index % 4] / width, 0, 1]])
    return np.array([[1, 0, size[0] / 2], [0, 1, size[1] / 2], [0, 0, 1]]) @ keystone @ centred @ turned, size


def cut_views(wide, names, overlap=0.45):
    """Footage for each name, from left to right, each with its own roll, keystone and gain."""

    def view(index):
        def footage(time):
            picture = wide(time)
            matrix, size = cut_matrix(picture.shape, index, len(names), overlap)
            cut = cv2.warpPerspective(picture, matrix, size, borderMode=cv2.BORDER_REFLECT)
            return cv2.convertScaleAbs(cut, alpha=_GAINS[index % 4])

        return footage

    return {name: view(index) for index, name in enumerate(names)}


def on_cylinder(wide, field=1.5):
    """The wide view as a stitcher would project it, for a field of this many radians."""
    maps = {}

    def footage(time):
        picture = wide(time)
        if not maps:
            rows, columns = picture.shape[:2]
            focal = columns / 2 / np.tan(field / 2)
            angle, height = np.meshgrid(
                np.arange(-field / 2, field / 2, 1 / focal), np.arange(rows) - rows / 2
            )
            maps["x"] = (focal * np.tan(angle) + columns / 2).astype(np.float32)
            maps["y"] = (height / np.cos(angle) + rows / 2).astype(np.float32)
        return cv2.remap(picture, maps["x"], maps["y"], cv2.INTER_LINEAR)

    return footage


def cut_rig(wide, names, projection=None):
    """Views, and with a `projection` of `flat` or `cylinder` their stitched output."""
    output = {"stitched": wide if projection == "flat" else on_cylinder(wide)} if projection else {}
    return cut_views(wide, names) | output


def harmless_cases(wide, names, projection):
    """Changes to the wide view itself, which reach the cameras and their panorama as real ones would."""

    def case(name, change):
        def film(shot):
            footage = cut_rig(lambda time: change(wide(time), shot), names, projection)
            return replace(shot, scene=replace(shot.scene, footage=footage)).picture()

        return Case(name, None, film=film, cameras="all", kinds=("rig",))

    def near_object(stride):
        """It lies in the first overlap with a parallax of 3%, and the panorama shows the first camera's."""

        def change(picture, shot):
            centre = 0.5 if len(names) == 2 else 0.37
            walked = stride * (abs(shot.elapsed % 6 - 3) / 1.5 - 1)
            parallax = 0.03 * (0 if shot.camera == "stitched" else names.index(shot.camera))
            return fx.paste(picture, "leaves", centre - 0.05 + walked - parallax, 0.3, 0.13, 0.7)

        return change

    def carried(picture, shot):
        return _shifted(picture, 0.04 * np.sin(1.9 * shot.elapsed), 0.04 * np.sin(2.7 * shot.elapsed))

    yield case("a near object, standing", near_object(0))
    yield case("a near object, pacing", near_object(0.07))
    if projection:
        yield case("the whole rig moved", lambda picture, shot: _shifted(picture, 0.05, -0.06))
        yield case("the whole rig carried", carried)


def _shifted(picture, across, down):
    """Both are fractions of the height."""
    rows, columns = picture.shape[:2]
    matrix = np.array([[1, 0, across * rows], [0, 1, down * rows]])
    return cv2.warpAffine(
        picture, matrix, (columns, rows), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
    )
