"""Where the camera is pointing, against the lights of earlier hours and days."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.background import Picture
from rigwatch.pipeline.checks.fixed.lights import Light
from rigwatch.pipeline.checks.fixed.motion import moved
from rigwatch.pipeline.checks.fixed.patches import Structure
from rigwatch.pipeline.geometry.aligner import Alignment
from rigwatch.pipeline.geometry.homography import decompose, displacement, project
from rigwatch.pipeline.metrics.arrays import gradient
from rigwatch.pipeline.vision.cells import Cells

_IN_PLACE = 0.35
"""The share of the lights' structure that proves the camera to be where it is taken to be."""
_LEAST_SEEN = 0.12  # The share that bears a guess out. Chance gives less.
_BETTER_ELSEWHERE = 1.5
"""How much more has to be seen in another place than where the camera was."""
_NEARLY_MOVED, _BETTER_THAN_HOME = 0.7, 1.2
"""From this level of `moved`, so much more has to be seen than where the camera was first aimed."""
_NEAR_SHARE = 0.008
"""Of the width. So small a correction needs no more proof."""
_WELL_SPREAD = 0.35
"""The share of the picture that the points have to span for a whole homography."""
_TILE, _TILE_STEP, _REACH = 24, 14, 18
"""In pixels of `Cells.band`, which is about 240 wide."""
_TILE_TEXTURE = 0.012  # The amplitude that a tile needs to vote.
_TILE_CORRELATION = 0.25  # A correlation. It is low, as the two lights may be day and night.
_FEWEST_TILES = 5  # That agree, for a guess worth trying.
_SURE_TILES = 12  # That agree, for one that needs no other proof.


def structure_at(picture: Picture, lights: Sequence[Light], placement: np.ndarray) -> Structure:
    return Structure(*lights[0].background(picture.mask).lay_over(picture, placement), lights)


def find_aim(
    picture: Picture, there: Structure, lights: Sequence[Light], expected: np.ndarray
) -> np.ndarray | None:
    """The homography from the lights to the picture. `there` is their structure where the camera last was.

    A move is believed only for the same structure found somewhere else, never for a mismatch alone.
    """
    placement = _best_guess(picture, there, lights, expected)
    pose = None if placement is None else decompose(placement, picture.gray.shape)
    if placement is None or pose is None or moved(pose).level < _NEARLY_MOVED:
        return placement
    # Small corrections add up, and a few points in one corner give any roll.
    home, away = (structure_at(picture, lights, each) for each in (np.eye(3), placement))
    needed = max(away.share_seen(away.valid) / _BETTER_THAN_HOME, _LEAST_SEEN)
    return np.eye(3) if home.share_seen(home.valid) >= needed else placement


def _best_guess(
    picture: Picture, there: Structure, lights: Sequence[Light], expected: np.ndarray
) -> np.ndarray | None:
    shape, seen = picture.gray.shape, there.share_seen(there.valid)
    for placement, sure in _guesses(picture, lights[0], expected, search=seen < _IN_PLACE):
        if decompose(placement, shape) is None:
            continue
        if displacement(placement, shape, expected) < _NEAR_SHARE * shape[1]:
            if sure or seen >= _LEAST_SEEN:
                return placement
            continue
        elsewhere = structure_at(picture, lights, placement)
        if elsewhere.share_seen(elsewhere.valid) > max(_BETTER_ELSEWHERE * seen, 0 if sure else _LEAST_SEEN):
            return placement
    return expected if seen >= _IN_PLACE else None


def _guesses(
    picture: Picture, light: Light, expected: np.ndarray, search: bool
) -> Iterator[tuple[np.ndarray, bool]]:
    """The cheapest first, each with whether its own points are proof enough."""
    aligner, shape = light.background(picture.mask).aligner, picture.gray.shape
    if followed := aligner.follow(picture.gray, expected):
        yield _simplest(followed, shape), False
    if not search:
        return
    if displacement(expected, shape) > _NEAR_SHARE * shape[1]:
        yield np.eye(3), False
    placement, tiles = _by_tiles(light.cells, Cells(picture.gray, picture.chroma), shape)
    if tiles >= _FEWEST_TILES:
        refined = aligner.follow(picture.gray, placement)
        yield _simplest(refined, shape) if refined else placement, tiles >= _SURE_TILES
    if found := aligner.search(picture.gray):
        yield _simplest(found, shape), False


def _simplest(alignment: Alignment, shape: tuple[int, ...]) -> np.ndarray:
    """Points along a skyline or a lit street fix only a shift, a turn and a zoom."""
    matrix, points = alignment.matrix, alignment.points
    if cv2.contourArea(cv2.convexHull(points)) >= _WELL_SPREAD * shape[0] * shape[1]:
        return matrix
    similarity, _ = cv2.estimateAffinePartial2D(points, project(matrix, points), method=cv2.LMEDS)
    return matrix if similarity is None else np.vstack([similarity, (0, 0, 1)])


def _by_tiles(light: Cells, present: Cells, shape: tuple[int, ...]) -> tuple[np.ndarray, int]:
    """Each tile votes for a shift. Only the edges' places count, as another light inverts many."""
    before, now = (
        _edges(light),
        cv2.copyMakeBorder(_edges(present), _REACH, _REACH, _REACH, _REACH, cv2.BORDER_CONSTANT),
    )
    amplitude = cv2.blur(np.abs(light.band), (_TILE, _TILE), anchor=(0, 0))
    pairs = []
    for y in range(0, len(before) - _TILE + 1, _TILE_STEP):
        for x in range(0, before.shape[1] - _TILE + 1, _TILE_STEP):
            if amplitude[y, x] > _TILE_TEXTURE:
                around = now[y : y + _TILE + 2 * _REACH, x : x + _TILE + 2 * _REACH]
                scores = cv2.matchTemplate(around, before[y : y + _TILE, x : x + _TILE], cv2.TM_CCOEFF_NORMED)
                _, best, _, (u, v) = cv2.minMaxLoc(scores)
                if best > _TILE_CORRELATION:
                    pairs.append([(x, y), (x + u - _REACH, y + v - _REACH)])
    if len(pairs) < _FEWEST_TILES:
        return np.eye(3), 0
    scale = np.divide(shape[::-1], before.shape[::-1])
    source, target = np.ascontiguousarray((np.swapaxes(pairs, 0, 1) + _TILE / 2) * scale, np.float32)
    similarity, agree = cv2.estimateAffinePartial2D(source, target, ransacReprojThreshold=1.2 * scale[0])
    return (np.eye(3), 0) if similarity is None else (np.vstack([similarity, (0, 0, 1)]), int(agree.sum()))


def _edges(cells: Cells) -> np.ndarray:
    """The strength of the fine edges against that of their surroundings."""
    strength = cv2.magnitude(*gradient(cells.band))
    return strength / (cv2.blur(strength, (15, 15)) + _TILE_TEXTURE / 4)
