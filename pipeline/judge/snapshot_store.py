"""The pictures of a camera that people are shown."""

from collections import deque

from rigwatch.pipeline.sample.frame import Frame, to_jpeg

_FIRST_SECONDS, _SECONDS_BETWEEN = 10.0, 120.0  # Between two pictures: at first, and later.


class SnapshotStore:
    """Holds the latest frame, and a picture that was followed by healthy video."""

    def __init__(self) -> None:
        self.latest: Frame | None = None
        self._healthy: deque[bytes] = deque(maxlen=2)
        self._taken = float("-inf")

    @property
    def normal(self) -> bytes | None:
        """The older of two healthy pictures, as a fault may have begun unnoticed before the newer."""
        return self._healthy[0] if self._healthy else None

    def keep_healthy(self, frame: Frame) -> None:
        if frame.time - self._taken >= (_SECONDS_BETWEEN if len(self._healthy) > 1 else _FIRST_SECONDS):
            self._healthy.append(to_jpeg(frame.rgb()))
            self._taken = frame.time

    def reset(self, normal: bytes | None = None) -> None:
        self._healthy = deque([normal] if normal else [], maxlen=2)
        self._taken = float("-inf")

    def present(self, side: int) -> bytes | None:
        return None if self.latest is None else to_jpeg(self.latest.rgb(side))
