"""The frame rate, and `low_fps`. Both come from the packets, so frames that the agent skips still count."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_WINDOW_SECONDS = 2.0  # Short, so that the reading follows within the hold.
_FEWEST_INTERVALS = 6  # With fewer, one hiccup would be the rate.
_FEWEST_SLOW_INTERVALS = 3
"""Enough after a break if they fill the window, as six would be long in coming."""
_SLOWEST_JUDGED = 0.1
"""Pictures that are rarer than this keep no steady beat, and `down` already tells when some are missing."""
_LOW_RATIO = 0.43
"""Between the third that is a fault and the half that a slow shutter gives at night."""


class FrameRate(Check):
    def setup(self) -> None:
        self._rate = self._usual("rate", following_seconds=3600)

    def interrupt(self) -> None:
        self._times: list[float] = []
        self._shown = 0
        self._reading: float | None = None

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        times = self._times
        for packet in frame.packets:
            # Hidden frames and second fields share a time with the picture that they belong to.
            at = bisect_left(times, packet.time)
            if at == len(times) or times[at] != packet.time:
                times.insert(at, packet.time)
        # Packets of later pictures arrive early with B-frames, and have gaps between them yet to be filled.
        shown = bisect_right(times, frame.time + 1e-4)
        expired = max(min(bisect_left(times, frame.time - _WINDOW_SECONDS), shown - _FEWEST_INTERVALS - 1), 0)
        del times[:expired]
        self._shown = shown = shown - expired
        if shown > 1 and times[shown - 1] > times[0]:
            self._reading = observation.measures["fps"] = (shown - 1) / (times[shown - 1] - times[0])

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        usual = self._rate.value
        intervals = [later - earlier for earlier, later in pairwise(self._times[: self._shown])]
        fewest = _FEWEST_SLOW_INTERVALS if sum(intervals) > _WINDOW_SECONDS else _FEWEST_INTERVALS
        if usual is None or usual < _SLOWEST_JUDGED or len(intervals) < fewest:
            return
        # One hiccup is not a frame rate.
        rate = (len(intervals) - 1) / max(sum(intervals) - max(intervals), 1e-6)
        slow = next((i for i, interval in enumerate(intervals) if interval * usual * _LOW_RATIO > 1), None)
        observation.evidence["low_fps"] = Evidence(
            max(1 - rate / usual, 0) ** 3 / (1 - _LOW_RATIO) ** 3,
            f"The frame rate is {_shown(rate)} a second; normal is {_shown(usual)}.",
            None if slow is None else self._times[slow + 1],
        )

    def learn(self, sample: SampledFrame) -> None:
        if self._reading is not None and self._shown > _FEWEST_SLOW_INTERVALS:
            self._rate.learn(self._reading, sample.seconds)


def _shown(rate: float) -> str:
    return f"{rate:.1f}" if rate >= 1 else f"{rate:.2g}"
