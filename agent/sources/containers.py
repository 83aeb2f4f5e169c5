"""Opening a source with FFmpeg, and saying why that failed without the address."""

import errno
import io

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from rigwatch.agent.sources.events import SourceError
from rigwatch.agent.sources.planes import MAX_PIXELS, check_size
from rigwatch.agent.sources.source import PROTOCOLS, Source

_TEXT_FORMATS = frozenset({"tty", "bin", "xbin", "adf", "idf"})
"""FFmpeg would draw these as video."""

_COMMON_OPTIONS = {"fflags": "-genpts", "max_pixels": str(MAX_PIXELS), "threads": "1"}

_REASONS: tuple[tuple[type[Exception] | tuple[type[Exception], ...], str], ...] = (
    (av.error.HTTPUnauthorizedError, "The server refused the user name or password (401)."),
    (av.error.HTTPForbiddenError, "The server forbids access (403)."),
    (av.error.HTTPNotFoundError, "The server has no stream at this path (404)."),
    (ConnectionRefusedError, "The connection was refused."),
    ((av.error.ExitError, TimeoutError), "Nothing arrived in time."),
    ((ConnectionError, av.error.EOFError), "The connection was closed."),
    (FileNotFoundError, "No such file or device."),
)


def open_container(source: Source, timeout: float) -> InputContainer:
    try:
        return av.open(
            source.address if source.live else f"file:{source.address}",
            format="v4l2" if source.is_device else None,
            options=_options(source),
            timeout=timeout if source.live else None,
            metadata_errors="replace",
        )
    except av.FFmpegError as error:
        reason = explain(error, source)
    # Raised out here so that the original, which holds the address, is not even its context.
    raise SourceError(reason)


def open_memory(data: bytes) -> InputContainer:
    try:
        return av.open(io.BytesIO(data), "r", options=_COMMON_OPTIONS, metadata_errors="replace")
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
        tracks, key=lambda each: (bool(each.disposition & Disposition.default), each.width * each.height)
    )
    check_size(stream.width, stream.height)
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


def _why_unreadable(source: Source) -> str:
    head = b""
    if source.path and source.path.is_file():
        with source.path.open("rb") as file:
            head = file.read(8)
        if not head:
            return "The file is empty."
    if head[4:] == b"ftyp":
        return "The file is truncated or damaged: its MP4 index is missing, so none of it can be read."
    return "This is not a video or a picture."


def _options(source: Source) -> dict[str, str]:
    if not source.live:
        # Without `pattern_type`, a % in a picture's name would stand for a number.
        return _COMMON_OPTIONS | {"protocol_whitelist": "file", "pattern_type": "none"}
    if source.is_device:
        return _COMMON_OPTIONS
    options = {
        "protocol_whitelist": PROTOCOLS[source.scheme],
        "analyzeduration": "1000000",
        "fpsprobesize": "0",
    }
    if source.scheme.startswith("rtsp"):
        options |= {"rtsp_transport": source.rtsp_transport, "allowed_media_types": "video"}
    elif source.scheme == "udp":
        options |= {"overrun_nonfatal": "1", "buffer_size": str(4 << 20)}
    return _COMMON_OPTIONS | options
