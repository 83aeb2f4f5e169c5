"""Whether a stream is alive. This is judged outside its reader, which may be blocked for good."""

import math

from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS

_REFUSED_FOR = 5.0
_LONGEST_TICK = 2.0
_PACKETS_COUNT_FOR = 3.0


class Signs:
    """What a reader has seen, in seconds on the rig's timeline. Only the reader writes here."""

    def __init__(self) -> None:
        self.last_picture = 0.0
        self.last_failed_attempt = -math.inf
        """When a connection last ended without having given a picture."""
        self._last_packet = -math.inf
        self._failure: str | None = None

    def see_picture(self, now: float) -> None:
        self.last_picture, self._last_packet, self._failure = now, -math.inf, None

    def see_packet(self, now: float) -> None:
        self._last_packet = now

    def fail(self, reason: str, failed_attempt: float | None) -> None:
        self._failure = reason
        if failed_attempt is not None:
            self.last_failed_attempt = failed_attempt

    def reason(self, now: float) -> str:
        if now - self._last_packet < _PACKETS_COUNT_FOR:
            return "Packets arrive, but no picture can be decoded from them."
        return self._failure or "Nothing arrives from the camera."


class Liveness:
    """A camera that refuses is down within seconds. One that may be between keyframes gets longer."""

    def __init__(self, signs: Signs) -> None:
        self._signs = signs
        self._asked = 0.0
        self._silence = 0.0

    def is_down(self, now: float) -> bool:
        """Ask about once a second. A longer wait is the agent's own pause, and no fault of the camera."""
        last_picture = self._signs.last_picture
        self._silence = min(now - last_picture, self._silence + min(now - self._asked, _LONGEST_TICK))
        self._asked = now
        refuses = self._signs.last_failed_attempt - last_picture >= _REFUSED_FOR
        return self._silence > DOWN_AFTER_SECONDS or (refuses and self._silence >= _REFUSED_FOR)
