"""V4L2 cameras, round three habits of FFmpeg's.

It sets a device to the first format of its own list that the device has. It waits for a frame in a call that
no timeout ends. And its packets are the driver's own buffers, which are unmapped when the device is closed.
"""

import os
import struct
import time
from collections.abc import Iterator
from contextlib import closing, suppress

import av
from av.container import InputContainer

from rigwatch.agent.sources.events import SourceError

_GET_FORMAT = 0xC0005604
_GET_PARAMETERS = 0xC0005615
_FORMAT = struct.Struct("@I0P2I4s188x")
"""`v4l2_format`: the buffer type, then width, height and pixel format."""
_PARAMETERS = struct.Struct("@I8x2I184x")
"""`v4l2_streamparm`: the buffer type, then the seconds for each frame as a fraction."""
_CAPTURE_TYPES = (1, 9)
_NON_BLOCKING = 4
_POLL_SECONDS = 0.005
_NAMES = {
    b"MJPG": "mjpeg",
    b"JPEG": "mjpeg",
    b"H264": "h264",
    b"HEVC": "hevc",
    b"YUYV": "yuyv422",
    b"UYVY": "uyvy422",
    b"YU12": "yuv420p",
    b"422P": "yuv422p",
    b"NV12": "nv12",
    b"GREY": "gray",
    b"Y16 ": "gray16le",
    b"RGB3": "rgb24",
    b"BGR3": "bgr24",
    b"BGR4": "bgr0",
    b"XR24": "bgr0",
    b"RGBP": "rgb565le",
    b"BA81": "bayer_bggr8",
    b"GBRG": "bayer_gbrg8",
    b"GRBG": "bayer_grbg8",
    b"RGGB": "bayer_rggb8",
}


def device_options(path: str) -> dict[str, str]:
    """Asks FFmpeg for just the format and rate that the device is set to."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
    except FileNotFoundError:
        raise SourceError("No such file or device.") from None
    except PermissionError:
        raise SourceError("The device may not be opened. Its group, usually video, gives access.") from None
    except OSError as error:
        raise SourceError(f"{error.strerror}.") from None
    try:
        present, pace = _ask(descriptor, _GET_FORMAT, _FORMAT), _ask(descriptor, _GET_PARAMETERS, _PARAMETERS)
    finally:
        os.close(descriptor)
    if present is None:
        raise SourceError("This is not a video capture device.")
    code = present[-1]
    if code not in _NAMES:
        raise SourceError(
            f"The device is set to the format {code.decode('ascii', 'replace')}, which cannot be read. "
            "Set another with `v4l2-ctl --set-fmt-video`."
        )
    # Without `nobuffer`, packets from the probing could still be held when the device is closed.
    options = {"input_format": _NAMES[code], "fflags": f"+{_NON_BLOCKING}+nobuffer-genpts"}
    # Setting a format, even the same one, puts the rate of a USB camera back to its default.
    return options | ({"framerate": f"{pace[2]}/{pace[1]}"} if pace and all(pace) else {})


def device_packets(container: InputContainer, timeout: float) -> Iterator[av.Packet]:
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        try:
            packet = _next_copy(container)
        except BlockingIOError:
            packet = None
        if packet is None:
            time.sleep(_POLL_SECONDS)
        else:
            yield packet
            deadline = time.monotonic() + timeout
    raise SourceError("The device has stopped giving pictures.")


def _next_copy(container: InputContainer) -> av.Packet | None:
    with closing(container.demux()) as packets:  # type: ignore[type-var]
        mapped = next(packets)
    if not mapped.size:
        return None
    copy = av.Packet(mapped.size)
    copy.update(mapped)  # type: ignore[arg-type]
    copy.stream, copy.time_base, copy.is_keyframe = mapped.stream, mapped.time_base, mapped.is_keyframe
    copy.pts, copy.dts = mapped.pts, mapped.dts
    return copy


def _ask(descriptor: int, request: int, layout: struct.Struct) -> tuple | None:
    import fcntl  # Windows has none, and reads files all the same.

    for kind in _CAPTURE_TYPES:
        with suppress(OSError):
            question = struct.pack("@I", kind).ljust(layout.size, b"\0")
            return layout.unpack(fcntl.ioctl(descriptor, request | layout.size << 16, question))
    return None
