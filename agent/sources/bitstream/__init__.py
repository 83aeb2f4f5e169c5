"""Proof of loss from the headers of coded pictures.

Decoders conceal a missing reference picture without a word. The headers number the pictures, so a
few bytes of each packet show it, also where the packet is not decoded.
"""

from rigwatch.agent.sources.bitstream.h264 import H264Check
from rigwatch.agent.sources.bitstream.hevc import HevcCheck
from rigwatch.agent.sources.bitstream.units import LossCheck


def loss_check(codec: str, extradata: bytes | None) -> LossCheck:
    checks: dict[str, type[LossCheck]] = {"h264": H264Check, "hevc": HevcCheck}
    return checks.get(codec, LossCheck)(extradata or b"")
