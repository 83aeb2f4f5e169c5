"""`frozen`: a repeated picture, as against a still scene.

Encoders erase sensor noise, so a live still scene gives identical frames too. But each of its keyframes is
coded from fresh noise, and differs from the last all over the picture. Those of a frozen one do not.
"""

import math

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.frozen.halves import BLOCKS, MOTION_LEVELS, NO_CHANGE, Halves, Lull, block_means
from rigwatch.pipeline.checks.frozen.replay import Replay
from rigwatch.pipeline.checks.frozen.snapshots import Snapshots
from rigwatch.pipeline.core.observation import CERTAIN, HEALTHY, Evidence, Observation, State
from rigwatch.pipeline.core.ranks import quantile
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame, watched

_SAMPLES = (192, 128)  # Columns and rows of single pixels: 64 to a block.
_TICKING_SHARE = 0.05
"""A clock may change this much of a frozen picture."""
_FROZEN_RATIO = 0.2  # Of the usual change between keyframes. Coding a frozen picture again gives less.
_ALIVE_RATIO = 0.6  # Of the same. More shows fresh noise.
_SETTLING_RATIO = 0.4  # Of the same. Under this, the detailed blocks have the say.
_DETAIL_LEVELS = 4.0  # Grey levels between neighbours, from which a block has detail.
_FEWEST_DETAILED = 0.2  # Of the blocks, for their change to count.
_CAPTION_SHARE = 0.12
"""A caption or a logo repeats exactly, and may fill this much of a live picture."""
_NOISE_CHANGE = 1.5
"""A usual change above this comes from motion, and says nothing of how the scene looks when still."""
_CLEAR_NOISE_LEVELS = _NOISE_CHANGE / 2  # A usual change above this is noise that can be missed.
_NOISELESS_LEVELS = 2 * NO_CHANGE  # Under this, the encoder passes no noise at all.
_MOST_FLATTENING = 5  # The factor of lost contrast that is made up for. More would lift rounding too.
_KEYFRAME_SPACING = 0.4  # Seconds. Where every frame is a keyframe, only some are compared.
_UNDECIDED_SECONDS = 10.0  # For how long other faults wait for this verdict: a few keyframes.
_KEYFRAME_MAX_WAIT, _KEYFRAME_MAX_WAIT_FRAMES = 30.0, 30  # Past both, any frames are compared.
_MAX_WAIT_WITHOUT_NOISE = 300.0  # Seconds. With no noise to miss, only a long standstill tells.
_SPARSEST_FOR_HALVES, _FEWEST_FPS = 8.0, 1.5  # Seconds and frames a second, for video.
_NIGHT_LEVEL, _CLIPPED_LEVEL = 16, 249  # Grey levels beyond which a snapshot shows no noise.
_BLACK_LEVEL = 6  # The same for video.


