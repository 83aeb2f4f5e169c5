"""Whether a stream is alive. This is judged outside its reader, which may be blocked for good."""

import math

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import DOWN_AFTER_SECONDS, NO_KEYFRAME, NO_PICTURES

_REFUSED_FOR = 5.0
_LONGEST_TICK = 2.0
_PACKETS_COUNT_FOR = 3.0
_STALL_SECONDS = 2.0
_LAST_GASP_SECONDS = 0.5


class Signs:
    """What a reader has seen, in seconds on the rig's timeline. Only the reader writes here."""

    def __init__(self, continuity: Continuity | None = None) -> None:
        self.continuity = continuity or Continuity()
        self.last_picture = 0.0
        self.last_failed_attempt = -math.inf
        """When a connection last ended without having given a picture."""
        self._last_packet = -math.inf
        self._packets_lack = NO_PICTURES
        self._stall = (0.0, -math.inf)
        self._failure: str | None = None

    def see_picture(self, now: float) -> None:
        if now - self.last_picture > _STALL_SECONDS and self._failure is None:
            self._stall = self.last_picture, now
        self.last_picture, self._last_packet, self._failure = now, -math.inf, None

    def see_packet(self, now: float, reason: str = NO_PICTURES) -> None:
        self._last_packet, self._packets_lack = now, reason

    def fail(self, reason: str, now: float, had_pictures: bool = False) -> None:
        began, ended = self._stall
        if now - ended < _LAST_GASP_SECONDS:
            # A stalled stream that is closed lets go of the frames that FFmpeg held back. They are old.
            self.last_picture = began
        self._failure = reason
        if not had_pictures:
            self.last_failed_attempt = now

    def awaits_keyframe(self, now: float) -> bool:
        return self.reason(now) == NO_KEYFRAME

    def reason(self, now: float) -> str:
        if now - self._last_packet < _PACKETS_COUNT_FOR:
            return self._packets_lack
        return self._failure or self.continuity.silence or "Nothing arrives from the camera."


class Liveness:
    """A camera that refuses is down within seconds. One that may be between keyframes gets longer."""

    def __init__(self, signs: Signs) -> None:
        self._signs = signs
        self._asked = 0.0
        self._silence = 0.0

    def is_down(self, now: float) -> bool:
        """Ask about once a second. A longer wait is the agent's own pause, and no fault of the camera."""
        last_picture, max_wait = self._signs.last_picture, self._signs.continuity.max_wait
        self._silence = min(now - last_picture, self._silence + min(now - self._asked, _LONGEST_TICK))
        self._asked = now
        refuses = self._signs.last_failed_attempt - last_picture >= _REFUSED_FOR
        return self._silence > max_wait and (
            self._silence > DOWN_AFTER_SECONDS or (refuses and self._silence >= _REFUSED_FOR)
        )
