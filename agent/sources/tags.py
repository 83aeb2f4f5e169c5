"""What a stream says about its own geometry."""

from __future__ import annotations

import struct
from dataclasses import dataclass

# FFmpeg's AVStereo3DType and AVSphericalProjection. Those left out mean an ordinary flat picture.
_LAYOUTS = {
    1: "side_by_side",
    2: "top_bottom",
    3: "frame_sequence",
    4: "checkerboard",
    5: "side_by_side",
    6: "interleaved_lines",
    7: "interleaved_columns",
}
_PROJECTIONS = {
    0: "equirectangular",
    1: "cubemap",
    2: "tiled_equirectangular",
    3: "half_equirectangular",
    5: "fisheye",
    6: "parametric_immersive",
}


@dataclass(frozen=True)
class Tags:
    layout: str | None = None
    projection: str | None = None
    right_eye_first: bool = False

    @classmethod
    def from_side_data(cls, stereo: bytes | None, spherical: bytes | None) -> Tags:
        packing, flags = struct.unpack_from("ii", stereo) if stereo else (0, 0)
        projection = _PROJECTIONS.get(struct.unpack_from("i", spherical)[0]) if spherical else None
        return cls(_LAYOUTS.get(packing), projection, packing in _LAYOUTS and bool(flags & 1))
