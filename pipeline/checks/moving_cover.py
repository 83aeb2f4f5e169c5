"""Something in front of the lens of a moving camera: a large patch that travels with it.

Sky, a bonnet and a street seen from a car that has stopped hold still as well. A cover is new to this
camera, and either the world sweeps past its fixed outline, or it arrived while the rest stayed as it was.
"""

from collections import deque
from itertools import pairwise

import cv2
import numpy as np

from rigwatch.pipeline.checks.glimpse import (
    FLAT,
    GRID,
    SIZE,
    Glimpse,
    grown,
    hull,
    largest_patch,
    shrunk,
    to_pixels,
)
from rigwatch.pipeline.checks.sight import watched
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.readings import Box
from rigwatch.pipeline.settings import Settings

_THRESHOLD = 0.28
"""The share of the view that is a fault. A cover's rim does not count, as the world shows in its cells."""
_CALM_SECONDS = 1.4
_HISTORY_SECONDS = 7.0
_MEMORY_SECONDS = 30.0
_LOOSE = 2.0
_EDGE = 1.5
_AT_REST = 0.8
_WHOLLY_AT_REST = 0.95
_PROBATION_SECONDS = 4.5
_SLIDING_SECONDS = 2.0


class MovingCover:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._watched = watched(settings.ignore, GRID)
        self._usual = np.zeros(SIZE[::-1], np.float32)
        self._habit = np.zeros(GRID[::-1], np.float32)
        """How much of the time each cell holds still."""
        self._learned = 0.0
        self._history: deque[Glimpse] = deque()
        self._scenery = np.zeros(GRID[::-1], bool)
        """The cells that have not changed since the whole picture was at rest."""
        self._cover: np.ndarray | None = None
        self._look = self._usual
        self._since: float | None = None
        self._probation = 0.0
        """Until then the world must go on sweeping past, or it was only traffic passing a camera at rest."""

    def observe(self, frame: Frame, learning: float) -> Evidence | None:
        """`learning` is how many seconds of healthy video this frame stands for."""
        now = Glimpse.of(frame.time, frame.gray())
        self._history.append(now)
        while len(self._history) > 4 and self._history[1].time < now.time - _HISTORY_SECONDS:
            self._history.popleft()
        start = sum(glimpse.time <= now.time - _CALM_SECONDS for glimpse in self._history) - 1
        if start < 0:
            return None
        earlier, recent = list(self._history)[:start], list(self._history)[start:]
        if self._cover is not None and self._remains(self._cover, recent):
            return self._describe(self._cover)
        calm = now.same(recent[0]) & now.same(recent[len(recent) // 2 - 1]) & now.same(recent[-2])
        ready = self._learned >= self._settings.baseline_seconds / 2
        self._cover = self._find(calm, earlier, recent) if ready else None
        self._scenery = calm if calm.mean() > _AT_REST else self._scenery & calm
        if self._cover is not None:
            self._look, self._since = now.pixels, recent[0].time
            return self._describe(self._cover)
        if learning:
            self._learned += learning
            weight = learning / min(self._learned, _MEMORY_SECONDS)
            self._usual = self._usual + weight * (now.pixels - self._usual)
            self._habit += weight * (calm - self._habit)
        return HEALTHY

    def interrupt(self) -> None:
        self._history.clear()
        self._scenery[:] = False
        self._since, self._probation = None, 0.0

    def dismiss(self) -> None:
        """Whatever holds still now is scenery."""
        self._cover = None
        self.interrupt()

    def dump(self) -> State:
        cover = None if self._cover is None else {"cells": self._cover, "look": self._look}
        return {"usual": self._usual, "habit": self._habit.copy(), "learned": self._learned, "cover": cover}

    def restore(self, state: State) -> None:
        self._usual = np.array(state["usual"], np.float32).reshape(SIZE[::-1])
        self._habit = np.array(state["habit"], np.float32).reshape(GRID[::-1])
        self._learned = float(state["learned"])
        if state["cover"]:
            self._cover = np.array(state["cover"]["cells"], bool).reshape(GRID[::-1])
            self._look = np.array(state["cover"]["look"], np.float32).reshape(SIZE[::-1])

    def _remains(self, cover: np.ndarray, recent: list[Glimpse]) -> bool:
        """A cover that has been found counts for as long as it looks the same, even if the camera rests."""
        if recent[-1].time < self._probation and not _rest_moves(cover, recent[0], recent[-1], 0.6):
            self._scenery |= cover
            return False
        kept = recent[-1].same(Glimpse(0, self._look), _LOOSE, within=cover)[cover].mean()
        since = [each for each in self._history if each.time >= min(self._since or 0, recent[0].time)]
        return bool(kept > 0.6) and _holds_still(cover, since, 1.5) and _spill(cover, recent) < 0.75

    def _describe(self, cover: np.ndarray) -> Evidence:
        share = self._share(cover)
        x, y, width, height = cv2.boundingRect(cover.astype(np.uint8))
        box = Box(x / GRID[0], y / GRID[1], width / GRID[0], height / GRID[1])
        detail = f"At least {share:.0%} of the view is hidden by something that moves with the camera."
        return Evidence(share / _THRESHOLD, detail, self._since, box)

    def _share(self, cells: np.ndarray) -> float:
        return float((cells & self._watched).sum() / max(self._watched.sum(), 1))

    def _find(self, calm: np.ndarray, earlier: list[Glimpse], recent: list[Glimpse]) -> np.ndarray | None:
        now, least = recent[-1], _THRESHOLD / self._settings.fault("obstructed").sensitivity
        if self._share(calm) < least:
            return None
        familiar = (self._habit > 0.4) & now.same(Glimpse(0, self._usual), _LOOSE)
        fresh = calm & ~familiar & ~self._scenery & self._watched
        if self._share(fresh) < 0.6 * least:
            return None
        for before in reversed(earlier):
            patch = _solid(fresh & ~now.same(before, _LOOSE), calm)
            if self._share(patch) >= least and _arrived_alone(patch, before, recent):
                stopped = calm.mean() > _WHOLLY_AT_REST and _came_to_rest(patch, earlier, now)
                if stopped or _is_scenery(patch, earlier, now):
                    return None
                braking = _eased_in(patch, earlier, recent)
                self._probation = recent[0].time + _PROBATION_SECONDS if braking else 0.0
                return patch
        patch = _solid(fresh, calm)
        if self._share(patch) < least or not _is_swept_past(patch, recent):
            return None
        self._probation = recent[0].time + _PROBATION_SECONDS
        return None if _is_scenery(patch, earlier, now) else patch


def _solid(cells: np.ndarray, calm: np.ndarray) -> np.ndarray:
    """One compact patch. Its gaps count if they are calm: there the cover happens to match what it hides."""
    patch = largest_patch(shrunk(grown(cells, 1), 1) & calm)
    outline = hull(patch)
    filled = outline & calm
    compact = filled.sum() >= 0.85 * outline.sum() and (cells & filled).sum() >= 0.6 * filled.sum()
    return filled if compact else np.zeros_like(cells)


def _arrived_alone(patch: np.ndarray, before: Glimpse, recent: list[Glimpse]) -> bool:
    """Whether the patch shows something else than before, and the rest of the picture much the same."""
    after, rest, inside = recent[0], to_pixels(~grown(patch, 1)), to_pixels(shrunk(patch, 1))
    if rest.mean() < 0.15 or _likeness(before, after, rest) < 0.6 or _likeness(before, after, inside) > 0.3:
        return False
    daylight = _is_skylike(patch, after) and _is_daylit(patch, after)
    return not daylight and _holds_still(patch, recent) and _spill(patch, recent) < 0.5


def _likeness(first: Glimpse, second: Glimpse, where: np.ndarray) -> float:
    a, b = first.shapes[where], second.shapes[where]
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) + len(a) + 1))


