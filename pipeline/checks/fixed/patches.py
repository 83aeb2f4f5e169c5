"""Telling a cover from a change of light, where hours lie between two pictures.

Shadows, lamps and fog change a region's tone and leave some of its shapes. A cover leaves none, and brings
an outline or a texture of its own.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.lights import Light
from rigwatch.pipeline.geometry.masks import closed, components, grown, opened, shrunk
from rigwatch.pipeline.metrics.arrays import cosine
from rigwatch.pipeline.vision.cells import BLACK_LEVEL, COARSE_SIDE, Cells

_ALIKE, _SURELY_ALIKE = 0.5, 0.8
"""Correlations of two cells' textures. The lower one also comes about by chance, but not in clusters."""
_CLUSTER = 3  # Cells in a block of nine.
_FAINTEST = 0.004
"""The amplitude, as a share of the brightness, under which a texture is only rounding."""
_WEAK, _STRONG = 0.015, 0.045
"""The amplitudes between which a texture goes from that of haze and thin cloud to that of things."""
_NOISE_SHARE = 0.25  # Of a cell's noise energy. A weaker texture is not expected again.
_UNCONFIRMED_WEIGHT = 0.25  # Of a texture that only one light has, and that may be a cloud.
_TOLERANCES = np.array([0.25, 0.06, 0.06, 0.6], np.float32)
"""By how much the parts of one thing may differ: in tone, in both colours, and in the texture's logarithm."""
_SMALLEST_SHARE = 0.1  # Of the view, for a patch to be worth judging.
_INNER_SHARE = 0.25  # Of a patch. With less inside its outline, it is taken whole.
_SEED_SPACING = 3  # Cells. A patch that counts is wider.
_SHAPES_LEFT = 0.14
"""The correlation of a region's coarse shapes from which the scene still shows there."""
_LOST_SHARE, _OUTLINE, _OWN_TEXTURE = 0.4, 0.25, 0.08
"""Each of three signs at its full strength. A cover has to show more than one."""
_MOST_FROM_TEXTURE = 0.6  # Of a sign, as leaves and traffic have a texture of their own too.
_ENOUGH_SIGNS = 1.15  # Their sum: one in full, and some of another.
_FAINTEST_OUTLINE = 0.04  # A slope of the logarithm. Haze has no outline at all.
_OUTLINE_RANK = 0.3
"""An outline is as strong as this rank of its cells, so that it has to run most of the way round."""
_CLOUD_TEXTURE, _HARDEST_CLOUD, _DARKEST_CLOUD = 0.06, 0.3, 1 / 3
"""Its amplitude, its outline's slope, and its share of the light."""
_UNLIT_LEVEL, _SKY_LEVEL = 12, 130  # Grey levels of a night with no lamp, and of a daylit sky.
_SKY_CENTRE = 0.42
"""How far down the picture the centre of a sky can lie."""
_PROVEN_SHARE = 0.2  # Of the lasting structure. What hides more is no cloud.
_LIKE_TONE, _LIKE_TEXTURE = 0.2, 0.3
"""As logarithms of the brightness and of the texture's amplitude."""
_WIPED_ENERGY, _WIPED_SHARE = 0.25, 0.7  # Shares of a cell's energy, and of the structure that is so plain.
_EVEN_TONE, _CLEAR_OUTLINE = 0.11, 0.15
"""In another light, a cover has to be this even and this sharply outlined."""
_REST_SHARE, _REST_SEEN = 0.3, 0.5  # Of the structure: what lies beside a patch, and how much of that shows.


