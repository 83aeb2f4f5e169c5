"""Which light this is: the healthy view as it looks in the morning, under cloud, by lamps, in infrared."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import cv2
import numpy as np

from rigwatch.pipeline.checks.fixed.background import Background, Picture
from rigwatch.pipeline.core.observation import State
from rigwatch.pipeline.sample.sampled_frame import SKETCH_SIZE
from rigwatch.pipeline.vision.cells import Cells

MOST_LIGHTS = 16  # Bounds the memory and the stored state.
PROBATION_SECONDS = 7200.0
"""A younger light may hold the beginning of a slow fault, so no picture is judged by it."""
_NEW_LIGHT = 0.07
"""The distance from all known lights at which one is worth keeping."""
_OTHER_MODE = 0.4
"""The distance that lies between colour and infrared, besides that of their tones."""
_CLOSEST_SHARE = 0.6
"""A cover may hide the rest, and must not make the light seem new."""
_COMPARED = 4  # Lights in one review, which bounds its cost.
_AS_NEAR = 0.06  # A distance by which an older light may be further and still take part.
_JPEG_QUALITY = 88  # High enough to keep the fine texture.


@dataclass(eq=False)
class Light:
    jpeg: bytes
    """The view as the camera was first aimed."""
    grey: bool
    tone: np.ndarray
    edge_widths: np.ndarray
    contrast: float | None
    foreign: np.ndarray
    """The cells that may show the beginning of a cover, and so prove nothing."""
    tied: bool
    """It is known to show the same view as the first light, and not merely thought to."""
    learned: float = 0.0
    used: float = 0.0
    _background: Background | None = field(default=None, init=False, repr=False)

    def distance(self, tone: np.ndarray, grey: bool) -> float:
        """How unlike the light of a picture is: about the logarithm of the ratio of their tones."""
        differences = np.sort(np.abs(self.tone - tone), axis=None)
        return float(differences[: int(_CLOSEST_SHARE * tone.size)].mean()) + _OTHER_MODE * (
            grey != self.grey
        )

    @cached_property
    def cells(self) -> Cells:
        return Cells(*self.planes())

    def background(self, mask: np.ndarray) -> Background:
        if self._background is None or not np.array_equal(self._background.picture.mask, mask):
            self._background = Background.of(Picture(0.0, *self.planes(), self.grey, mask))
        return self._background

    def free(self) -> None:
        """Give back the memory of all that can be made again from the JPEG."""
        self._background = None
        vars(self).pop("cells", None)

    def planes(self) -> tuple[np.ndarray, np.ndarray]:
        picture = cv2.imdecode(np.frombuffer(self.jpeg, np.uint8), cv2.IMREAD_COLOR)
        if picture is None:
            raise ValueError("the picture of a stored light is damaged")
        planes = cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb)
        chroma = cv2.resize(planes, SKETCH_SIZE, interpolation=cv2.INTER_AREA)[..., [2, 1]]
        return np.ascontiguousarray(planes[..., 0]), np.ascontiguousarray(chroma, np.float32) - 128


def encoded(picture: Picture) -> bytes:
    chroma = np.clip(cv2.resize(picture.chroma, picture.gray.shape[::-1]) + 128.5, 0, 255).astype(np.uint8)
    colors = cv2.cvtColor(cv2.merge([picture.gray, chroma[..., 1], chroma[..., 0]]), cv2.COLOR_YCrCb2BGR)
    return cv2.imencode(".jpg", colors, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()


class Lights:
    """A bounded set, in the order in which they were learned. The first is kept for ever."""

    def __init__(self) -> None:
        self.all: list[Light] = []
        self.shape: tuple[int, ...] | None = None
        """Of their pictures."""
        self.clock = 0.0
        """Seconds that the camera has been watched for, across restarts."""

    def nearest(self, tone: np.ndarray, grey: bool) -> Light:
        return min(self.all, key=lambda light: light.distance(tone, grey))

    def references(self, tone: np.ndarray, grey: bool) -> list[Light]:
        """The few lights by which a picture is judged, the nearest first."""
        proven = [each for each in self.all if self.clock - each.learned >= PROBATION_SECONDS] or self.all[:1]
        distances = {light: light.distance(tone, grey) for light in proven}
        chosen = sorted(proven, key=distances.__getitem__)[:_COMPARED]
        # The oldest that is about as near always takes part, so that what creeps in over weeks adds up.
        oldest = next(each for each in proven if distances[each] <= distances[chosen[0]] + _AS_NEAR)
        if oldest not in chosen:
            chosen[-1] = oldest
        chosen[0].used = oldest.used = self.clock
        for light in self.all:
            if light not in chosen:
                light.free()
        return chosen

    def is_new(self, tone: np.ndarray, grey: bool) -> bool:
        return all(light.distance(tone, grey) > _NEW_LIGHT for light in self.all)

    def add(self, light: Light, shape: tuple[int, ...]) -> None:
        if len(self.all) >= MOST_LIGHTS:
            self.all.remove(min(self.all[1:], key=self._worth))
        self.shape = shape
        self.all.append(replace(light, learned=self.clock, used=self.clock))

    def drop_unproven(self) -> None:
        """A fault has been found, which these may already show."""
        self.all[1:] = [
            each for each in self.all[1:] if each.tied and self.clock - each.learned >= PROBATION_SECONDS
        ]

    def dump(self) -> State:
        stored = [each.name for each in fields(Light) if each.init]
        return {
            "clock": self.clock,
            "all": [{key: getattr(each, key) for key in stored} for each in self.all],
        }

    def restore(self, state: State) -> None:
        self.clock, self.all = float(state["clock"]), [Light(**each) for each in state["all"]]
        for light in self.all:
            if not light.cells.tone.shape == light.tone.shape == light.foreign.shape:
                raise ValueError("a stored light is not whole")
            self.shape = light.planes()[0].shape
            light.free()

    def _worth(self, light: Light) -> float:
        """Least for a light that an older one stands in for, and that has long gone unused."""
        older = self.all[: self.all.index(light)]
        distance = min(other.distance(light.tone, light.grey) for other in older)
        return distance / (1 + (self.clock - light.used) / 86400)
