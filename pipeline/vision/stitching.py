"""How well a stitched output agrees with the cameras' own views, cell by cell."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.geometry.drift import Matches, fit_drift
from rigwatch.pipeline.geometry.placement import CELL, Placement

_NOISE = 0.5
"""The energy of detail, in squared grey levels, that noise and coding may leave unexplained."""
_TEXTURE = 3.0  # The energy at which a cell has half its say.
MIN_USUAL = 0.6  # A cell that is usually less like its camera is a known flaw.
_STILL = 0.85  # The correlation with the last panorama under which something has moved.


@dataclass(frozen=True, slots=True)
class Agreement:
    """By cell of the panorama and direction of detail, as (h, w, 2). NaN where the camera does not see."""

    correlation: np.ndarray
    texture: np.ndarray
    """From 0 for a flat cell to 1."""
    detail: np.ndarray
    """The camera's own detail, as drawn at its placement's pixels."""


def compare_cells(
    panorama: np.ndarray, pictures: Mapping[str, np.ndarray], placements: Mapping[str, Placement]
) -> dict[str, Agreement] | None:
    """How well the panorama agrees with each camera, or None if it cannot be matched with them at all."""
    drawn = {camera: placements[camera].draw(picture) for camera, picture in pictures.items()}
    drift = fit_drift(_matches(panorama, drawn, placements))
    if drift is None:
        return None
    # A stabiliser, or a frame of delay on a moving rig, moves the whole panorama. That is no seam.
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    steadied = cv2.warpAffine(_detail(panorama), drift.matrix[:2], panorama.shape[::-1], flags=flags)
    agreements = {}
    for camera, picture in drawn.items():
        placement, detail = placements[camera], _detail(picture)
        correlation, texture = np.full((2, *placement.inside.shape, 2), np.nan, np.float32)
        correlation[placement.cells], texture[placement.cells] = _correlation(
            detail, steadied[placement.pixels]
        )
        correlation[~placement.inside] = np.nan
        agreements[camera] = Agreement(correlation, texture, detail)
    return agreements


def near_objects(
    agreements: Mapping[str, Agreement],
    usual: Mapping[str, np.ndarray],
    placements: Mapping[str, Placement],
    pair: Pair,
) -> np.ndarray:
    """The cells in which two cameras have come to differ, so that no stitcher could agree with both."""
    shared = np.minimum(usual[pair[0]], usual[pair[1]]).min(axis=2) >= MIN_USUAL
    x, y, width, height = cv2.boundingRect(shared.view(np.uint8))
    if width:
        parts = []
        for camera in pair:
            rows, columns = placements[camera].cells
            top, left = (y - rows.start) * CELL, (x - columns.start) * CELL
            parts.append(agreements[camera].detail[top : top + height * CELL, left : left + width * CELL])
        shared[y : y + height, x : x + width] &= _correlation(*parts)[0].min(axis=2) < MIN_USUAL
    # An object goes on into a camera's rim, where only the other camera's cells are whole.
    solid = cv2.erode(shared.view(np.uint8), np.ones((2, 2), np.uint8), anchor=(0, 0), borderValue=0)
    return shared | cv2.dilate(solid, np.ones((6, 6), np.uint8), anchor=(3, 3)).view(bool)


def changing_cells(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The cells in which something has moved, so that frames of different instants would disagree."""
    rows, columns = (side // CELL for side in after.shape)
    if before.shape != after.shape:
        return np.ones((rows, columns), bool)
    first, second = (_detail(each[: rows * CELL, : columns * CELL]) for each in (before, after))
    return _correlation(first, second)[0].min(axis=2) < _STILL


def _matches(
    panorama: np.ndarray, drawn: Mapping[str, np.ndarray], placements: Mapping[str, Placement]
) -> Matches:
    source, target, tried = [], [], 0
    for camera, picture in drawn.items():
        placement = placements[camera]
        matches = placement.match(panorama, picture, share=0.08)
        source.append(matches.source + placement.corner)
        target.append(matches.target + placement.corner)
        tried += matches.tried
    return Matches(np.concatenate(source), np.concatenate(target), tried)


def _detail(gray: np.ndarray) -> np.ndarray:
    """Across and down apart, or level edges, which a sideways ghost leaves whole, would drown it."""
    smooth = cv2.GaussianBlur(gray.astype(np.float32), (5, 5), 1.0)
    return cv2.merge([cv2.subtract(smooth, cv2.blur(smooth, size)) for size in ((7, 1), (1, 7))])


def _correlation(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By cell, the correlation of two pictures' detail, and how textured the first is."""
    size = first.shape[1] // CELL, first.shape[0] // CELL
    aa, ab, bb = (
        cv2.resize(cv2.multiply(a, b), size, interpolation=cv2.INTER_AREA)
        for a, b in ((first, first), (first, second), (second, second))
    )
    energy = np.sqrt(aa * bb)
    # Coarser coding leaves more unexplained everywhere, and then only stronger texture can testify.
    enough = max(_TEXTURE, 12 * float(np.percentile(energy - ab, 25)))
    return (ab + _NOISE) / (energy + _NOISE), aa**2 / (aa**2 + enough**2)
