"""The frames of one stream that wait for their counterparts, within a fixed budget of memory."""

from dataclasses import replace

from rigwatch.pipeline.sample.frame import Frame, halve

BUDGET_BYTES = 32_000_000
MAX_PIXELS = 4_000_000

_MAX_FRAMES = 1024
_ALWAYS_KEPT = 3
_BEAT_SECONDS = 0.437
"""No multiple of a usual frame interval, so that a slower stream's frames do not always miss the beat."""


def for_keeping(frame: Frame) -> Frame:
    """The frame without its cached copies, and halved until it has at most `MAX_PIXELS`."""
    luma, chroma = frame.luma, frame.chroma
    while luma.size > MAX_PIXELS:
        luma, chroma = halve(luma), chroma and (halve(chroma[0]), halve(chroma[1]))
    return replace(frame, luma=luma, chroma=chroma)


class FrameStore:
    """When not all frames fit, it keeps those nearest to a beat. Two stores on one beat keep counterparts."""

    def __init__(self) -> None:
        self._frames: dict[float, Frame] = {}

    def add(self, frame: Frame, delay: float, oldest: float) -> None:
        """Take a frame of a stream that is `delay` behind the reference, and drop those before `oldest`."""
        self._frames[frame.time] = frame
        spare = list(self._frames)[:-_ALWAYS_KEPT]
        for time in spare:
            if time < oldest:
                del self._frames[time]
        while len(self._frames) > _ALWAYS_KEPT and (
            self.bytes > BUDGET_BYTES or len(self._frames) > _MAX_FRAMES
        ):
            spare = list(self._frames)[:-_ALWAYS_KEPT]
            del self._frames[max(spare, key=lambda time: abs(((time - delay) / _BEAT_SECONDS) % 1 - 0.5))]

    def __contains__(self, time: float) -> bool:
        return time in self._frames

    def take(self, time: float) -> Frame:
        return self._frames.pop(time)

    @property
    def bytes(self) -> int:
        return sum(
            frame.luma.nbytes + (2 * frame.chroma[0].nbytes if frame.chroma else 0)
            for frame in self._frames.values()
        )
