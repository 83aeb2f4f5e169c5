"""Finding a ghost or a break in the stitched output, by comparing it with the cameras' own views.

A cell of the panorama is sound if it looks like any camera that sees it. A real edge is in the cameras
too, so it never counts.
"""

from collections.abc import Mapping

import numpy as np

from rigwatch.pipeline.core.observation import Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.geometry.masks import grown
from rigwatch.pipeline.vision.stitching import MIN_USUAL, Agreement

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


def seam_evidence(
    agreements: Mapping[str, Agreement], usual: Mapping[str, np.ndarray], excused: np.ndarray
) -> Evidence | None:
    """Look for a band of cells, upright or level, that is less like the cameras than it used to be."""
    best_usual = np.fmax.reduce([usual[camera] for camera in agreements])
    loss = best_usual - np.fmax.reduce([each.correlation for each in agreements.values()])
    # Joins that the healthy panorama has wander a little with the scene.
    known_flaws = grown((best_usual < MIN_USUAL).any(axis=2))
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
