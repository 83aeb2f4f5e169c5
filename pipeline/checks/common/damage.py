"""`corrupt`: data lost on the way.

Decoders conceal most damage without a word, so this counts four signs of it: packets that the reader
proved damaged, gaps in the timestamps of a stream that is usually regular, what follows such a gap (an
overdue keyframe, or one at which a smear snaps back), and rows repeated down to the bottom edge.
"""

import math
from collections import deque

import cv2
import numpy as np

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame, Packet
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_ONE_LOSS_SECONDS = 0.9
"""Signs closer together than this are one loss, and one loss is no fault."""
_WINDOW_SECONDS, _WINDOW_FRAMES = 10.0, 150  # Losses are counted over the longer of these.
_LINGER_SECONDS, _LINGER_FRAMES = 4.2, 60  # The count stands this long after the last loss.
_LONGEST_WINDOW, _LONGEST_LINGER = 60, 8  # Seconds, which bound those two on a very slow camera.
_UNPROVEN = 0.67  # The weight of a mere gap in the timestamps, so that it takes three.
_REORDER_DEPTH = 8  # Packets. B-frames come out of order by fewer.
_LONGEST_DAMAGE = 12.0  # Seconds for which a picture counts as damaged if no keyframe comes.
_STREAKED_SHARE = 0.12  # Of the height. A few like rows may be a caption's box.
_OVER_USUAL = 2
"""A sign of damage has to be this many times what the stream usually shows."""
_OVERDUE_INTERVALS = 1.5
"""A keyframe this many of its intervals late was lost."""
_UNEVEN_STEP = 0.4  # In frame intervals: more than a camera's clock jitters by.
_EVEN_STEP = 0.2  # What the steps around a gap may differ by.
_GAP_STEP = 1.7
"""In frame intervals, as are the two above: the step that a lost frame leaves."""
_REGULAR_SHARE = 0.1
"""The share of time with uneven steps, up to which a gap stands out."""
_SNAP_FRAMES = 3  # The keyframe, and two before it that show the usual change.
_SNAP_LEVELS = 24
_SNAP_SHARE = 0.004
"""A smear snaps back where this share of the pixels jumps by so many grey levels."""
_FEWEST_ROWS = 8  # With fewer, a share of the height says nothing.
_SAME_ROW_LEVELS = 0.75
"""Rows that a decoder has copied differ by fewer grey levels."""


