"""`frozen`: a loop of old video, as against a fan, an escalator or a screen.

Those repeat their motion too, but under fresh sensor noise. In a loop the noise comes back with the motion:
exactly if the packets do, and in traces if it was encoded again. Traces need a cut, or a whole lap.
"""

import math
from collections import deque

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.checks.frozen.frame_history import SIZE, FrameHistory, Match
from rigwatch.pipeline.core.observation import CERTAIN, Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame, watched

_SHORTEST_LOOP, _LONGEST_LOOP = 0.9, 61.0  # Seconds. A shorter one is a frozen picture.
_STRETCH_SECONDS, _STRETCH_FRAMES, _FEWEST_FRAMES = 4.0, 16, 3  # What is compared at a time.
_SPARSEST_SECONDS = _STRETCH_SECONDS / (_FEWEST_FRAMES - 1) + 0.1  # Sparser frames do not fill a stretch.
_LONGEST_STEP = 5.0
"""The longest keyframe interval across which noise is compared."""
_SEARCH_SECONDS, _SEARCH_PACKETS = 1.0, 12  # Both lie between two searches, which are costly.
_NEARLY_AS_NEAR, _NEAR_LEVELS = 1.4, 0.2  # Against the best match, so that the latest lap is found.
_SHARED_NOISE = 0.15  # The correlation of noise that survives a second encoding.
_MOSTLY_MOVING, _WIDE_CUT = 0.6, 0.1
"""With more of the picture in motion, no noise can be seen, and a wide cut has to do."""
_MISSES_TO_END = 2  # One miss may be the cut itself.
_MEMORY_SECONDS = 2 * _LONGEST_LOOP  # Two laps of the longest loop.
_HISTORY_SECONDS = _LONGEST_LOOP + _STRETCH_SECONDS + _LONGEST_STEP
_START_SECONDS, _GAP_RATIO = 8.0, 2.5
"""Repeating that began this soon after a start or such a gap is made so."""
_PAST_THE_CUT = _STRETCH_SECONDS / 2  # Seconds into the next lap, by which a loop's cut has come back.
_SAME_PERIOD = 0.02  # The share by which two readings of one period differ.
_SHORTEST_RETURN = 0.7
"""For how long footage must have run backwards."""
_MIRRORED, _PLAINLY_MIRRORED = 0.35, 0.6
"""Of a lap's motion. Chance gives 0.1, a few pendulums 0.4, and footage that runs to and fro 0.4 to 1."""
_ROUNDING = 1e-3  # Of a period, so that an exact multiple is not rounded up.
_FEWEST_STILL_KEYFRAMES = 2.5  # A still picture that repeats sooner is no loop.
_MOST_PACKETS_A_FRAME = 3
"""A frame that speaks for more follows some that were left undecoded."""


