"""The fast clock: what has changed in a picture since the background of a moment ago."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rigwatch.pipeline.checks.fixed.abruptness import Jumps
from rigwatch.pipeline.checks.fixed.background import Background, Picture
from rigwatch.pipeline.checks.fixed.blur import BLUR_LIMIT, blurred, heavy_blur
from rigwatch.pipeline.checks.fixed.cover import (
    STAYING_SECONDS,
    CoverTracker,
    covered,
    hidden_cells,
    keeps_its_shading,
)
from rigwatch.pipeline.checks.fixed.locating import RECOGNISED, Locator, Match, same_layout, still_grey
from rigwatch.pipeline.checks.fixed.veil import newly_veiled
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence
from rigwatch.pipeline.core.readings import Box
from rigwatch.pipeline.geometry.homography import decompose, displacement
from rigwatch.pipeline.metrics.lvi import Bands, information_ratio
from rigwatch.pipeline.sample.sampled_frame import sketch_of
from rigwatch.pipeline.vision.cells import Cells

_FEWEST_TEXTURED = 0.06  # Of the cells. A barer view cannot be compared.
_UNTRACKED_SECONDS = 2.0
"""Straight lines still match after a pan along them, so with no point tracked they count only briefly."""
_PASSING_SECONDS = 120.0
"""A vehicle that fills the view may take this long to pass."""
_ELSEWHERE_SECONDS = 5.0
"""After this long in another view, a correlation with the blurred background is chance."""
_CLOSING_SECONDS = 1.5  # A view that is lost this soon after a cover was seen is covered.
_VEIL_SECONDS = 12.0
"""Headlights and a low sun between clouds veil the picture for less."""
_OTHER_LIGHT = math.log(2.5)
"""A view that is lost with this much change of brightness may only be lit otherwise."""
_SLIGHT_ZOOM = 0.15  # As a logarithm. A larger one reads as blur.
_SHARP = 0.6 * BLUR_LIMIT  # With less blur, lost texture is put down to a cover.
_SUSPECT_SHARE = 0.2  # Of the view. With more newly hidden, nothing is learned.
_MOSTLY_RECOGNISED = 0.75  # With this share of the view, there is no heavy blur to look for.
_CHANGED_SHARE = 0.1  # Of the cells, or of the light, for a change to matter.
_IN_PLACE_SHIFT = 0.013  # Of the width. Further off, the camera has moved, and no cover is closing.
_CLOSING_LEVEL, _CLOSING_SHARE = 0.8, 2 * _SUSPECT_SHARE
"""A view that is lost just after this much cover is covered, and not moved."""
_VEIL_LEVEL = 0.7
"""A veil is timed from this level of its threshold."""
_SWEEPING_SHARE = 0.6  # Of the cells. A blur or a cover holds still, and a crowd changes fewer.
_FEATURELESS = 2 * _FEWEST_TEXTURED  # A lost view with fewer textured cells is covered, and not moved.


@dataclass
class Change:
    """How a picture differs from the recent background."""

    match: Match
    located: bool = False
    """`match.matrix` is measured, and not just where the camera last was."""
    in_view: bool = True
    """The picture is still of the same view."""
    reason: str | None = None
    """Why it is not located."""
    lvi: float | None = None
    cover: np.ndarray | None = None
    evidence: dict[str, Evidence] = field(default_factory=dict)
    """`moved` is here only for another view altogether."""
    sweeping: bool = False
    """Much of it differs from the last picture too."""
    settling: bool = False
    """Enough is newly hidden that the same picture could get another verdict once it has stayed."""
    suspect: bool = False
    """Something may be beginning that is no evidence yet."""
    undecided: tuple[str, ...] = ()
    """As in `Observation`."""

    @property
    def is_pending(self) -> bool:
        """Time alone may change its verdict."""
        return self.suspect or self.settling

    @property
    def outdates_background(self) -> bool:
        comparison = self.match.comparison
        changed = (comparison.shifted | comparison.replaced | comparison.faded).mean()
        return changed > _CHANGED_SHARE or abs(math.log(comparison.gain)) > _CHANGED_SHARE


class SuddenChanges:
    """Follows the frames that come after one background."""

    def __init__(self, background: Background) -> None:
        self.background = background
        self.matrix = np.eye(3)
        """From the background to where the camera last was."""
        self._jumps = Jumps(background.cells, background.picture.time)
        self._lost_to: str | None = None
        self._closing_in = self._lost_at = -math.inf
        self.interrupt()

    def interrupt(self) -> None:
        self._locator, self._cover = Locator(), CoverTracker()
        self._earlier: Cells | None = None
        self._veiled_since = math.inf

    def observe(self, picture: Picture) -> Change | None:
        """None if the light has changed too much for the background to say anything."""
        background = self.background
        match = self._locator.locate(background, picture, self.matrix)
        # Something colourful in front of a camera in night mode is not the break of day.
        if picture.grey != background.picture.grey and (picture.grey or not still_grey(match)):
            return None
        steady = (
            np.zeros(background.busy.shape)
            if self._earlier is None
            else match.cells.steady_since(self._earlier)
        )
        sweeping = self._earlier is not None and np.mean(steady[background.watched] < 1) > _SWEEPING_SHARE
        self._earlier, change = match.cells, Change(match, sweeping=bool(sweeping))
        self._jumps.observe(picture.time, match.cells, match.comparison.clear)
        if background.cells.textured[background.watched].mean() < _FEWEST_TEXTURED:
            change.reason = "The view has too little detail to compare."
            return change
        recognised = match.comparison.recognised
        elsewhere = self._lost_to == "moved" and picture.time - self._lost_at >= _ELSEWHERE_SECONDS
        may_be_blur = recognised < _MOSTLY_RECOGNISED and not elsewhere
        if may_be_blur and (blur := heavy_blur(background.sketch, sketch_of(picture.gray))):
            change.reason = "The picture is too blurred to align."
            change.evidence = {"blurred": blurred(blur), "obstructed": HEALTHY}
            return change
        tracked = recognised >= RECOGNISED and picture.time - self._locator.tracked <= _UNTRACKED_SECONDS
        pose = decompose(match.matrix, picture.gray.shape)
        if pose and (tracked or same_layout(background.cells, match.cells)):
            self.matrix, self._lost_to = match.matrix, None
            change.located = tracked and match.alignment is not None
            change.evidence = {"moved": HEALTHY} if change.located else {}
            change.reason = "The picture has too little of the normal view's detail to align."
            self._judge_picture(picture, change, steady, zoomed=abs(math.log(pose.zoom)) >= _SLIGHT_ZOOM)
            return change
        if self._lost_to is None:
            closed = picture.time - self._closing_in < _CLOSING_SECONDS
            if not closed and abs(math.log(match.comparison.gain)) > _OTHER_LIGHT:
                return None
            self._lost_to, self._lost_at = "obstructed" if closed else "moved", picture.time
        change.in_view, change.suspect = False, True
        change.reason = "The picture shares too little with the normal view."
        if np.mean(steady == 1) >= _CHANGED_SHARE or picture.time - self._lost_at >= _PASSING_SECONDS:
            self._judge_loss(change)
        return change

    def _judge_picture(self, picture: Picture, change: Change, steady: np.ndarray, zoomed: bool) -> None:
        background, match, time = self.background, change.match, picture.time
        comparison, bands = match.comparison, Bands(picture.gray)
        if change.located and match.alignment:
            with suppress(Unmeasurable):
                change.lvi = information_ratio(background.bands, bands, match.alignment.points, match.matrix)[
                    0
                ]
        blur = background.ladder.blur(
            bands, match.matrix, comparison.clear if match.alignment else comparison.valid
        )
        if blur is not None and not zoomed:
            change.evidence["blurred"] = blurred(blur, change.lvi)
        hidden = hidden_cells(comparison, sharp=blur is not None and blur < _SHARP)
        hidden &= not keeps_its_shading(background.cells, match.cells, hidden)
        veil = newly_veiled(background.cells, match.cells, comparison, hidden)
        # What came little by little is left to the slow clock, and must not hold up the background's renewal.
        if not self._jumps.explain(background.cells.textured & comparison.shifted):
            veil = HEALTHY
        hidden &= veil.level < 1 and self._jumps.explain(hidden)
        # A cloth may flutter and still be a cover, but with the scene's own tone too, it is noise.
        steady = np.where(comparison.shifted, steady, steady == 1)
        change.cover = self._cover.observe(time, hidden, steady, background.busy, comparison.valid)
        cover = change.evidence["obstructed"] = covered(
            change.cover, comparison.valid, time - STAYING_SECONDS
        )
        in_place = displacement(match.matrix, picture.gray.shape) < _IN_PLACE_SHIFT * picture.gray.shape[1]
        newly_hidden = hidden[background.watched].mean() - 2 * background.busy.mean()
        if cover.level > _CLOSING_LEVEL or (in_place and newly_hidden > _CLOSING_SHARE):
            self._closing_in = time
        self._veiled_since = min(self._veiled_since, time) if veil.level >= _VEIL_LEVEL else math.inf
        if time - self._veiled_since >= _VEIL_SECONDS:
            change.evidence["hazy"] = replace(veil, since=self._veiled_since)
        elif veil.level < _VEIL_LEVEL:
            change.evidence["hazy"] = veil
        elif veil.level >= 1:
            change.undecided = ("hazy",)
        change.settling = newly_hidden > _CHANGED_SHARE
        change.suspect = newly_hidden > _SUSPECT_SHARE or veil.level >= 1

    def _judge_loss(self, change: Change) -> None:
        """The view is gone. It is covered if a cover was seen closing in, or nothing can be made out."""
        match = change.match
        if (
            self._lost_to == "obstructed"
            or match.cells.textured[self.background.watched].mean() < _FEATURELESS
        ):
            detail = "All of the view is covered; normal is none."
            change.cover, change.in_view = match.comparison.valid, True
            change.evidence["obstructed"] = Evidence(CERTAIN, detail, region=Box(0, 0, 1, 1))
        else:
            detail = (
                f"The picture shows another view, with {match.comparison.recognised:.0%} of the normal one."
            )
            change.evidence = dict.fromkeys(("obstructed", "blurred", "shaky", "hazy"), HEALTHY)
            change.evidence["moved"] = Evidence(CERTAIN, detail)