class Damage(Check):
    stage = 0

    def setup(self) -> None:
        self._irregularity = self._usual("irregularity", following_seconds=120)
        self._streaks = self._usual("streaks", following_seconds=600)
        self._streaked = 0.0
        self._numbered = False
        self._interval = 0.04
        self._keyframe_interval = math.inf

    def interrupt(self) -> None:
        self._losses: deque[list[float]] = deque(maxlen=64)
        self._unordered: list[float] = []
        self._ordered: deque[float] = deque(maxlen=6)
        self._intervals = self._uneven = 0
        self._keyframe = math.inf
        self._damaged_at = self._gap_at = -math.inf
        self._thumbnails: deque[np.ndarray] = deque(maxlen=3)

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        # What came before the first picture belongs to the outage, or to joining between keyframes.
        packets = frame.packets if self._thumbnails else frame.packets[-1:]
        self._thumbnails.append(frame.thumbnail)
        if frame.keyframe:
            if self._gap_at > self._keyframe and len(frame.packets) == 1 and self._snaps_back():
                self._note(self._gap_at, 1.0)
            if frame.time > self._keyframe:
                self._keyframe_interval = frame.time - self._keyframe
            self._keyframe = frame.time
            if self._damaged_at < frame.time:
                self._damaged_at = -math.inf
        for packet in packets:
            self._take(packet, frame)
        # Losses are seconds apart as it is, so their count does not wait for a frame that is due.
        if self._losses and frame.time - self._losses[-1][0] < _LINGER_SECONDS:
            observation.evidence["corrupt"] = self._evidence(frame.time)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        now = sample.frame.time
        sample.damaged = now - self._damaged_at < _LONGEST_DAMAGE
        self._streaked = _streaked_share(sample.frame.gray())
        usual = self._streaks.value
        if usual is not None and self._streaked > _STREAKED_SHARE + _OVER_USUAL * usual:
            self._note(now, 1.0)
        overdue = now - self._keyframe > _OVERDUE_INTERVALS * self._keyframe_interval
        if overdue and self._gap_at > self._keyframe:
            self._note(self._gap_at, 1.0)
        if self._intervals:
            self._irregularity.learn(min(self._uneven, 1), sample.seconds)
            self._intervals = self._uneven = 0
        observation.evidence["corrupt"] = self._evidence(now)

    def learn(self, sample: SampledFrame) -> None:
        self._streaks.learn(self._streaked, sample.seconds)

    def _evidence(self, now: float) -> Evidence:
        window = min(max(_WINDOW_SECONDS, _WINDOW_FRAMES * self._interval), _LONGEST_WINDOW)
        recent = [loss for loss in self._losses if loss[0] > now - window]
        linger = min(max(_LINGER_SECONDS, _LINGER_FRAMES * self._interval), _LONGEST_LINGER)
        weight = sum(each for _, each in recent) if recent and now - recent[-1][0] < linger else 0.0
        if self._numbered and weight:
            # With no proof at all, the camera itself skipped those frames. With any, the gaps are losses too.
            weight = len(recent) if any(each > _UNPROVEN for _, each in recent) else 0.0
        return Evidence(
            weight / 2,
            f"Data was lost {len(recent)} times in {window:.0f} s; normal is never.",
            recent[0][0] if recent else None,
            settled=True,
        )

    def _take(self, packet: Packet, frame: Frame) -> None:
        self._numbered = packet.numbered
        if packet.damaged:
            self._note(min(packet.time, frame.time), 1.0)
            if not (frame.keyframe and packet.time < frame.time):
                self._damaged_at = max(packet.time, frame.time)
        self._unordered.append(packet.time)
        if len(self._unordered) > _REORDER_DEPTH:
            self._unordered.sort()
            self._ordered.append(self._unordered.pop(0))
            if len(self._ordered) == self._ordered.maxlen:
                self._look_for_gap()

    def _look_for_gap(self) -> None:
        """A gap counts only among even intervals: a change of rate and evenly dropped frames are not loss."""
        a, b, c, d, e, f = self._ordered
        self._interval = interval = (c - a + f - d) / 4
        self._intervals += 1
        if interval <= 0 or abs(d - c - interval) < _UNEVEN_STEP * interval:
            return
        self._uneven += 1
        usual = self._irregularity.value
        even = all(abs(step - interval) < _EVEN_STEP * interval for step in (b - a, c - b, e - d, f - e))
        if even and d - c > _GAP_STEP * interval and usual is not None and usual < _REGULAR_SHARE:
            self._gap_at = -math.inf if self._numbered else d
            self._note(d, _UNPROVEN)

    def _snaps_back(self) -> bool:
        if len(self._thumbnails) < _SNAP_FRAMES or len({each.shape for each in self._thumbnails}) > 1:
            return False
        first, second, third = self._thumbnails
        before, snap = (
            float(np.mean(cv2.absdiff(*pair) > _SNAP_LEVELS)) for pair in ((first, second), (second, third))
        )
        return snap > _OVER_USUAL * before + _SNAP_SHARE

    def _note(self, time: float, weight: float) -> None:
        for loss in reversed(self._losses):
            if abs(time - loss[0]) < _ONE_LOSS_SECONDS:
                loss[1] = max(loss[1], weight)
                return
        if not self._losses or time > self._losses[-1][0]:
            self._losses.append([time, weight])


def _streaked_share(gray: np.ndarray) -> float:
    """How much of the height, up from the bottom edge, repeats one row that is not itself flat."""
    rows = gray[:: max(len(gray) // 48, 1)][::-1]
    if len(rows) < _FEWEST_ROWS or float(np.abs(np.diff(rows[0, ::4].astype(np.int16))).mean()) < 1:
        return 0.0
    differs = np.abs(rows.astype(np.int16) - rows[0]).mean(axis=1) > _SAME_ROW_LEVELS
    return float(differs.argmax()) / len(rows) if differs.any() else 1.0
