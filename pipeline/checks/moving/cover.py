"""Something in front of the lens of a moving camera: a large patch that travels with it.

Sky, a bonnet and a street seen from a car that has stopped hold still as well. A cover is new to this
camera, and passes a probation in which the rest of the picture goes on as it did before the patch came.
"""

from collections import deque
from typing import ClassVar

import numpy as np

from rigwatch.pipeline.checks.moving import patches
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.geometry.masks import box_around, grown
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import watched
from rigwatch.pipeline.vision.block_image import GRID, SIZE, BlockImage, shrink

_THRESHOLD = 0.28
"""The share of the view that is a fault. A cover's rim does not count, as the world shows in its cells."""
_CALM_SECONDS = 1.4  # For how long a cell has to hold still. The world moves on within it.
_SLIDING_SECONDS = 2.0
"""How long a cover may take to come into place."""
_PROBATION_SECONDS = 4.5  # Just under the hold, so that a camera that stops raises nothing.
_HISTORY_SECONDS, _FEWEST_BLOCK_IMAGES = 7.0, 4  # Back to before a cover slid in.
_READY_SHARE = 0.5
"""Of the baseline: how much must be learned before anything is judged."""
_MEMORY_SECONDS = 30.0  # Of what usually holds still, such as a bonnet.
_USUALLY_STILL, _MOSTLY_THERE = 0.4, 0.5
"""Shares of that time, from which a cell or a patch belongs to the view."""
_AT_REST = 0.8
"""The share of cells that hold still when the camera does."""
_MOST, _NEARLY_ALL = 0.6, 0.8  # Shares of a patch.
_UNCHANGED, _ALIKE = 0.6, 0.5
"""Correlations of shapes."""
_CALMS_SINCE_BEFORE = 4
"""At most. A view that changes slowly loses some of its correlation in each."""
_LOOSE = 2.0  # A cover that was found may change this many times as much.
_LEAST_MOTION = 0.04
"""The share of the view that moves when the world goes by."""
_LEAST_MOTION_KEPT = 0.4
"""Of the motion that there was around the patch before it came."""
_SPILL_TO_FIND, _SPILL_TO_KEEP, _SPILL_OF_SKY = 0.5, 0.75, 0.15  # Shares of an outline that may lack an edge.


class MovingCover(Stored):
    stored: ClassVar = {"usual": "_usual", "habit": "_still_share", "learned": "_learned"}

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._watched = np.ones(GRID[::-1], bool)
        self._usual = np.zeros(SIZE[::-1], np.float32)
        self._still_share = np.zeros(GRID[::-1], np.float32)
        """How much of the time each cell holds still."""
        self._learned = 0.0
        self._pending: tuple[np.ndarray, np.ndarray] | None = None
        self._history: deque[BlockImage] = deque()
        self._scenery = np.zeros(GRID[::-1], bool)
        """The cells that have not changed since they were found to show the scene itself."""
        self._cover: np.ndarray | None = None
        self._appearance = self._usual
        self._since: float | None = None
        self._before: list[BlockImage] = []
        """A calm's length of block images from before the cover came."""

    def observe(self, frame: Frame, area: Area) -> Evidence | None:
        now = BlockImage(frame.time, area.extended(shrink(frame.gray())))
        self._watched, self._pending = area.cells(GRID), None
        self._history.append(now)
        while (
            len(self._history) > _FEWEST_BLOCK_IMAGES and self._history[1].time < now.time - _HISTORY_SECONDS
        ):
            self._history.popleft()
        earlier, recent = _split(list(self._history), now.time - _CALM_SECONDS)
        if not recent:
            return None
        if self._cover is not None and self._remains(self._cover, recent):
            return self._describe(self._cover)
        calm = _calm(recent)
        self._scenery &= calm
        ready = self._learned >= _READY_SHARE * self._settings.baseline_seconds
        self._cover = self._find(calm, earlier, recent) if ready and earlier else None
        if self._cover is not None:
            self._appearance, self._since = now.pixels, recent[0].time
            return self._describe(self._cover)
        if calm.mean() > _AT_REST:
            self._scenery = calm
        self._pending = now.pixels, calm
        return HEALTHY

    def learn(self, seconds: float) -> None:
        """The last frame was healthy, and stands for this long."""
        if self._pending:
            self._learned += seconds
            weight = seconds / min(self._learned, _MEMORY_SECONDS)
            self._usual = self._usual + weight * (self._pending[0] - self._usual)
            self._still_share += weight * (self._pending[1] - self._still_share)

    def interrupt(self) -> None:
        self._history.clear()
        self._scenery[:] = False
        self._since = None

    def dismiss(self) -> None:
        """Whatever holds still now is scenery."""
        self._cover = None
        self.interrupt()

    def dump(self) -> State:
        cover = None if self._cover is None else {"cells": self._cover, "look": self._appearance}
        return super().dump() | {"cover": cover}

    def restore(self, state: State) -> None:
        super().restore(state)
        if state["cover"]:
            self._cover = np.array(state["cover"]["cells"], bool).reshape(GRID[::-1])
            self._appearance = np.array(state["cover"]["look"], np.float32).reshape(SIZE[::-1])

    def _find(
        self, calm: np.ndarray, earlier: list[BlockImage], recent: list[BlockImage]
    ) -> np.ndarray | None:
        now, least = recent[-1], _THRESHOLD / self._settings.fault("obstructed").sensitivity
        if self._share(calm) < least:
            return None
        usual = BlockImage(0, self._usual)
        familiar = (self._still_share > _USUALLY_STILL) & now.same(usual)
        fresh = calm & ~familiar & ~self._scenery & watched(self._settings.ignore, GRID)
        patch = patches.solid(fresh, calm, least * self._watched.sum())
        if patch is None or self._share(patch) < least or _was_in_view(patch, earlier, now):
            return None
        if patches.share_of_time(patch, now, usual) > _MOSTLY_THERE:
            return None  # The ground before a resting camera, between one vehicle and the next.
        same = [now.same(each)[patch] for each in earlier]
        came = max((index + 1 for index, cells in enumerate(same) if cells.mean() < _MOST), default=0)
        if came and np.any(same[:came], axis=0).mean() > _NEARLY_ALL:
            return None  # Something has passed, and uncovered the scene again.
        before = _well_before(earlier[:came] or earlier)
        self._before = _split(before, before[-1].time - _CALM_SECONDS)[1] or before
        most_spill = _SPILL_OF_SKY if patches.is_daylit_sky(patch, now) else _SPILL_TO_FIND
        found = (
            _stands_apart(patch, self._before[-1], recent)
            and _goes_on(patch, self._before, recent)
            and patches.holds_still(patch, recent)
            and patches.spill(patch, recent) < most_spill
        )
        return patch if found else None

    def _remains(self, cover: np.ndarray, recent: list[BlockImage]) -> bool:
        """Past its probation, a cover counts for as long as it looks the same, even if the camera rests."""
        now, since = recent[-1], self._since
        on_probation = since is not None and now.time < since + _PROBATION_SECONDS
        if on_probation and not _goes_on(cover, self._before, recent):
            self._scenery |= cover
            return False
        held = [each for each in self._history if each.time >= min(since or 0, recent[0].time)]
        return bool(
            now.same(BlockImage(0, self._appearance), _LOOSE, within=cover)[cover].mean() > _MOST
            and patches.holds_still(cover, held, _LOOSE)
            and patches.spill(cover, recent) < _SPILL_TO_KEEP
        )

    def _describe(self, cover: np.ndarray) -> Evidence:
        share = self._share(cover)
        detail = f"At least {share:.0%} of the view is hidden by something that moves with the camera."
        return Evidence(share / _THRESHOLD, detail, self._since, box_around(cover))

    def _share(self, cells: np.ndarray) -> float:
        return float((cells & self._watched).sum() / max(self._watched.sum(), 1))