def _is_swept_past(patch: np.ndarray, recent: list[Glimpse]) -> bool:
    """Whether all the rest of the picture moves, and stops short at the patch's outline."""
    now = recent[-1]
    if not _rest_moves(patch, recent[0], now, 0.3):
        return False
    if min(_likeness(glimpse, now, to_pixels(~grown(patch, 1))) for glimpse in recent[:-1]) > 0.5:
        return False
    return _holds_still(patch, recent) and _spill(patch, recent) < (0.15 if _is_skylike(patch, now) else 0.35)


def _rest_moves(patch: np.ndarray, before: Glimpse, now: Glimpse, most_unchanged: float) -> bool:
    rest = ~grown(patch, 1) & (now.texture > FLAT)
    return bool(rest.mean() >= 0.04 and now.same(before)[rest].mean() <= most_unchanged)


def _is_scenery(patch: np.ndarray, earlier: list[Glimpse], now: Glimpse) -> bool:
    """A still patch full of detail is the scene itself if it is nearly all there is, or was there before."""
    if not _is_textured(patch, now):
        return False
    rest = ~grown(patch, 1) & (now.texture > FLAT)
    if not earlier or rest.mean() < 0.06:
        return True
    before = [glimpse for glimpse in earlier if glimpse.time <= earlier[-1].time - _SLIDING_SECONDS]
    return any(glimpse.shows(now, patch) for glimpse in (earlier[0], *before[-1:]))


