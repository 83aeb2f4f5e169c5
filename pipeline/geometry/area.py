"""The part of a frame that is judged, as masks of any size."""

import cv2
import numpy as np

from rigwatch.pipeline.core.settings import Region
from rigwatch.pipeline.geometry.masks import shrunk
from rigwatch.pipeline.sample.sampled_frame import watched


class Area:
    """What is judged of a frame: the `live` pixels of the sketch, or all, less the ignored regions."""

    def __init__(self, ignore: tuple[Region, ...] = (), live: np.ndarray | None = None) -> None:
        self.live = live
        self._ignore = ignore
        self.share = 1.0 if live is None else float(live.mean())
        self.width = 1.0 if live is None else float(live.any(axis=0).mean())
        """As a share of the frame's."""
        # The rim never moves and is never blurred, so it must not speak for the picture.
        self._inner = None if live is None else shrunk(live)
        self._masks: dict[tuple[int, int], np.ndarray] = {}
        self._sources: dict[tuple[int, ...], np.ndarray] = {}

    def cells(self, size: tuple[int, int]) -> np.ndarray:
        """Which cells of a grid of this width and height count in a share."""
        cells = watched(self._ignore, size)
        return cells if self.live is None else cells & _resized(self.live, size)

    def mask(self, picture: np.ndarray) -> np.ndarray | None:
        """Where to look for corners and edges in a picture, for OpenCV. None for everywhere."""
        size = picture.shape[1], picture.shape[0]
        if self._inner is None:
            return watched(self._ignore, size).view(np.uint8) if self._ignore else None
        if size not in self._masks:
            inner = _resized(shrunk(self._inner), size)
            self._masks[size] = (inner & watched(self._ignore, size)).view(np.uint8)
        return self._masks[size]

    def extended(self, picture: np.ndarray) -> np.ndarray:
        """A grey picture carried on over its dead parts, each from the nearest live pixel."""
        if self._inner is None or not self._inner.any():
            return picture
        if picture.shape not in self._sources:
            inner = _resized(self._inner, (picture.shape[1], picture.shape[0]))
            _, nearest = cv2.distanceTransformWithLabels(
                (~inner).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
            )
            self._sources[picture.shape] = np.flatnonzero(inner)[nearest.astype(np.intp) - 1]
        return picture.take(self._sources[picture.shape])


def _resized(mask: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return cv2.resize(mask.view(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT).view(bool)
