"""Two eyes, each compared with the other."""

from rigwatch.pipeline.kinds.stereo.kind import StereoKind

__all__ = ["StereoKind"]