class Replay(Check):
    def setup(self) -> None:
        self._enabled = self._settings.fault("frozen").enabled
        self._watched_share = 1.0
        self._keyframes_until, self._sound = -math.inf, math.inf

    def interrupt(self) -> None:
        """So a file that the agent itself plays again is never compared with its last pass."""
        self._history = FrameHistory(_HISTORY_SECONDS)
        self._keyframes: deque[float] = deque(maxlen=math.ceil(_HISTORY_SECONDS / _SHORTEST_LOOP))
        self._began = self._keyframe = self._searched = self._reversed = self._made = -math.inf
        self._step, self._time = math.inf, -math.inf
        self._packets = self._misses = 0
        self._period: float | None = None
        self._since = self._made_period = self._interval = 0.0
        self._noted = False
        self._evidence: Evidence | None = None

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        self._packets += len(frame.packets)
        if self._keeps_to_keyframes(frame) and not frame.keyframe:
            return
        interval, self._time = frame.time - self._time, frame.time
        if not self._enabled or _SPARSEST_SECONDS < interval < math.inf:
            self.interrupt()
            self._time = frame.time
            return
        picture = cv2.resize(frame.thumbnail, SIZE, interpolation=cv2.INTER_AREA)
        if self._settings.ignore:
            picture *= watched(self._settings.ignore, SIZE)
        self._history.add(frame.time, picture)
        # Stretches with skipped frames match nothing, so the repeating may be as old as the last gap.
        if interval > _GAP_RATIO * self._interval:
            self._began = frame.time
        self._interval = interval
        if frame.keyframe and frame.time - self._keyframe >= _SHORTEST_LOOP:
            self._step, self._keyframe = frame.time - self._keyframe, frame.time
            self._keyframes.append(frame.time)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        now = self._time
        if self._evidence or not sample.suspects:
            self._sound = sample.frame.time
        elif sample.frame.time - self._sound > _STRETCH_SECONDS:
            # The end of another fault would pass for a loop's cut, in footage that repeats by right.
            self.interrupt()
        if now - self._searched >= _SEARCH_SECONDS and self._packets >= _SEARCH_PACKETS:
            self._searched, self._packets, self._watched_share = now, 0, float(sample.mask.mean())
            self._search(now)
        observation.add("frozen", self._evidence)

    def notes(self) -> tuple[str, ...]:
        if self._period is None or not self._noted or self._evidence:
            return ()
        return (f"The stream has repeated itself every {self._period:.0f} s since it began.",)

    def _keeps_to_keyframes(self, frame: Frame) -> bool:
        """Where the frames between them come and go, as at `rate: auto`, their gaps would pass for cuts."""
        was_keeping = frame.time < self._keyframes_until
        after_gap = frame.keyframe and _SHORTEST_LOOP <= frame.time - self._time < math.inf
        if (after_gap and len(frame.packets) > _MOST_PACKETS_A_FRAME) or (
            was_keeping and self._period is not None
        ):
            self._keyframes_until = frame.time + _MEMORY_SECONDS
            if not was_keeping:
                self._history.keep_only(np.array(self._keyframes))
                self._interval = math.inf  # Among the keyframes, none is missing.
        return frame.time < self._keyframes_until

    def _search(self, now: float) -> None:
        times = self._history.times
        stretch = times[max(int(times.searchsorted(now - _STRETCH_SECONDS - 0.1)), 0) :]
        if len(stretch) < _FEWEST_FRAMES:
            self._period = self._evidence = None
            return
        stretch = stretch[:: -math.ceil(len(stretch) / _STRETCH_FRAMES)]
        pictures = self._history.at(stretch)
        if self._period is not None and self._follow(stretch, pictures, self._period):
            return
        self._misses += 1
        if self._misses >= _MISSES_TO_END:
            self._period = self._evidence = None
        if self._period is None:
            for period in self._candidates(now):
                if self._follow(stretch, pictures, period):
                    return
                self._look_backwards(stretch, pictures, period)

    def _candidates(self, now: float) -> list[float]:
        """How long ago the picture was most like the present one, and was last nearly as like it."""
        # Pictures since the last keyframe share its coding errors, and would always be the nearest.
        recent = max(min(now - _SHORTEST_LOOP, self._keyframe), now - _LONGEST_STEP)
        distances = self._history.distances(recent)
        if not len(distances):
            return []
        near = distances <= _NEARLY_AS_NEAR * distances.min() + _NEAR_LEVELS * SIZE[0] * SIZE[1]
        last = len(near) - int(near[::-1].argmax())
        first = last - int(np.append(near[:last][::-1], False).argmin())
        rows = first + int(distances[first:last].argmin()), len(near) - 1 - int(distances[::-1].argmin())
        return [now - float(self._history.times[row]) for row in dict.fromkeys(rows)]

    def _follow(self, stretch: np.ndarray, pictures: np.ndarray, period: float) -> bool:
        """Whether this stretch is a replay of the one a period earlier. If so, it is judged."""
        history, now, start = self._history, float(stretch[0]), float(stretch[-1])
        if period > _LONGEST_LOOP or start - period < history.times[0]:
            return False
        match = Match(pictures, history.at(stretch - period))
        if not match.fits():
            return False
        if self._evidence and match.repeats_motion:
            self._misses = 0
            return True
        noise_returns = match.is_exact or self._noise_returns(match, stretch, period)
        if not noise_returns and match.moving_share < _MOSTLY_MOVING * self._watched_share:
            return False
        if match.is_exact and not match.moves and period < _FEWEST_STILL_KEYFRAMES * self._step:
            return False  # One picture, which is not for this check to judge.
        if self._period is None:
            self._since = start
        self._period, self._misses = period, 0
        if self._evidence is None and self._is_loop(match, now, period, noise_returns):
            detail = f"The same {period:.1f} s of video are played again and again; live video never repeats."
            self._evidence = Evidence(CERTAIN, detail, self._since, settled=True)
        return True

    def _noise_returns(self, match: Match, stretch: np.ndarray, period: float) -> bool:
        if self._step > _LONGEST_STEP:
            return False
        # Changes over a whole keyframe interval cancel the encoder's rhythm. The two must share no keyframe.
        lag, step, at = period * math.ceil(2 * self._step / period - _ROUNDING), self._step, self._history.at
        earlier = Match(at(stretch - step), at(stretch - step - lag))
        return Match(match.now, at(stretch - lag)).shared_noise(earlier) >= _SHARED_NOISE

    def _is_loop(self, match: Match, now: float, period: float, noise_returns: bool) -> bool:
        """Footage that runs to and fro, or has always repeated without a cut, was made so. No fault is."""
        swings, made = (now - each < _MEMORY_SECONDS for each in (self._reversed, self._made))
        if made and abs(period - self._made_period) < _SAME_PERIOD * period:
            self._made = now
            return False
        came_round = now - self._since >= period + _PAST_THE_CUT
        if self._history.cut_share(period) > (0 if noise_returns else _WIDE_CUT * self._watched_share):
            # In such footage, or on a patrol, a skipped moment passes for a cut. Only a loop's comes back.
            mirrored = _PLAINLY_MIRRORED if noise_returns else _MIRRORED
            return came_round or not (swings or made or self._history.mirrored_share(period) >= mirrored)
        if self._since - period - self._began <= _START_SECONDS or made:
            self._made, self._made_period, self._noted = now, period, match.is_exact
            return False
        if came_round and noise_returns and match.moves:
            return self._history.mirrored_share(period) < _MIRRORED
        return match.is_exact and not swings and (came_round or match.moves)

    def _look_backwards(self, stretch: np.ndarray, pictures: np.ndarray, period: float) -> None:
        now = float(stretch[0])
        backwards = period / 2
        since_turn = stretch > now - backwards
        if backwards >= _SHORTEST_RETURN and np.count_nonzero(since_turn) >= _FEWEST_FRAMES:
            match = Match(pictures[since_turn], self._history.at(2 * now - period - stretch[since_turn]))
            if match.moves and match.fits(clock=False):
                self._reversed = now
