"""Decoding on a GPU or a media engine, and going without one aloud."""

import logging
from functools import cache

import av
from av.codec.hwaccel import HWAccel, hwdevices_available
from av.video.codeccontext import VideoCodecContext

from rigwatch.agent.sources.source import Source

log = logging.getLogger(__name__)


def accelerator(source: Source) -> HWAccel | None:
    """What to open the source with. The device is tried first, so that its failure is not the camera's."""
    device = source.hardware_decoding
    if device is None:
        return None
    if problem := _problem_with(device):
        _tell_once(device, f"{problem}, so video is decoded in software")
        return None
    return HWAccel(device, allow_software_fallback=True)


def confirm(source: Source, context: VideoCodecContext) -> None:
    """Say so if a device that works has no decoder for this stream's codec."""
    device = source.hardware_decoding
    if device and not context.is_hwaccel and not _problem_with(device):
        _tell_once(device, f"it has no decoder for {context.name}, which is decoded in software")


@cache
def _problem_with(device: str) -> str | None:
    if device not in hwdevices_available():
        return "the FFmpeg in this build of PyAV does not support it"
    try:
        context = av.CodecContext.create("h264", "r", HWAccel(device))
    except av.FFmpegError:
        return "the device cannot be opened"
    return None if context.is_hwaccel else "PyAV cannot decode H.264 on it"


@cache
def _tell_once(device: str, problem: str) -> None:
    log.warning("Hardware decoding with %s is not used: %s.", device, problem)
