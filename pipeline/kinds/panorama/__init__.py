"""An equirectangular 360° view, compared with its learned look."""

from rigwatch.pipeline.kinds.panorama.kind import PanoramaKind

__all__ = ["PanoramaKind"]
