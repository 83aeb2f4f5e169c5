"""An equirectangular 360° view, compared with its learned background."""

from rigwatch.pipeline.kinds.panorama.kind import PanoramaKind

__all__ = ["PanoramaKind"]