def _eased_in(patch: np.ndarray, earlier: list[Glimpse], recent: list[Glimpse]) -> bool:
    """Whether the patch took on its look by degrees while the camera moved, which may now be stopping."""
    if earlier[0].same(earlier[len(earlier) // 2]).mean() > _AT_REST:
        return False
    inside = to_pixels(shrunk(patch, 1))
    settled, *approach = (_likeness(glimpse, recent[-1], inside) for glimpse in (recent[0], *earlier))
    return settled > 0.6 and any(0.4 < likeness / settled < 0.92 for likeness in approach)


def _came_to_rest(patch: np.ndarray, earlier: list[Glimpse], now: Glimpse) -> bool:
    """Whether a detailed patch changed for seconds, then eased into its look or stopped with the rest."""
    approach = [glimpse for glimpse in earlier if glimpse.time >= earlier[-1].time - 2 * _SLIDING_SECONDS]
    changing = [later.same(sooner)[patch].mean() < _AT_REST for sooner, later in pairwise([*approach, now])]
    if not (changing[-1] and np.mean(changing) > 0.75 and _is_textured(patch, now)):
        return False
    return earlier[-1].shows(now, patch) or _rest_moves(patch, approach[len(approach) // 2], now, 0.6)


def _is_textured(patch: np.ndarray, glimpse: Glimpse) -> bool:
    return bool((glimpse.texture[shrunk(patch, 1)] > FLAT).mean() > 0.5)


def _holds_still(patch: np.ndarray, glimpses: list[Glimpse], slack: float = 1.0) -> bool:
    """Whether even the faint shading of the patch stays put. That of a plain floor or wall drifts by."""
    cells = shrunk(patch, 1)
    if not cells.any():
        return False
    last, inside = glimpses[-1], to_pixels(cells)
    level = last.level[cells] + 1
    earlier = (glimpse.level[cells] + 1 for glimpse in glimpses[:-1])
    drift = max(np.abs(level - other * np.median(level / other)).mean() for other in earlier)
    noise = np.median(np.abs(last.detail - glimpses[-2].detail)[inside])
    return bool(drift < slack * (0.15 + 0.8 * noise + 0.15 * np.abs(last.shapes[inside]).mean()))


def _spill(patch: np.ndarray, recent: list[Glimpse]) -> float:
    """The most of a flat patch's outline that is ever without an edge, as where sky or a wall goes on."""
    if _is_textured(patch, recent[-1]):
        return 0.0
    pixels = np.stack([glimpse.pixels for glimpse in recent])
    steady = (np.ptp(pixels, axis=0) < 4 + 0.03 * pixels[-1]) & (recent[-1].slope < _EDGE)
    core = to_pixels(shrunk(patch, 1)) | (steady & to_pixels(grown(patch, 1)))
    ring = grown(core, 2) & ~grown(core, 1)
    if not ring.any():
        return 1.0
    return max(float((glimpse.slope[ring] < _EDGE).mean()) for glimpse in recent)


def _is_skylike(patch: np.ndarray, glimpse: Glimpse) -> bool:
    return bool(patch[:2].mean() > 0.5 and not patch[-1].any() and np.median(glimpse.texture[patch]) < FLAT)


def _is_daylit(patch: np.ndarray, glimpse: Glimpse) -> bool:
    """Bright, and either burnt out or shaded from zenith to horizon."""
    level = glimpse.level[shrunk(patch, 1)]
    bright = np.median(level) > max(150, np.median(glimpse.level[~patch]))
    return bool(bright and (np.ptp(np.percentile(level, (20, 80))) > 2 or np.median(level) > 245))
