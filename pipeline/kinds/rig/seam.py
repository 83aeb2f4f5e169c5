"""Finding a ghost or a break in the stitched output, by comparing it with the cameras' own views.

A cell of the panorama is sound if it looks like any camera that sees it. A real edge is in the cameras
too, so it never counts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.geometry.drift import Matches, fit_drift
from rigwatch.pipeline.geometry.masks import grown
from rigwatch.pipeline.kinds.rig.placement import CELL, Placement
from rigwatch.pipeline.multiview.graph import Pair

_NOISE = 0.5
"""The energy of detail, in squared grey levels, that noise and coding may leave unexplained."""
_TEXTURE = 3.0  # The energy at which a cell has half its say.
_MIN_USUAL = 0.6  # A cell that is usually less like its camera is a known flaw.
_STILL = 0.85  # The correlation with the last panorama under which something has moved.
_THRESHOLD = 0.14  # The loss of correlation along a band that is a fault.
_WORTH_LOCATING_LEVEL = 0.5  # A lower one is never shown with a place.
_LARGEST_LOSS = 0.4  # Of one cell, so that a logo or a few cells that are wholly different make no band.
_MIN_WEIGHT = 4.0  # Textured cells that a band needs.
_LARGEST_COMMON_LOSS = 0.06  # Noise and coding take no more from all bands alike.
_EDGE_OF_BAND = 0.3  # Of the peak, where a band ends.
_WIDE = 0.2  # Of the panorama. A wider band is a whole side that is off.
_LEVEL_LEAD_RATIO = 1.3
"""Most joins are upright, so a level one has to be this many times as strong."""
_LEVEL_PEAK_RATIO = 4
"""A level join stands out by this much from the soundest row."""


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
    shared = np.minimum(usual[pair[0]], usual[pair[1]]).min(axis=2) >= _MIN_USUAL
    x, y, width, height = cv2.boundingRect(shared.view(np.uint8))
    if width:
        parts = []
        for camera in pair:
            rows, columns = placements[camera].cells
            top, left = (y - rows.start) * CELL, (x - columns.start) * CELL
            parts.append(agreements[camera].detail[top : top + height * CELL, left : left + width * CELL])
        shared[y : y + height, x : x + width] &= _correlation(*parts)[0].min(axis=2) < _MIN_USUAL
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


def seam_evidence(
    agreements: Mapping[str, Agreement], usual: Mapping[str, np.ndarray], excused: np.ndarray
) -> Evidence | None:
    """Look for a band of cells, upright or level, that is less like the cameras than it used to be."""
    best_usual = np.fmax.reduce([usual[camera] for camera in agreements])
    loss = best_usual - np.fmax.reduce([each.correlation for each in agreements.values()])
    # Joins that the healthy panorama has wander a little with the scene.
    known_flaws = grown((best_usual < _MIN_USUAL).any(axis=2))
    weight = np.fmax.reduce([each.texture for each in agreements.values()])
    weight[np.isnan(loss).any(axis=2) | excused | known_flaws] = 0
    upright, level = (
        np.fmax(*(_profile(np.nan_to_num(loss[..., way]), weight[..., way], axis) for way in (0, 1)))
        for axis in (0, 1)
    )
    if np.isnan(upright).all():
        return None
    is_level = (
        np.nanmax(level, initial=0) > _LEVEL_LEAD_RATIO * np.nanmax(upright)
        and np.nanmin(level) < np.nanmax(level) / _LEVEL_PEAK_RATIO
    )
    profile = level if is_level else upright
    strength = max(float(np.nanmax(profile)) / _THRESHOLD, 0.0)
    if strength < _WORTH_LOCATING_LEVEL:
        return Evidence(strength)
    start, stop = _locate(profile)
    where = f"{start:.0%} and {stop:.0%} of its {'height' if is_level else 'width'}"
    detail = f"The panorama differs from the cameras' own views between {where}."
    region = Box(0, start, 1, stop - start) if is_level else Box(start, 0, stop - start, 1)
    return Evidence(strength, detail, region=region)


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


def _profile(loss: np.ndarray, weight: np.ndarray, axis: int) -> np.ndarray:
    """The mean loss of each two neighbouring lines of cells, less a little that all of them share."""
    lines = (np.minimum(loss, _LARGEST_LOSS) * weight).sum(axis=axis), weight.sum(axis=axis)
    sums, weights = (each[1:] + each[:-1] for each in lines)
    enough = weights >= _MIN_WEIGHT
    profile = np.divide(sums, weights, out=np.full(len(sums), np.nan), where=enough)
    return (
        profile - np.clip(np.percentile(profile[enough], 20), 0, _LARGEST_COMMON_LOSS)
        if enough.any()
        else profile
    )


def _locate(profile: np.ndarray) -> tuple[float, float]:
    """The ends of the worst band, as fractions. If all of one side is off, the break is where that begins."""
    peak = int(np.nanargmax(profile))
    sound = np.flatnonzero(profile < profile[peak] * _EDGE_OF_BAND)
    before, after = sound[sound < peak], sound[sound > peak]
    unsound = np.flatnonzero(profile >= profile[peak] * _EDGE_OF_BAND)
    band = unsound[(unsound > before.max(initial=-1)) & (unsound < after.min(initial=len(profile)))]
    start, stop = int(band[0]), int(band[-1]) + 2
    if stop - start > _WIDE * len(profile) and bool(len(before)) != bool(len(after)):
        start, stop = (int(before[-1]), start + 2) if len(before) else (stop - 2, int(after[0]) + 2)
    return start / (len(profile) + 1), stop / (len(profile) + 1)