class Structure:
    """Which parts of the known lights a picture shows. All are laid over each other."""

    def __init__(self, cells: Cells, valid: np.ndarray, lights: Sequence[Light]) -> None:
        self.cells = cells
        self.valid = valid
        self._lights = lights
        self.seen = valid & np.any([_shared(cells, each.cells) & ~each.foreign for each in lights], axis=0)

    @cached_property
    def lasting(self) -> np.ndarray:
        """The weight of each texture of the nearest light that another light has too, as no cloud does."""
        nearest, *others = (each.cells for each in self._lights)
        confirmed = (
            np.any([nearest.correlation(other) > _ALIKE for other in others], axis=0) if others else False
        )
        return self._strength * confirmed

    @cached_property
    def expected(self) -> np.ndarray:
        """The weight of each cell in what the picture ought to show."""
        if len(self._lights) == 1:
            return self._strength
        return np.maximum(self.lasting, _UNCONFIRMED_WEIGHT * self._strength)

    @cached_property
    def _strength(self) -> np.ndarray:
        nearest = self._lights[0]
        strength = np.clip((np.sqrt(nearest.cells.energy) - _WEAK) / (_STRONG - _WEAK), 0, 1)
        distinct = nearest.cells.energy > _NOISE_SHARE * nearest.cells.noise_energy
        return strength * (self.valid & distinct & ~nearest.foreign)

    def share_seen(self, cells: np.ndarray) -> float:
        return float((self.expected * self.seen)[cells].sum() / (self.expected[cells].sum() + 1))

    def is_wiped(self, cells: np.ndarray) -> bool:
        """Whether the nearest light has structure here, and the picture is plain."""
        expected = self.expected * cells
        plain = self.cells.energy < _WIPED_ENERGY * self._lights[0].cells.energy
        return bool((expected * plain).sum() > max(_WIPED_SHARE * expected.sum(), _CLUSTER))

    def is_known_beside(self, patch: np.ndarray) -> bool:
        """Whether a good part of the structure lies outside the patch, and is mostly there."""
        enough = self.expected[~patch].sum() > _REST_SHARE * self.expected.sum()
        return bool(enough and self.share_seen(~grown(patch)) > _REST_SEEN)

    def cover(self, like_light: bool) -> np.ndarray:
        """The cells of the largest patch that no light explains."""
        for patch in sorted(self._patches(), key=lambda patch: -patch.sum()):
            if self._is_cover(patch, like_light):
                # The cells of its outline are half covered.
                return patch | (grown(patch) & self.valid & ~self.seen & _chequer(patch.shape))
        return np.zeros_like(self.seen)

    def may_be_cloud(self, patch: np.ndarray) -> bool:
        """A cloud hides nothing that other days have shown, is not black, and has no hard edge."""
        now, light = self.cells, self._lights[0].cells
        rim, hidden = grown(patch) & ~patch & self.valid, grown(patch) & ~self.seen
        if not rim.any() or not self._is_sky(patch):
            return False
        new_edges = _spread(now.steepest) - _spread(light.steepest)
        # A night shows no skyline, so at dawn that is a new edge too.
        unlit = np.median(light.level[patch]) < BLACK_LEVEL
        return bool(
            self.lasting[hidden].sum() / (self.lasting.sum() + 1) < _PROVEN_SHARE
            and np.median(now.level[patch]) >= _DARKEST_CLOUD * np.median(light.level[patch])
            and (unlit or np.quantile(new_edges[rim], _OUTLINE_RANK) <= _HARDEST_CLOUD)
        )

    def _patches(self) -> Iterator[np.ndarray]:
        """Connected cells that show nothing known, and look like one thing."""
        cells, unseen = self.cells, self.valid & ~self.seen
        smallest = _SMALLEST_SHARE * self.valid.sum()
        amplitude = np.sqrt(cells.energy)
        appearance = np.dstack([cells.tone, cells.color, np.log(amplitude + 0.01)]) / _TOLERANCES
        typical = cv2.medianBlur(appearance.astype(np.float32), 3)
        tried = ~unseen
        for y in range(1, len(unseen), _SEED_SPACING):
            for x in range(1, unseen.shape[1], _SEED_SPACING):
                if tried[y, x]:
                    continue
                patch = _connected(unseen & (np.abs(typical - typical[y, x]).max(axis=2) < 1), y, x)
                if patch.sum() >= smallest:
                    middle = np.median(appearance[patch], axis=0)
                    patch = _connected(unseen & (np.abs(typical - middle).max(axis=2) < 1), y, x)
                tried |= patch
                if patch.sum() >= smallest:
                    yield unseen & closed(patch)
        # A thing of many tones is held together by its texture, or by what it hides.
        strange = unseen & ((amplitude > _CLOUD_TEXTURE) | (self.expected > _UNCONFIRMED_WEIGHT))
        solid = opened(unseen & closed(strange))
        if solid.sum() >= smallest and self.is_known_beside(patch := components(solid)[0]):
            yield patch

    def _is_cover(self, patch: np.ndarray, like_light: bool) -> bool:
        cells, rim = self.cells, grown(patch) & ~patch & self.valid
        if not rim.any() or self._shapes_left(patch) > _SHAPES_LEFT:
            return False
        if max(np.median(each.level[patch]) for each in (cells, self._lights[0].cells)) < _UNLIT_LEVEL:
            return False  # At night, fog takes the far lamps just as a cover would.
        hidden = grown(patch) & ~self.seen
        outline = float(np.quantile(_spread(cells.steepest * ~self.seen)[rim], _OUTLINE_RANK))
        texture = _texture(cells, patch)
        if not like_light:
            # Night takes structure away too, so only the patch's own look can tell.
            even = float(cells.tone[_inner(patch)].std()) < _EVEN_TONE
            return even and outline > _CLEAR_OUTLINE and not (texture < _CLOUD_TEXTURE and _is_above(patch))
        if self.may_be_cloud(patch) or self._shows_the_like(patch):
            return False
        lost = float(self.expected[hidden].sum() / (self.expected.sum() + 1))
        signs = (
            min(lost / _LOST_SHARE, 1)
            + min(outline / _OUTLINE, 1)
            + min(texture / _OWN_TEXTURE, _MOST_FROM_TEXTURE)
        )
        return outline > _FAINTEST_OUTLINE and signs > _ENOUGH_SIGNS

    def _shows_the_like(self, patch: np.ndarray) -> bool:
        """Other cars, people or waves leave each cell about as bright and as textured as it was."""
        now, light = self.cells, self._lights[0].cells
        tone = np.abs(now.tone - light.tone)[patch]
        texture = np.abs(np.log((now.energy + _WEAK**2) / (light.energy + _WEAK**2)))[patch] / 2
        return bool(np.median(tone) < _LIKE_TONE and np.median(texture) < _LIKE_TEXTURE)

    def _is_sky(self, patch: np.ndarray) -> bool:
        """Or water: it is soft, and lies at the top or has been as soft and bright all along."""
        both = self.cells, self._lights[0].cells
        soft = [_texture(cells, patch) < _CLOUD_TEXTURE for cells in both]
        bright = all(np.median(cells.level[patch]) > _SKY_LEVEL for cells in both)
        return soft[0] and (_is_above(patch) or (soft[1] and bright))

    def _shapes_left(self, patch: np.ndarray) -> float:
        """The best correlation, inside the patch, of the coarse edges' directions with those of any light."""
        pixels = _inner(patch).repeat(COARSE_SIDE, axis=0).repeat(COARSE_SIDE, axis=1)

        def directions(cells: Cells) -> np.ndarray:
            slopes = cells.slopes[:, pixels]
            return slopes / np.sqrt(np.square(slopes).sum(axis=0) + _WEAK**2)

        present = directions(self.cells)
        trusted = [each for each in self._lights if each.foreign[patch].mean() < _SMALLEST_SHARE]
        return max((cosine(present, directions(each.cells)) for each in trusted), default=0.0)


