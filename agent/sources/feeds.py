"""Bytes from the web, as the file that FFmpeg reads."""

import io
import math
import time
from abc import ABC, abstractmethod

from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.web import Reply, Web

NO_VIDEO = "The stream goes on, but without video."


class Feed(ABC):
    """A failure reads as the end of the file and is kept, as FFmpeg would mangle an exception."""

    head = b""
    """Its first bytes, if they are known."""
    format: str | None = None
    live = True
    segmented = False
    duration: float | None = None

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.failure: str | None = None
        self._deadline = math.inf

    def expect_video(self) -> None:
        """Starts the timeout anew. FFmpeg would read on for ever through bytes that hold no packet."""
        self._deadline = time.monotonic() + self.timeout if self.live else math.inf

    def read(self, count: int) -> bytes:
        if self.failure is None and time.monotonic() > self._deadline:
            self.failure = NO_VIDEO
        try:
            return b"" if self.failure else self._read(count)
        except SourceError as error:
            self.failure = error.reason
            return b""

    @abstractmethod
    def _read(self, count: int) -> bytes: ...

    @abstractmethod
    def close(self) -> None: ...


class Body(Feed):
    """One answer: a stream without end, or a file if it has a length."""

    def __init__(self, web: Web, reply: Reply, timeout: float) -> None:
        super().__init__(timeout)
        self.format = "mpjpeg" if reply.content_type == "multipart/x-mixed-replace" else None
        self.live = not reply.size or self.format is not None
        self.head = reply.peek(8)
        self._web, self._reply, self._size = web, reply, reply.size or 0
        # An MP4 file may have its index at the end, and is worth a second download.
        self._seekable = not self.live and (
            reply.headers.get("Accept-Ranges") == "bytes" or self.head[4:] == b"ftyp"
        )
        self._position = self._reached = 0

    def seekable(self) -> bool:
        return self._seekable

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + {io.SEEK_CUR: self._position, io.SEEK_END: self._size}.get(whence, 0)
        return self._position

    def close(self) -> None:
        self._reply.close()

    def _read(self, count: int) -> bytes:
        if self._position != self._reached:
            if self._position >= self._size:
                return b""
            self._move()
        data = self._reply.read(count)
        self._position = self._reached = self._position + len(data)
        return data

    def _move(self) -> None:
        self._reply.close()
        self._reply = self._web.get(self._reply.url, {"Range": f"bytes={self._position}-"})
        unwanted = 0 if self._reply.is_partial else self._position
        while unwanted and (data := self._reply.read(min(unwanted, io.DEFAULT_BUFFER_SIZE))):
            unwanted -= len(data)
