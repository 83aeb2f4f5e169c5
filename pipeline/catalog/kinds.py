"""The kinds of rig."""

from dataclasses import dataclass

STITCHED = "stitched"
EYES = ("left", "right")


@dataclass(frozen=True)
class KindSpec:
    name: str
    summary: str
    implementation: str
    """`module:Class` under `rigwatch.pipeline.kinds`, imported on first use."""
    min_sources: int = 1
    max_sources: int = 1
    """Not counting a stitched output or references."""
    stereo: bool = False
    rests: bool = True
    """False if it is always followed from frame to frame."""


KINDS = {
    spec.name: spec
    for spec in (
        KindSpec("camera", "One fixed view.", "camera:CameraKind"),
        KindSpec("first_person", "One moving view.", "first_person:FirstPersonKind", rests=False),
        KindSpec("rig", "Cameras on one scene, and optionally their stitched output.", "rig:RigKind", 2, 16),
        KindSpec("stereo", "Two eyes, in two streams or packed in one.", "stereo:StereoKind", 1, 2, True),
        KindSpec("panorama", "An equirectangular 360° view.", "panorama:PanoramaKind"),
        KindSpec("stereo360", "Two 360° eyes, apart or packed.", "stereo360:Stereo360Kind", 1, 2, True),
    )
}
