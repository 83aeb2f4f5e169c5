"""`low_fps` for a stream that keeps stopping and skipping ahead, and has its full rate in between."""

from collections import deque
from itertools import pairwise

from rigwatch.pipeline.checks.check import Check
from rigwatch.pipeline.core.observation import Evidence, Observation
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_SHORTEST_STALL, _SHORTEST_STALL_FRAMES = 0.9, 5  # Seconds and frames. Less is a hiccup.
_RECENT_PACKETS = 4  # They give the interval before a gap.
_WINDOW_SECONDS = 45.0  # Over which stalls are counted, as episodes are in the judge.
_FEWEST_STALLS = 3  # One or two may be a restart.
_LOST_SHARE = 0.2  # Of the window: the lost time that is a fault.
_OVERDUE = 1.3
"""The stalls are over once the longest run between them has been outlasted by this factor."""


class Stalls(Check):
    stage = 3

    def setup(self) -> None:
        self._usual_share = self._usual("share", following_seconds=3600)
        self._share = 0.0
        self._began: float | None = None
        self._stalls: deque[tuple[float, float]] = deque()

    def interrupt(self) -> None:
        """The gap at a reconnect may be the agent's own doing, and is not counted."""
        self._times: deque[float] = deque(maxlen=_RECENT_PACKETS + 1)

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        times = self._times
        for packet in frame.packets:
            if len(times) > _RECENT_PACKETS and (gap := packet.time - times[-1]) >= _SHORTEST_STALL:
                interval = (times[-1] - times[0]) / _RECENT_PACKETS
                if gap >= _SHORTEST_STALL_FRAMES * interval:
                    self._stalls.append((times[-1] + interval, packet.time))
            # B-frames come after pictures that are shown later.
            if not times or packet.time > times[-1]:
                times.append(packet.time)

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        now, stalls = sample.frame.time, self._stalls
        self._began = now if self._began is None else self._began
        while stalls and stalls[0][1] < now - _WINDOW_SECONDS:
            stalls.popleft()
        self._share = 0.0
        if len(stalls) <= 1:
            return
        lost = sum(end - start for start, end in stalls)
        self._share = lost / max(min(now - self._began, _WINDOW_SECONDS), lost)
        longest_run = max(later[0] - earlier[1] for earlier, later in pairwise(stalls))
        over = now - stalls[-1][1] > _OVERDUE * longest_run + _SHORTEST_STALL
        if over or len(stalls) < _FEWEST_STALLS or (usual := self._usual_share.value) is None:
            return
        level = (lost / _WINDOW_SECONDS - 2 * usual) / _LOST_SHARE
        if level > 0:
            seconds = now - stalls[0][0]
            detail = f"The stream has stalled {len(stalls)} times in {seconds:.0f} s, and lost {lost:.0f} s."
            observation.add("low_fps", Evidence(level, detail, stalls[0][0], settled=True))

    def learn(self, sample: SampledFrame) -> None:
        if self._share or self._usual_share.value != 0:
            self._usual_share.learn(self._share, sample.seconds)
