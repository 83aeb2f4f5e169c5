"""Opening a source with FFmpeg, and saying why that failed without the address."""

import errno
import io
import os
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from rigwatch.agent.sources import hardware, refusals, tls
from rigwatch.agent.sources.device import device_options
from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.feeds import Feed
from rigwatch.agent.sources.planes import MAX_PIXELS, check_size
from rigwatch.agent.sources.rtsp_probe import ONLY_UDP, diagnose
from rigwatch.agent.sources.source import PROTOCOLS, Source

_LONGEST_OPENING = 10.0

_TEXT_FORMATS = frozenset({"tty", "bin", "xbin", "adf", "idf"})
"""FFmpeg would draw these as video."""

_COMMON_OPTIONS = {"fflags": "-genpts", "max_pixels": str(MAX_PIXELS), "threads": "1"}
_QUICK_PROBE = {"analyzeduration": "1000000", "fpsprobesize": "0"}
_NO_TRIAL_DECODING = {"codec_whitelist": "none"}
"""For formats whose tracks only turn up while they are probed, which `max_pixels` then does not reach."""
_HEADS_OF_LATE_TRACKS = (b"FLV", b"\0\0\1\xba")
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
"""PyAV 19 has no such argument, and takes tags in any encoding by itself."""

_REASONS: tuple[tuple[type[Exception] | tuple[type[Exception], ...], str], ...] = (
    (av.error.HTTPUnauthorizedError, refusals.of_status(401)),
    (av.error.HTTPForbiddenError, refusals.of_status(403)),
    (av.error.HTTPNotFoundError, refusals.of_status(404)),
    (ConnectionRefusedError, refusals.REFUSED),
    ((av.error.ExitError, TimeoutError), refusals.TOO_LATE),
    ((ConnectionError, av.error.EOFError), refusals.CLOSED),
    (FileNotFoundError, "No such file or device."),
)
_SELF_EXPLAINING = (av.error.HTTPForbiddenError, av.error.HTTPNotFoundError, ConnectionRefusedError)


def open_container(source: Source, timeout: float) -> InputContainer:
    """For all but web sources, which come as a feed."""
    opening, began = min(timeout, _LONGEST_OPENING), time.monotonic()
    try:
        return _open(
            source.address if source.live else f"file:{source.address}",
            _options(source),
            format="v4l2" if source.is_device else None,
            timeout=(opening, timeout) if source.live else None,
            hwaccel=hardware.accelerator(source),
        )
    except av.FFmpegError as error:
        reason = explain(error, source)
        unclear = not isinstance(error, _SELF_EXPLAINING) and time.monotonic() - began < opening
        unauthorized = isinstance(error, av.error.HTTPUnauthorizedError)
    # Out here, so that the original, which holds the address, is not even the context of what is raised.
    if unclear and source.scheme in ("rtsp", "rtsps", "rtmps"):
        reason = diagnose(source, unauthorized) or reason
    if reason == ONLY_UDP and source.scheme == "rtsp" and source.rtsp_transport is None:
        return open_container(replace(source, rtsp_transport="udp"), timeout)
    raise SourceError(reason)


def open_feed(feed: Feed, source: Source) -> InputContainer:
    options = _COMMON_OPTIONS | {"protocol_whitelist": "none"}
    options |= (_QUICK_PROBE if feed.live else {}) | _options_for(feed.head)
    feed.expect_video()
    with suppress(av.FFmpegError):
        return _open(feed, options, format=feed.format, hwaccel=hardware.accelerator(source))
    feed.close()
    raise SourceError(feed.failure or refusals.NOT_VIDEO)


def open_memory(data: bytes) -> InputContainer:
    try:
        return _open(io.BytesIO(data), _COMMON_OPTIONS | _options_for(data))
    except av.FFmpegError:
        raise SourceError("This is not a video.") from None


def video_stream(container: InputContainer) -> VideoStream:
    """The main video track: not cover art, and of several the default or else the largest."""
    if container.format.name in _TEXT_FORMATS:
        raise SourceError("This is a text file, not a video.")
    tracks = [each for each in container.streams.video if not each.disposition & Disposition.attached_pic]
    if not tracks:
        raise SourceError("There is no video track.")
    tracks = [each for each in tracks if each.codec_context is not None]
    if not tracks:
        raise SourceError("There is no decoder for the video track's codec.")
    stream = max(
        tracks,
        key=lambda each: (
            bool(each.disposition & Disposition.default),
            each.codec_context.width * each.codec_context.height,
        ),
    )
    check_size(stream.codec_context.width, stream.codec_context.height)
    return stream


def explain(error: av.FFmpegError, source: Source | None) -> str:
    """`str(error)` holds the whole address, so only its type and `strerror` are used."""
    unreadable = isinstance(error, av.error.InvalidDataError | av.error.EOFError)
    if unreadable and source and source.path and not source.live:
        return _why_unreadable(source)
    for kind, reason in _REASONS:
        if isinstance(error, kind):
            return reason
    if unreadable:
        return "The server did not answer, or sent something that is not video."
    if source and source.is_device and error.errno in (errno.ENOTTY, errno.EINVAL):
        return "This is not a video capture device."
    if source and source.path is None and error.errno == errno.EPERM:
        return "The server did not answer in time."  # RTSP gives a bare -1, which reads as EPERM.
    if source and source.path is None and error.errno == errno.EIO:
        return "The host cannot be found, or it broke off the connection."
    return f"{error.strerror}."


def _open(file: Any, options: dict[str, str], **arguments: Any) -> InputContainer:
    return cast(InputContainer, av.open(file, "r", options=options, **(arguments | _ANY_METADATA)))


def _head(source: Source) -> bytes | None:
    """None for what must not be read twice, such as a pipe, or cannot be read at all."""
    with suppress(OSError):
        if source.path and source.path.is_file():
            with source.path.open("rb") as file:
                return file.read(8)
    return None


def _why_unreadable(source: Source) -> str:
    head = _head(source)
    if head == b"":
        return "The file is empty."
    if head and head[4:] == b"ftyp":
        return "The file is truncated or damaged: its MP4 index is missing, so none of it can be read."
    return "This is not a video or a picture."


def _options_for(head: bytes) -> dict[str, str]:
    return _NO_TRIAL_DECODING if head.startswith(_HEADS_OF_LATE_TRACKS) else {}


def _options(source: Source) -> dict[str, str]:
    if not source.live:
        # Without `pattern_type`, a % in a picture's name would stand for a number.
        local = {"protocol_whitelist": "file", "pattern_type": "none"}
        return _COMMON_OPTIONS | local | _options_for(_head(source) or b"")
    if source.is_device:
        return _COMMON_OPTIONS | device_options(source.address)
    options = _QUICK_PROBE | {"protocol_whitelist": PROTOCOLS[source.scheme]}
    if source.scheme.startswith("rtsp"):
        options |= {"rtsp_transport": source.rtsp_transport or "tcp", "allowed_media_types": "video"}
    elif source.scheme.startswith("rtmp"):
        options |= _NO_TRIAL_DECODING
    elif source.scheme == "udp":
        options |= {"overrun_nonfatal": "1", "buffer_size": str(4 << 20)}
    if source.uses_tls:
        options |= tls.ffmpeg_options(source)
        # FFmpeg would send these to the web's proxy, and RTSP has no option for that. `os.environ` keeps it.
        os.unsetenv("http_proxy")
    return _COMMON_OPTIONS | options
