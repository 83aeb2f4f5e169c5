"""A picture of the rig for people: each camera, with its overlaps outlined."""

from collections.abc import Mapping

import cv2
import numpy as np

from rigwatch.pipeline.core.pairs import Pair, along_pairs
from rigwatch.pipeline.geometry.homography import project
from rigwatch.pipeline.geometry.overlap import shared_polygon, to_pixels
from rigwatch.pipeline.sample.frame import Frame

_TILE = 320
_COLUMNS = 4
_GAP = 6
_BACKGROUND = 24
_COLORS = ((86, 180, 233), (230, 159, 0), (0, 200, 150), (240, 228, 66), (204, 121, 167), (213, 94, 0))
"""Okabe and Ito's, which colour-blind readers can tell apart."""


def draw_rig(frames: Mapping[str, Frame], overlaps: Mapping[Pair, np.ndarray]) -> np.ndarray:
    """Cameras from left to right as far as the overlaps tell. The two halves of an overlap share a colour."""
    height = max(frame.size_within(_TILE)[1] for frame in frames.values())
    tiles = {camera: cv2.resize(frame.rgb(_TILE), _size(frame, height)) for camera, frame in frames.items()}
    for number, (pair, matrix) in enumerate(overlaps.items()):
        polygon = shared_polygon(matrix)
        for camera, corners in zip(pair, (polygon, project(matrix, polygon)), strict=True):
            if camera in tiles:
                _outline(tiles[camera], corners, _COLORS[number % len(_COLORS)])
    for camera, tile in tiles.items():
        cv2.rectangle(
            tile, (0, 0), (cv2.getTextSize(camera, 0, 0.5, 1)[0][0] + 12, 22), (0, 0, 0), cv2.FILLED
        )
        cv2.putText(tile, camera, (6, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
    positions = _positions(overlaps)
    return _sheet([tiles[camera] for camera in sorted(tiles, key=lambda each: positions.get(each, np.inf))])


def _size(frame: Frame, height: int) -> tuple[int, int]:
    columns, rows = frame.size_within(None)
    return min(max(1, round(columns * height / rows)), 2 * _TILE), height


def _outline(tile: np.ndarray, corners: np.ndarray, color: tuple[int, int, int]) -> None:
    points = np.rint(project(to_pixels(tile.shape), corners)).astype(np.int32)
    tinted = cv2.fillConvexPoly(tile.copy(), points, color)
    cv2.addWeighted(tile, 0.8, tinted, 0.2, 0, tile)
    cv2.polylines(tile, [points], True, color, 2, cv2.LINE_AA)


def _positions(overlaps: Mapping[Pair, np.ndarray]) -> dict[str, float]:
    """How far to the right each camera looks, in widths. Separate groups are set far apart."""
    steps = {}
    for pair, matrix in overlaps.items():
        centre = shared_polygon(matrix).mean(axis=0, keepdims=True)
        steps[pair] = float((centre - project(matrix, centre))[0, 0])
    return {
        camera: 100 * number + x
        for number, group in enumerate(along_pairs(steps))
        for camera, x in group.items()
    }


def _sheet(tiles: list[np.ndarray]) -> np.ndarray:
    margins = (0, _GAP), (0, _GAP), (0, 0)
    padded = [np.pad(tile, margins, constant_values=_BACKGROUND) for tile in tiles]
    rows = [np.hstack(padded[start : start + _COLUMNS]) for start in range(0, len(padded), _COLUMNS)]
    width = max(row.shape[1] for row in rows)
    rows = [
        np.pad(row, ((0, 0), (0, width - row.shape[1]), (0, 0)), constant_values=_BACKGROUND) for row in rows
    ]
    return np.ascontiguousarray(np.vstack(rows)[:-_GAP, :-_GAP])