class Freeze(Check):
    stage = 4

    def setup(self) -> None:
        self._keyframe_change = self._usual("keyframe_change", following_seconds=60)
        self._detail_change = self._usual("detail_change", following_seconds=60)
        self._frame_change = self._usual("frame_change", following_seconds=60)
        self._contrast = self._usual("contrast", following_seconds=60)
        self._halves_at_keyframes = Halves(self._usual("halves_at_keyframes", following_seconds=120))
        self._halves_between = Halves(self._usual("halves_between", following_seconds=120))
        self._halves = self._halves_at_keyframes, self._halves_between
        self._replay = Replay(self._settings)
        self._snapshots = Snapshots()
        self._is_snapshot = False

    def interrupt(self) -> None:
        self._last: np.ndarray | None = None
        self._keyframe: tuple[float, np.ndarray] | None = None
        self._stopped = math.inf
        self._changed = np.zeros(BLOCKS[::-1], bool)
        self._still_change: float | None = None
        self._pending: list[tuple[float, float | None, float]] = []
        self._between: float | None = None
        self._since_keyframe = 0
        self._last_between: float | None = None
        self._lull = Lull()
        for part in (*self._halves, self._replay):
            part.interrupt()

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        self._stopped = min(self._stopped, frame.time)
        self._is_snapshot = self._snapshots.follow(frame)
        self._replay.on_frame(frame, observation)
        self._since_keyframe = 0 if frame.keyframe else self._since_keyframe + 1
        if not frame.keyframe or (self._keyframe and frame.time - self._keyframe[0] < _KEYFRAME_SPACING):
            return
        samples = self._last = _sample(frame)
        self._last_between = None
        if self._keyframe is not None:
            earlier, reference = self._keyframe
            changes = _block_changes(reference, samples)
            detailed = self._detailed(frame, samples)
            if self._is_snapshot:
                means = cv2.resize(samples, BLOCKS, interpolation=cv2.INTER_AREA)
                telling = detailed | ((means > _NIGHT_LEVEL) & (means < _CLIPPED_LEVEL))
                inside = watched(self._settings.ignore, BLOCKS)
                self._snapshots.compare(earlier, changes[inside] > NO_CHANGE, telling[inside])
            elif frame.time - earlier <= _SPARSEST_FOR_HALVES:
                self._halves_at_keyframes.compare(earlier, frame.time, changes, samples)
                self._lull.compare(changes)
            change, detail = self._typical(changes, samples), _in_detail(changes, detailed)
            usual = self._keyframe_change.value
            if (
                detail is not None
                and self._detail_repeats(detail)
                and change < _SETTLING_RATIO * (usual or 0)
            ):
                change = min(change, detail)
            if earlier >= self._stopped:
                self._still_change = change
            if change > max(_ALIVE_RATIO * min(usual or 0, _NOISE_CHANGE), NO_CHANGE):
                self._stopped = max(self._stopped, earlier)
            if change > NO_CHANGE or earlier < self._stopped:
                self._pending = [(change, detail, frame.time - earlier)]
        self._keyframe = frame.time, samples

    def on_due(self, frame: Frame) -> None:
        self._between = None
        if not (self._keyframe and self._keyframe[0] == frame.time):
            self._follow_motion(frame)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        frame = sample.frame
        if self._is_undecided(sample):
            observation.undecided += ("frozen",)
        if self._is_snapshot:
            observation.evidence["frozen"] = self._snapshots.evidence()
            return
        if self._lacks_keyframes(frame.time):
            change, usual = self._between, self._frame_change.value
            if change is not None and change > NO_CHANGE:
                self._stopped = frame.time
        else:
            change, usual = self._still_change, self._keyframe_change.value
        if change is None:
            observation.evidence["frozen"] = HEALTHY
        else:
            # Fog and dimming flatten the change along with the picture.
            flattening = (self._contrast.value or 0) / max(float(sample.sketch.std()), 1)
            change *= min(max(flattening, 1), _MOST_FLATTENING)
            observation.evidence["frozen"] = self._judge(frame.time, change, usual)
        for halves in self._halves:
            observation.add("frozen", halves.evidence(frame.time))
        self._replay.on_sample(sample, observation)

    @property
    def is_unsettled(self) -> bool:
        return self._lull.found

    def notes(self) -> tuple[str, ...]:
        return self._replay.notes()

    def learn(self, sample: SampledFrame) -> None:
        for change, detail, seconds in self._pending:
            self._keyframe_change.learn(change, seconds * 1.5)
            if detail is not None:
                self._detail_change.learn(detail, seconds * 1.5)
        self._pending = []
        for halves in self._halves:
            halves.learn()
        self._contrast.learn(float(sample.sketch.std()), sample.seconds)
        if self._between is not None:
            self._frame_change.learn(self._between, sample.seconds)

    def dump(self) -> State:
        return super().dump() | {"repeats": list(self._snapshots.runs)}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._snapshots.runs.extend(int(count) for count in state.get("repeats", ()))

    def _is_undecided(self, sample: SampledFrame) -> bool:
        """Whether a picture that is usually in motion has stopped, and has yet to show that it is alive."""
        now = sample.frame.time
        if any(halves.has_halted and not halves.evidence(now) for halves in self._halves):
            return True
        alive = self._still_change is not None and self._still_change > _ALIVE_RATIO * _NOISE_CHANGE
        return sample.restless and 1 < now - self._stopped < _UNDECIDED_SECONDS and not alive

    def _is_video(self, frame: Frame) -> bool:
        since = self._keyframe[0] if self._keyframe else frame.time
        return self._since_keyframe >= _FEWEST_FPS * (frame.time - since)

    def _lacks_keyframes(self, now: float) -> bool:
        return self._keyframe is None or (
            now - self._keyframe[0] > _KEYFRAME_MAX_WAIT and self._since_keyframe > _KEYFRAME_MAX_WAIT_FRAMES
        )

    def _follow_motion(self, frame: Frame) -> None:
        samples, last = _sample(frame), self._last
        earlier, self._last, self._last_between = self._last_between, samples, frame.time
        if last is None:
            return
        changes = _block_changes(last, samples)
        # The pictures just after a keyframe refine it, frozen or not.
        if earlier is not None and frame.time - earlier <= _SPARSEST_FOR_HALVES and self._is_video(frame):
            self._halves_between.compare(earlier, frame.time, changes, samples, self._lull.found)
        self._between = self._typical(changes, samples)
        # A clock ticks in one place, while anything that moves soon touches many.
        self._changed |= (changes > MOTION_LEVELS) & watched(self._settings.ignore, BLOCKS)
        if self._changed.mean() > _TICKING_SHARE:
            self._stopped, self._still_change = frame.time, None
            self._changed[:] = False

    def _judge(self, now: float, change: float, usual: float | None) -> Evidence:
        still = now - self._stopped
        if usual is not None and usual < _NOISELESS_LEVELS and still < _MAX_WAIT_WITHOUT_NOISE:
            return HEALTHY  # This camera's picture repeats exactly whenever nothing moves.
        if change > max(_FROZEN_RATIO * min(usual or 0, _NOISE_CHANGE), NO_CHANGE):
            return HEALTHY
        normal = "a live picture always changes" if usual is None else f"normal is {usual:.2f}"
        detail = f"The picture changes by {change:.2f} grey levels; {normal}."
        return Evidence(CERTAIN, detail, self._stopped, settled=True)

    def _typical(self, changes: np.ndarray, samples: np.ndarray) -> float:
        """The change of the blocks that could show noise. Clipped ones never do, nor may a cover."""
        means = cv2.resize(samples, BLOCKS, interpolation=cv2.INTER_AREA)
        telling = (means > _BLACK_LEVEL) & (means < _CLIPPED_LEVEL) & watched(self._settings.ignore, BLOCKS)
        return quantile(changes[telling] if telling.any() else changes, 0.6)

    def _detailed(self, frame: Frame, samples: np.ndarray) -> np.ndarray:
        texture = _block_changes(samples, _sample(frame, offset=1))
        return (texture > _DETAIL_LEVELS) & watched(self._settings.ignore, BLOCKS)

    def _detail_repeats(self, detail: float) -> bool:
        """While an encoder's rate control settles on a frozen picture, it codes only some blocks anew."""
        usual = self._detail_change.value or 0
        return usual > _CLEAR_NOISE_LEVELS and detail < _FROZEN_RATIO * min(usual, _NOISE_CHANGE)


def _in_detail(changes: np.ndarray, detailed: np.ndarray) -> float | None:
    """The change of the quietest of the detailed blocks, in which the least noise always shows."""
    if (share := float(detailed.mean())) <= _FEWEST_DETAILED:
        return None
    return quantile(changes[detailed], max(0.2, _CAPTION_SHARE / share))


def _sample(frame: Frame, offset: int = 0) -> np.ndarray:
    """Single pixels, as averaging would hide the noise."""
    rows, columns = frame.luma.shape
    luma = (
        frame.luma[offset : rows - 1 + offset, offset : columns - 1 + offset]
        if min(rows, columns) > 1
        else frame.luma
    )
    samples = frame.to_levels(cv2.resize(luma, _SAMPLES, interpolation=cv2.INTER_NEAREST))
    if frame.quarter_turns:
        return cv2.resize(np.rot90(samples, frame.quarter_turns), _SAMPLES, interpolation=cv2.INTER_NEAREST)
    return samples


def _block_changes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return block_means(cv2.absdiff(first, second))
