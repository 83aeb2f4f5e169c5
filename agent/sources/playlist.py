"""What an HLS playlist says (RFC 8216)."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import urljoin

from rigwatch.agent.sources.events import SourceError

_ATTRIBUTE = re.compile(r'([A-Z0-9-]+)=("[^"]*"|[^,]*)')
_AUDIO_CODECS = ("mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac")
_LONGEST_SEGMENT = 3600.0


@dataclass(frozen=True, slots=True)
class Piece:
    """Some bytes to fetch."""

    url: str
    span: tuple[int, int] | None = None
    """The first byte and the one after the last."""
    key_url: str | None = None
    iv: int = 0


@dataclass(frozen=True, slots=True)
class Segment:
    number: int
    seconds: float
    piece: Piece | None
    """None for a gap."""
    header: Piece | None


@dataclass
class Playlist:
    variant: str | None = None
    """Of a playlist of playlists, the one with the largest picture."""
    segments: list[Segment] = field(default_factory=list)
    longest: float = 0.0
    """The most seconds that a segment is said to have."""
    ended: bool = False
    on_demand: bool = False

    @property
    def has_slid(self) -> bool:
        """Whether segments have dropped off its start, as only those of a live stream do."""
        return not self.on_demand and bool(self.segments) and self.segments[0].number > 1


def is_playlist(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"#EXTM3U")


def parse_playlist(data: bytes, url: str) -> Playlist:
    parser = _Parser(url)
    try:
        if not is_playlist(data):
            raise ValueError
        for line in filter(None, map(str.strip, data.decode("utf-8-sig", "surrogateescape").splitlines())):
            if line.startswith("#"):
                parser.take_tag(*line.partition(":")[::2])
            else:
                parser.take_address(urljoin(url, line))
    except SourceError:
        raise
    except (ValueError, KeyError, OverflowError):
        raise SourceError("The playlist is not valid HLS.") from None
    return parser.playlist


class _Parser:
    def __init__(self, url: str) -> None:
        self.playlist = Playlist()
        self._url = url
        self._number = self._next_byte = 0
        self._tags: dict[str, str] = {}
        self._key: dict[str, str] = {}
        self._header: Piece | None = None
        self._best = (False, -1, -1)

    def take_tag(self, tag: str, value: str) -> None:
        if tag == "#EXT-X-MEDIA-SEQUENCE":
            self._number = int(value)
        elif tag == "#EXT-X-TARGETDURATION":
            self._seconds(value)
        elif tag == "#EXT-X-ENDLIST":
            self.playlist.ended = True
        elif tag == "#EXT-X-PLAYLIST-TYPE":
            self.playlist.on_demand = value.strip() == "VOD"
        elif tag == "#EXT-X-KEY":
            self._key = _attributes(value)
        elif tag == "#EXT-X-MAP":
            given = _attributes(value)
            self._header = self._piece(urljoin(self._url, given["URI"]), given.get("BYTERANGE"))
            if "IV" not in self._key:
                self._header = replace(self._header, key_url=None, iv=0)
        else:
            self._tags[tag] = value

    def take_address(self, url: str) -> None:
        tags, self._tags = self._tags, {}
        if "#EXT-X-STREAM-INF" in tags:
            rank = _rank(_attributes(tags["#EXT-X-STREAM-INF"]))
            if rank > self._best:
                self._best, self.playlist.variant = rank, url
        elif "#EXTINF" in tags:
            piece = None if "#EXT-X-GAP" in tags else self._piece(url, tags.get("#EXT-X-BYTERANGE"))
            seconds = self._seconds(tags["#EXTINF"].partition(",")[0])
            self.playlist.segments.append(Segment(self._number, seconds, piece, self._header))
            self._number += 1

    def _seconds(self, text: str) -> float:
        seconds = float(text)
        seconds = min(seconds, _LONGEST_SEGMENT) if seconds > 0 else 0.0
        self.playlist.longest = max(self.playlist.longest, seconds)
        return seconds

    def _piece(self, url: str, byte_range: str | None) -> Piece:
        span = None
        if byte_range:
            length, _, offset = byte_range.partition("@")
            first = int(offset or self._next_byte)
            self._next_byte = first + int(length)
            span = first, self._next_byte
        if self._key.get("METHOD", "NONE") == "NONE":
            return Piece(url, span)
        if self._key["METHOD"] != "AES-128":
            raise SourceError(
                "The playlist's samples are encrypted. Only whole segments in AES-128 can be read."
            )
        iv = int(self._key["IV"], 16) if "IV" in self._key else self._number
        return Piece(url, span, urljoin(self._url, self._key["URI"]), iv)


def _attributes(text: str) -> dict[str, str]:
    return {name: value.strip('"') for name, value in _ATTRIBUTE.findall(text)}


def _rank(variant: dict[str, str]) -> tuple[bool, int, int]:
    codecs = variant.get("CODECS", "").lower().split(",")
    width, _, height = variant.get("RESOLUTION", "0x0").lower().partition("x")
    has_video = not all(codec.strip().startswith(_AUDIO_CODECS) for codec in codecs)
    return has_video, int(width) * int(height), int(float(variant.get("BANDWIDTH", 0)))