def _split(block_images: list[BlockImage], time: float) -> tuple[list[BlockImage], list[BlockImage]]:
    """The second part begins with the last block image up to this time, and is empty if there is none."""
    start = sum(block_image.time <= time for block_image in block_images) - 1
    return (block_images[:start], block_images[start:]) if start >= 0 else (block_images, [])


def _well_before(block_images: list[BlockImage]) -> list[BlockImage]:
    """Without the last ones, in which a cover may be on its way."""
    return [
        each for each in block_images if each.time <= block_images[-1].time - _SLIDING_SECONDS
    ] or block_images[:1]


def _calm(block_images: list[BlockImage]) -> np.ndarray:
    others = {0, len(block_images) // 2 - 1, len(block_images) - 2}
    return np.logical_and.reduce([block_images[-1].same(block_images[index]) for index in others])


def _was_in_view(patch: np.ndarray, earlier: list[BlockImage], now: BlockImage) -> bool:
    """Detail that was anywhere in the picture well before it came to rest is the scene itself."""
    older = earlier[0], _well_before(earlier)[-1]
    return patches.is_textured(patch, now) and any(old.shows(now, patch) for old in older)


def _stands_apart(patch: np.ndarray, before: BlockImage, recent: list[BlockImage]) -> bool:
    """Whether the world sweeps past it, or it alone is new. Another light or view changes all alike."""
    rest, now = ~grown(patch, 1), recent[-1]
    lasting = patches.correlation(rest, recent[0], now) / max(patches.correlation(rest, now, now), 1e-6)
    if lasting < _ALIKE:
        return True
    unchanged = patches.correlation(rest, before, recent[0]) > min(lasting**_CALMS_SINCE_BEFORE, _UNCHANGED)
    return unchanged and abs(patches.correlation(patch, before, now)) < _ALIKE


def _goes_on(patch: np.ndarray, before: list[BlockImage], recent: list[BlockImage]) -> bool:
    """Whether the rest still moves as it did or, if the camera was at rest, still shows the same."""
    rest, moved = ~grown(patch, 1), ~_calm(before)
    moves = rest & ~recent[-1].same(recent[0])
    if moves.mean() >= max(_LEAST_MOTION, _LEAST_MOTION_KEPT * (rest & moved).mean()):
        return True
    return bool(
        moved[patch].mean() < _MOST and patches.correlation(rest, before[-1], recent[-1]) > _UNCHANGED
    )