def _shared(first: Cells, second: Cells) -> np.ndarray:
    correlation = first.correlation(second)
    alike = (correlation > _ALIKE) & (np.minimum(first.energy, second.energy) > _FAINTEST**2)
    around = cv2.boxFilter(
        alike.astype(np.uint8), -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT
    )
    return alike & ((around >= _CLUSTER) | (correlation > _SURELY_ALIKE))


def _texture(cells: Cells, patch: np.ndarray) -> float:
    return float(np.median(np.sqrt(cells.energy[patch])))


def _is_above(patch: np.ndarray) -> bool:
    centre = np.average(np.arange(len(patch)), weights=patch.sum(axis=1))
    return bool(patch[:2].any() and centre < _SKY_CENTRE * len(patch))


def _spread(values: np.ndarray) -> np.ndarray:
    return cv2.dilate(values, np.ones((3, 3), np.uint8))


def _inner(patch: np.ndarray) -> np.ndarray:
    """Without the cells that its outline runs through, unless it is too thin for that."""
    inner = shrunk(patch)
    return inner if inner.sum() > _INNER_SHARE * patch.sum() else patch


def _connected(cells: np.ndarray, y: int, x: int) -> np.ndarray:
    _, labels = cv2.connectedComponents(cells.astype(np.uint8), connectivity=4)
    return cells & (labels == labels[y, x])


def _chequer(shape: tuple[int, ...]) -> np.ndarray:
    return ~(np.indices(shape).sum(axis=0) & 1).astype(bool)
