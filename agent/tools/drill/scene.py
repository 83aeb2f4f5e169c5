"""The footage of one rig, and the changes that can be made to it."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import cv2
import numpy as np

from rigwatch.agent.tools.drill.footage import Footage, Picture
from rigwatch.pipeline.catalog.kinds import KINDS, STITCHED
from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.geometry.homography import project

PACKED = "packed"
"""The name of the one source that holds both eyes."""


class Coded(NamedTuple):
    """One H.264 picture, in Annex B."""

    time: float
    data: bytes
    keyframe: bool


@dataclass(frozen=True)
class Reference:
    """The encoder's input for a source: its healthy pictures, encoded almost without loss."""

    ahead: float = 0.0
    """By how many seconds it shows each picture earlier than the source does."""
    scale: float = 1.0
    """Its size against the source's."""
    footage: Footage | None = None
    """Pictures of its own, instead of the source's."""


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    kind: str
    footage: Mapping[str, Footage]
    """By camera. With a `layout` in the settings, `left` and `right` are packed into one source."""
    fps: float = 15.0
    noise: float = 0.0
    """σ of the fresh sensor noise. Photos need 2 or 3; real clips have their own."""
    crop: float = 0.86
    """The share of the footage's width and height in view, which leaves room to warp. 1 resamples nothing."""
    settings: Settings = field(default_factory=Settings)
    references: Mapping[str, Reference] = field(default_factory=dict)
    """By source. A scene that has any takes only the cases marked `with_reference`."""
    target: str | None = None
    """The camera that a fault of one camera strikes. Unset, the last."""
    cases: Sequence[Case] | None = None
    """Its own cases, instead of those of its kind."""
    overlay: Effect | None = None
    """Drawn last on every picture, healthy or not, like a camera's clock."""
    crf: int = 23
    gray: bool = False
    size: tuple[int, int] | None = None
    """The width and height of each camera. Unset, about that of the footage in view."""

    @property
    def sources(self) -> dict[str, tuple[str, ...]]:
        """The cameras in each stream."""
        if self.settings.layout:
            return {PACKED: tuple(self.footage)}
        return {camera: (camera,) for camera in self.footage}

    @property
    def setup(self) -> RigSetup:
        return RigSetup(self.name, self.kind, tuple(self.sources), tuple(self.references), self.settings)


