"""A URL that gives one picture for each request."""

import re
import time
from collections.abc import Iterator

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import MAX_WAIT_IN_PICTURES, Event, SourceError
from rigwatch.agent.sources.stills import MAX_PICTURE_BYTES, TELLING_BYTES, Stills, codec_of
from rigwatch.agent.sources.web import Reply, Web

USUAL_SECONDS = 1.0

_ONE_JPEG_AFTER_ANOTHER = re.compile(rb"\xff\xd9\s{0,4}\xff\xd8\xff")
_PICTURES_OF_A_STREAM = 3
"""A photo may have a second picture attached."""
_SHORTEST_STEP = 0.75
"""Of the interval, when a camera that was retried gets back on its beat."""
_FRESH = {"Cache-Control": "no-cache"}


def single_picture(reply: Reply, timeout: float) -> bytes | None:
    """The whole answer if it is one picture. Otherwise it is left to be read."""
    if codec_of(reply.peek(TELLING_BYTES)) is None:
        return None
    if reply.size and reply.content_type.startswith("image/"):
        return reply.whole(MAX_PICTURE_BYTES, timeout)
    data, pictures, searched = bytearray(), 1, 0
    for chunk in reply.chunks(MAX_PICTURE_BYTES, timeout):
        data += chunk
        for joint in _ONE_JPEG_AFTER_ANOTHER.finditer(data, searched):
            pictures, searched = pictures + 1, joint.end()
        searched = max(searched, len(data) - TELLING_BYTES)
        if pictures >= _PICTURES_OF_A_STREAM:
            reply.put_back(bytes(data))
            return None
    reply.close()
    return bytes(data)


class Snapshots(Stills):
    def __init__(
        self,
        web: Web,
        first: bytes,
        interval: float | None,
        start: float,
        asked: float,
        continuity: Continuity,
    ) -> None:
        """`first` was asked for at `start` on the timeline, which is `asked` on the monotonic clock."""
        super().__init__(start)
        self.codec = codec_of(first) or self.codec
        self._web, self._data, self._continuity = web, first, continuity
        self._interval = interval or USUAL_SECONDS
        self._polls = continuity.watching or interval is not None
        self._zero = asked - start

    def events(self) -> Iterator[Event]:
        asked = self._zero + self.end_time
        beat = self._continuity.first_asked = self._continuity.first_asked or asked
        while True:
            self.end_time = time.monotonic() - self._zero
            if codec_of(self._data) is None:
                raise SourceError("The server sent something that is not a picture.")
            events = self.show(self._data, self.end_time)
            self._continuity.max_wait = MAX_WAIT_IN_PICTURES * self._interval
            yield from events
            if not self._polls:
                return
            earliest = max(asked + _SHORTEST_STEP * self._interval, time.monotonic())
            asked = earliest + (beat - earliest) % self._interval
            self._continuity.pause(max(asked - time.monotonic(), 0))
            self._data = self._web.get(self._web.url, _FRESH).whole(MAX_PICTURE_BYTES, self._web.timeout)
