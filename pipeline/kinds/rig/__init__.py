"""Two to sixteen overlapping cameras, and optionally the panorama that a stitcher makes of them."""

from rigwatch.pipeline.kinds.rig.kind import RigKind

__all__ = ["RigKind"]