@dataclass(frozen=True)
class Shot:
    """One camera at one moment."""

    scene: Scene
    camera: str
    time: float
    elapsed: float = 0.0
    """Seconds since the change began."""

    @property
    def size(self) -> tuple[int, int]:
        rows, columns = self.scene.footage[self.camera](0.0).shape[:2]
        # Never pixel for pixel, or the healthy view would be sharper than any warped one.
        scale = 1.0 if self.scene.crop == 1 else 0.96 * self.scene.crop
        return self.scene.size or (int(columns * scale) // 2 * 2, int(rows * scale) // 2 * 2)

    def picture(self, warp: np.ndarray | None = None) -> Picture:
        """The healthy view before sensor noise, moved by a 3x3 matrix in the view's own pixels."""
        whole, (width, height), crop = self.scene.footage[self.camera](self.time), self.size, self.scene.crop
        if self.scene.size:
            scale = 1.0 if crop == 1 else 0.96 * crop
            whole = cv2.resize(
                whole, (round(width / scale), round(height / scale)), interpolation=cv2.INTER_AREA
            )
        if crop == 1 and warp is None:
            return whole[:height, :width]
        zoom = 1.0 if crop == 1 else 0.96
        matrix = np.diag([zoom, zoom, 1.0])
        matrix[:2, 2] = (np.array([width, height]) - 1 - zoom * (np.array(whole.shape[1::-1]) - 1)) / 2
        if warp is not None:
            matrix = warp @ matrix
        return _resample(whole, matrix, (width, height))

    def at(self, time: float) -> Shot:
        return replace(self, time=time, elapsed=self.elapsed + time - self.time)

    def of(self, camera: str) -> Shot:
        return replace(self, camera=camera)

    def random(self, purpose: str = "") -> np.random.Generator:
        """Chance that is the same in every run, and differs by scene, camera, moment and purpose."""
        return np.random.default_rng(
            zlib.crc32(f"{self.scene.name} {self.camera} {round(self.time * 1000)} {purpose}".encode())
        )


def _resample(whole: Picture, matrix: np.ndarray, size: tuple[int, int]) -> Picture:
    """Where the view leaves the footage, that is mirrored. Only then, since it more than doubles the cost."""
    corners = project(np.linalg.inv(matrix), np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * size)
    inside = (corners >= 0).all() and (corners < whole.shape[1::-1]).all()
    border = cv2.BORDER_CONSTANT if inside else cv2.BORDER_REFLECT
    if matrix[2, :2].any():
        return cv2.warpPerspective(whole, matrix, size, borderMode=border)
    return cv2.warpAffine(whole, matrix[:2], size, borderMode=border)


Effect = Callable[[Picture, Shot], Picture]
"""A pure function: pictures are asked for in any order, and cached by what it returns."""


@dataclass(frozen=True, eq=False)
class Case:
    """A change that begins and ends. Its parts apply in the order of the fields."""

    name: str
    fault: str | None
    """What must be raised, or None for a harmless change."""
    film: Callable[[Shot], Picture] | None = None
    """What the camera sees, instead of `shot.picture()`: a warp, a delay, another camera's view."""
    effect: Effect | None = None
    """What happens to the light, before the sensor adds its noise."""
    signal: Effect | None = None
    """What happens to the picture after the sensor."""
    encoder: Mapping[str, str] | None = None
    """x264 options instead of the scene's CRF, such as `{"qp": "47"}`."""
    keep: Callable[[int, Scene], bool] | None = None
    """Whether the frame of this number, counted from the onset, is encoded."""
    packets: Callable[[list[Coded], np.random.Generator], list[Coded]] | None = None
    """What becomes of the coded pictures between the onset and the end."""
    late: Callable[[float], float] | None = None
    """How many seconds late a picture arrives, by the seconds since the onset. No file can hold this."""
    kinds: tuple[str, ...] = tuple(KINDS)
    cameras: Literal["one", "all"] | tuple[str, ...] = "one"
    """Those that change. `one` is the scene's target."""
    blame: tuple[str | None, ...] | None = None
    """The cameras that may be named, with None for the rig. Unset, one that changed."""
    seconds: float = 10.5
    """How long the change lasts."""
    delay: float = 0.0
    """For how long it is harmless before the fault begins."""
    within: float = 10.0
    """How soon the fault must be raised."""
    ends: bool = True
    """False for a change with no way back, after which nothing is played."""
    also: tuple[str, ...] = ()
    """Other faults that are as right an answer. Only for real footage with several causes at once."""
    prepare: Callable[[Scene], Scene] | None = None
    """Alters the whole scene, lead-in included. Cases with the same function share a lead-in."""
    only: Callable[[Scene], bool] | None = None
    """Whether it makes sense on a scene."""
    with_reference: bool = False

    def suits(self, scene: Scene) -> bool:
        named = () if isinstance(self.cameras, str) else self.cameras
        return (
            scene.kind in self.kinds
            and self.with_reference == bool(scene.references)
            and all(camera in scene.footage for camera in named)
            and (self.only is None or self.only(scene))
        )

    def changed(self, scene: Scene) -> tuple[str, ...]:
        """The cameras that change. What is done to a packed stream is done to both eyes."""
        to_stream = self.encoder or self.keep or self.packets or self.late
        if self.cameras == "all" or (scene.settings.layout and to_stream):
            return tuple(scene.footage)
        if isinstance(self.cameras, tuple):
            return self.cameras
        return (scene.target or [camera for camera in scene.footage if camera != STITCHED][-1],)


@dataclass(frozen=True)
class Recording:
    """Files that are read as they are, at full length."""

    name: str
    kind: str
    files: Mapping[str, str]
    """By source."""
    settings: Settings = field(default_factory=Settings)
    faults: tuple[str, ...] = ()
    """Any of these is a right answer from `onset` on. With none, every alarm is false."""
    onset: float = 0.0
