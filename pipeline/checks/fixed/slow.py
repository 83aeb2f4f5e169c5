"""The slow clock: what is wrong with a picture, against the lights of earlier hours and days."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from rigwatch.pipeline.checks.fixed.aiming import find_aim, structure_at
from rigwatch.pipeline.checks.fixed.background import STILL_PIXELS, Picture
from rigwatch.pipeline.checks.fixed.blur import BLUR_LIMIT, blurred
from rigwatch.pipeline.checks.fixed.cover import covered
from rigwatch.pipeline.checks.fixed.lights import Light, Lights, encoded
from rigwatch.pipeline.checks.fixed.locating import RECOGNISED, same_layout
from rigwatch.pipeline.checks.fixed.patches import Structure
from rigwatch.pipeline.checks.fixed.veil import contrast_of, has_blacks, veiled
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence
from rigwatch.pipeline.geometry.homography import displacement
from rigwatch.pipeline.vision.cells import Cells, mask_at
from rigwatch.pipeline.vision.focus import blur_between, edge_widths

_LIKE_LIGHT = 0.3
"""The distance within which two lights show the same things."""
_FAR_LIGHT = 0.8
"""The same, where the rest of the view proves it. Beyond this lie night and day, which share only lamps."""
_SAME_LIGHT = 0.12  # The distance within which edges are as wide as they were.
_BLUR_LIMIT_ACROSS_LIGHTS = 1.2 * BLUR_LIMIT  # Another light alone softens some edges.
_COVERED_SHARE_ACROSS_LIGHTS = 0.36
"""Over hours, a third of a healthy scene may change: a road fills, a beach empties."""
_HEAVY_BLUR = 3 * BLUR_LIMIT
"""From here on a blur takes the coarse contrast too."""
_DETAILED_SHARE = 0.15  # Of the cells. With fewer, fog could pass for another view.
_DETAILED = 0.03  # The amplitude that such a cell has.
_UNRECOGNISED = RECOGNISED / 2  # The share of structure that two views have in common by chance.


@dataclass(frozen=True)
class Review:
    cells: Cells
    """Of the picture as it came."""
    edge_widths: np.ndarray
    contrast: float | None
    """None where darkness has as much say in it as the window."""
    reference: Light | None = None
    """The nearest of the lights that it was judged by."""
    placement: np.ndarray | None = None
    """The homography from the camera's first view to the picture, if it was found in a light."""
    tied: bool = False
    """That light is known to show the first view."""
    structure: Structure | None = None
    like_light: bool = False
    """It is near enough to that one for a missing structure to mean something."""
    cover: np.ndarray | None = None
    evidence: dict[str, Evidence] = field(default_factory=dict)
    """A fault that this light cannot tell is left out. `moved` is here only for another view altogether."""

    def as_light(self, picture: Picture, placement: np.ndarray) -> Light:
        if displacement(placement, picture.gray.shape) > STILL_PIXELS:
            picture = picture.pulled_back(placement)
        foreign = np.zeros(self.cells.tone.shape, bool) if self.cover is None else self.cover
        tied = self.tied or self.reference is None
        return Light(
            encoded(picture), picture.grey, self.cells.tone, self.edge_widths, self.contrast, foreign, tied
        )


def review(picture: Picture, lights: Lights, expected: np.ndarray) -> Review:
    """`expected` is where the camera was last known to point."""
    cells = Cells(picture.gray, picture.chroma)
    watched = mask_at(picture.mask, cells.grid)
    widths, contrast = edge_widths(picture.gray, picture.mask), contrast_of(cells, watched)
    measured = Review(cells, widths, None if has_blacks(cells, watched) else contrast)
    if not lights.all:
        return measured
    references = lights.references(cells.tone, picture.grey)
    nearest, distance = references[0], references[0].distance(cells.tone, picture.grey)
    structure = structure_at(picture, references, expected)
    placement = find_aim(picture, structure, references, expected)
    if placement is not None and displacement(placement, picture.gray.shape, expected) > STILL_PIXELS:
        structure = structure_at(picture, references, placement)

    same_mode = picture.grey == nearest.grey
    cover = structure.cover(like_light=True)
    like_light = same_mode and distance < (_FAR_LIGHT if structure.is_known_beside(cover) else _LIKE_LIGHT)
    if not like_light:
        cover = structure.cover(like_light=False)
    evidence = (
        {"obstructed": covered(cover, structure.valid, limit=_COVERED_SHARE_ACROSS_LIGHTS)}
        if like_light or cover.any()
        else {}
    )
    if (blur := _blur(widths, references)) is not None:
        limit = BLUR_LIMIT if distance < _SAME_LIGHT else _BLUR_LIMIT_ACROSS_LIGHTS
        evidence["blurred"] = blurred(blur, limit=limit)
    explained = (blur or 0) >= _HEAVY_BLUR or evidence.get("obstructed", HEALTHY).level >= 1
    if (normal := _normal_contrast(lights, references)) and not explained:
        haze = veiled(contrast / normal)
        if measured.contrast or (haze.level < 1 and like_light):
            evidence["hazy"] = haze
    tied = placement is not None and nearest.tied
    if placement is not None:
        evidence["moved"] = HEALTHY
    elif same_mode and _is_another_view(structure, nearest, cover):
        evidence = {"moved": Evidence(CERTAIN, "The picture shows another view than any that is known.")}
    elif (young := [lights.nearest(cells.tone, picture.grey)]) != [nearest]:
        placement = find_aim(picture, structure_at(picture, young, expected), young, expected)
        tied = placement is not None and young[0].tied
    return replace(
        measured,
        reference=nearest,
        placement=placement,
        tied=tied,
        structure=structure,
        like_light=like_light,
        cover=cover,
        evidence=evidence,
    )


def _blur(widths: np.ndarray, references: list[Light]) -> float | None:
    """Against the older half of the lights, as a lens that drifts is in the younger."""
    older = sorted(references, key=lambda light: light.learned)[: (len(references) + 1) // 2]
    return min(
        (blur for each in older if (blur := blur_between(each.edge_widths, widths)) is not None), default=None
    )


def _normal_contrast(lights: Lights, references: list[Light]) -> float | None:
    """What the camera gave in its first lights, or less if it gave less in the oldest light like this one."""
    early = [light.contrast for light in lights.all if light.contrast][: len(references) * 2 - 1]
    if not early:
        return None
    oldest = min(references, key=lambda light: light.learned)
    return min(float(np.median(early)), oldest.contrast or math.inf)


def _is_another_view(structure: Structure, nearest: Light, cover: np.ndarray) -> bool:
    """Both are full of detail and about as bright, and yet they share neither detail nor layout."""
    pair = structure.cells, nearest.cells
    detailed = min(float(np.mean(each.energy > _DETAILED**2)) for each in pair) > _DETAILED_SHARE
    as_bright = abs(np.median(pair[0].tone) - np.median(pair[1].tone)) < _LIKE_LIGHT
    return bool(
        detailed
        and as_bright
        and not cover.any()
        and structure.share_seen(structure.valid) < _UNRECOGNISED
        and not same_layout(*pair)
    )
