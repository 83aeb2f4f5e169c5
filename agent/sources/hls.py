"""The segments of a playlist as one stream: of one variant only, and none of them twice."""

import base64
import io
import time
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

import av

from rigwatch.agent.sources.continuity import Continuity
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.feeds import Feed
from rigwatch.agent.sources.playlist import Piece, Playlist, Segment, parse_playlist
from rigwatch.agent.sources.web import Reply, Web

_PLAYLIST_BYTES = 8 << 20
_SEGMENT_BYTES = 256 << 20
_KEY_BYTES = 16
_MAX_WAIT_IN_SEGMENTS = 1.5
_OPENING_SECONDS = 3.0
"""So much of the past is fetched on joining, for FFmpeg to learn the format from."""
_POLLS_IN_A_SEGMENT = 4
_POLL_SECONDS = (0.25, 1.0)
_STALE_BY_SEGMENTS = 3
"""A cache may serve a playlist that is this far behind. One that is further back has started anew."""
_MOST_MISSING_IN_A_ROW = 3
_ENDED = "The live playlist has ended."
_STOPPED = "The playlist has stopped growing."


class Segments(Feed):
    segmented = True

    def __init__(self, web: Web, reply: Reply, timeout: float, continuity: Continuity) -> None:
        super().__init__(timeout)
        self._web, self._continuity, self._url = web, continuity, web.url
        self._least_timeout = timeout
        self._has_begun = False
        self._keys: dict[str, bytes] = {}
        playlist = self._take(reply)
        if playlist.variant:
            self._url = playlist.variant
            playlist = self._take(web.get(self._url))
        # A live playlist that has ended is not a recording to play again.
        if continuity.watching and playlist.ended and playlist.has_slid:
            raise SourceError(_ENDED)
        self.live = not playlist.ended or continuity.last_segment is not None
        self.duration = None if self.live else sum(each.seconds for each in playlist.segments)
        self._contents = self._download(self._follow(playlist) if self.live else iter(playlist.segments))
        self._current = io.BytesIO()

    def close(self) -> None:
        self._contents, self._current = iter(()), io.BytesIO()

    def _read(self, count: int) -> bytes:
        while not (data := self._current.read(count)):
            if (content := next(self._contents, None)) is None:
                break
            self._current = io.BytesIO(content)
        return data

    def _take(self, reply: Reply) -> Playlist:
        self._loaded = time.monotonic()
        playlist = parse_playlist(reply.whole(_PLAYLIST_BYTES, self.timeout), reply.url)
        if not playlist.ended:
            self._continuity.max_wait = _MAX_WAIT_IN_SEGMENTS * playlist.longest
            self.timeout = self._least_timeout + self._continuity.max_wait
        return playlist

    def _follow(self, playlist: Playlist) -> Iterator[Segment]:
        grew = time.monotonic()
        while True:
            for segment in self._new_in(playlist):
                self._continuity.last_segment, self._continuity.silence = segment.number, None
                yield segment
                grew = time.monotonic()
            if playlist.ended:
                raise SourceError(_ENDED)
            if time.monotonic() - grew > max(self._least_timeout, self._continuity.max_wait):
                raise SourceError(_STOPPED)
            wait = min(max(playlist.longest / _POLLS_IN_A_SEGMENT, _POLL_SECONDS[0]), _POLL_SECONDS[1])
            self._continuity.pause(max(self._loaded + wait - time.monotonic(), 0))
            playlist = self._take(self._web.get(self._url))
            self._continuity.silence = _STOPPED

    def _new_in(self, playlist: Playlist) -> list[Segment]:
        segments, last = playlist.segments, self._continuity.last_segment
        if segments and last is not None and segments[-1].number >= last - _STALE_BY_SEGMENTS:
            segments = [each for each in segments if each.number > last]
            if self._has_begun and segments and segments[0].number == last + 1:
                return segments
        first, seconds = len(segments), 0.0
        while first and seconds < _OPENING_SECONDS:
            first -= 1
            seconds += segments[first].seconds
        return segments[first:]

    def _download(self, segments: Iterator[Segment]) -> Iterator[bytes]:
        header, header_content, missing = None, b"", 0
        for segment in segments:
            if segment.piece is None:
                continue
            if segment.header and segment.header != header:
                header, content = segment.header, self._fetch(segment.header)
                if not header_content:
                    yield (header_content := content)
                elif content != header_content and self.live:
                    raise SourceError("The stream changed its format.")
            try:
                content, missing = self._fetch(segment.piece), 0
            except SourceError as error:
                missing += 1
                if missing == _MOST_MISSING_IN_A_ROW or not self._has_begun:
                    raise SourceError(f"A segment of the playlist cannot be had. {error.reason}") from None
            else:
                self._has_begun = True
                yield content

    def _fetch(self, piece: Piece) -> bytes:
        if piece.url.startswith("data:"):
            content = _inline(piece.url)
        else:
            span = piece.span
            reply = self._web.get(piece.url, {"Range": f"bytes={span[0]}-{span[1] - 1}"} if span else None)
            content = reply.whole(_SEGMENT_BYTES, self.timeout)
            content = content[span[0] : span[1]] if span and not reply.is_partial else content
        if piece.key_url is None:
            return content
        if piece.key_url not in self._keys:
            self._keys = {piece.key_url: self._fetch(Piece(piece.key_url))}
        return _decrypted(content, self._keys[piece.key_url], piece.iv)


def _inline(url: str) -> bytes:
    kind, _, text = url.partition(",")
    try:
        return (
            base64.b64decode(unquote_to_bytes(text)) if kind.endswith(";base64") else unquote_to_bytes(text)
        )
    except ValueError:
        raise SourceError("The playlist is not valid HLS.") from None


def _decrypted(content: bytes, key: bytes, iv: int) -> bytes:
    """By FFmpeg's `crypto` protocol, as Python has no AES."""
    if len(key) != _KEY_BYTES:
        raise SourceError("The playlist's key is not one of AES-128.")
    options = {
        "key": key.hex(),
        "iv": f"{iv:032x}",
        "protocol_whitelist": "crypto,data",
        "raw_packet_size": "1048576",
    }
    try:
        with av.open(
            f"crypto:data:video/mp2t;base64,{base64.b64encode(content).decode()}", "r", "data", options
        ) as plain:
            return b"".join(bytes(packet) for packet in plain.demux() if packet.size)
    except av.FFmpegError:
        raise SourceError("The segment cannot be decrypted.") from None
