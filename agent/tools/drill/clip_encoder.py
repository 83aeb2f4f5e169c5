"""From a scene and a case to H.264 files. The change comes first and the encoding after, as in a camera."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Generic, TypeVar

import cv2
import numpy as np

from rigwatch.agent.tools.drill.coding import KEYFRAME_SECONDS, X264, encode, load, save, write_clip
from rigwatch.agent.tools.drill.effects import noise, to_gray
from rigwatch.agent.tools.drill.footage import Footage, Picture
from rigwatch.agent.tools.drill.scene import Case, Coded, Scene, Shot

_REFERENCE_CRF = 14
_RECOVERY_SECONDS = 14
_COMING_TO_REST_SECONDS = 10
"""At `rate: auto`, the kinds that may move learn from every frame. A fault must find them at rest."""
_CACHE_VERSION = 1

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Take:
    """A case on a scene's timeline. With no case, the healthy scene."""

    scene: Scene
    case: Case | None = None
    onset: float = 0.0

    @property
    def end(self) -> float:
        return self.onset + (self.case.seconds if self.case else 0)

    def is_changed(self, time: float) -> bool:
        return self.onset <= time < self.end

    def lateness(self, source: str, time: float) -> float:
        case = self.case
        if (
            case
            and case.late
            and self.is_changed(time)
            and self.scene.sources[source][0] in case.changed(self.scene)
        ):
            return case.late(time - self.onset)
        return 0.0

    def picture(self, source: str, time: float) -> Picture:
        views = [self._view(camera, time) for camera in self.scene.sources[source]]
        if len(views) == 1:
            return views[0]
        return np.concatenate(views, axis=int(self.scene.settings.layout == "side_by_side"))

    def _view(self, camera: str, time: float) -> Picture:
        scene, shot = self.scene, Shot(self.scene, camera, time, time - self.onset)
        case = (
            self.case if self.case and self.is_changed(time) and camera in self.case.changed(scene) else None
        )
        picture = case.film(shot) if case and case.film else shot.picture()
        for effect in (
            case and case.effect,
            noise(scene.noise) if scene.noise else None,
            case and case.signal,
            scene.overlay,
            to_gray if scene.gray else None,
        ):
            if effect:
                picture = effect(picture, shot)
        return picture


@dataclass(frozen=True)
class Streams(Generic[T]):
    """Something for each of a rig's streams, by source."""

    sources: dict[str, T]
    references: dict[str, T]

    def map(self, convert: Callable[[str, T], U]) -> Streams[U]:
        return Streams(
            {name: convert(name, each) for name, each in self.sources.items()},
            {name: convert(f"{name}.reference", each) for name, each in self.references.items()},
        )

    def by_name(self) -> dict[str, T]:
        """Under the names that `map` gives."""
        return self.sources | {f"{name}.reference": each for name, each in self.references.items()}


@dataclass(frozen=True)
class _Reel:
    """A stretch of one stream that starts on a keyframe, so that reels can be joined."""

    take: Take
    source: str
    start: int
    stop: int
    is_reference: bool = False

    def times(self) -> Iterator[float]:
        take, fps = self.take, self.take.scene.fps
        for index in range(math.ceil(self.start * fps), math.ceil(self.stop * fps)):
            keep = take.case.keep if take.case and take.is_changed(index / fps) else None
            if keep is None or keep(index - math.ceil(take.onset * fps), take.scene):
                yield index / fps

    def options(self, time: float) -> Mapping[str, str]:
        case = self.take.case
        if case and case.encoder and self.take.is_changed(time):
            return case.encoder
        return {"crf": str(_REFERENCE_CRF if self.is_reference else self.take.scene.crf)}

    def picture(self, time: float) -> Picture:
        if not self.is_reference:
            return self.take.picture(self.source, time)
        scene = self.take.scene
        reference = scene.references[self.source]
        if reference.footage:
            scene = replace(scene, footage={self.source: reference.footage})
        picture = Take(scene).picture(self.source, time + round(reference.ahead * scene.fps) / scene.fps)
        size = [round(side * reference.scale / 2) * 2 for side in picture.shape[1::-1]]
        return cv2.resize(
            picture, size, interpolation=cv2.INTER_CUBIC if reference.scale > 1 else cv2.INTER_AREA
        )

    def encode(self) -> list[Coded]:
        coded: list[Coded] = []
        for options, times in groupby(self.times(), self.options):
            coded += encode(((time, self.picture(time)) for time in times), self.take.scene.fps, options)
        return coded

    def fingerprint(self) -> str:
        """Of what a few frames look like, so that no edit to a case can leave a stale clip in the cache.

        The footage is held at its start meanwhile, which saves decoding it.
        """
        digest = hashlib.sha1(usedforsecurity=False)

        def held(footage: Footage) -> Footage:
            def picture(time: float) -> Picture:
                digest.update(f"{time:.4f}".encode())
                return footage(round(time % 1))

            return picture

        scene, times = self.take.scene, list(self.times())
        scene = replace(scene, footage={camera: held(footage) for camera, footage in scene.footage.items()})
        probe = replace(self, take=replace(self.take, scene=scene))
        name = self.take.case and self.take.case.name
        digest.update(
            repr((_CACHE_VERSION, X264, scene.name, name, times, [*map(self.options, times)])).encode()
        )
        for time in times[3 :: round(1.1 * scene.fps) if name else round(6.4 * scene.fps)]:
            digest.update(probe.picture(time)[::3, ::3].tobytes())
        return digest.hexdigest()


def on_keyframe(time: float) -> int:
    return math.ceil(time / KEYFRAME_SECONDS) * KEYFRAME_SECONDS


def lead_seconds(scene: Scene) -> int:
    """Of the healthy start that all of a scene's cases share."""
    wakeful = scene.setup.settings.rate == "auto" and scene.kind != "camera"
    return on_keyframe(scene.settings.baseline_seconds + 2 + wakeful * _COMING_TO_REST_SECONDS)


def stage(scene: Scene, case: Case) -> Take:
    """The case as it is tried: from halfway between two keyframes, when the baseline has been learned."""
    return Take(scene, case, lead_seconds(scene) + KEYFRAME_SECONDS / 2)


class ClipEncoder:
    """Encodes each healthy stretch once. With a `cache` folder, it keeps all it encodes for later runs."""

    def __init__(self, cache: Path | None = None, fresh: bool = False) -> None:
        self._cache, self._fresh = cache, fresh
        self._healthy: dict[_Reel, list[Coded]] = {}

    def write(self, scene: Scene, case: Case, folder: Path) -> Streams[Path]:
        """The whole of a case as files: lead-in, change and recovery."""
        take = stage(case.prepare(scene) if case.prepare else scene, case)
        return self.film(take, self.cuts(take)).map(
            lambda name, coded: write_clip(coded, folder / f"{name}.ts")
        )

    @staticmethod
    def cuts(take: Take) -> list[int]:
        """The bounds of the lead-in, the change and the recovery."""
        cuts = [0, lead_seconds(take.scene), on_keyframe(take.end)]
        if take.case and take.case.ends:
            cuts.append(on_keyframe(cuts[-1] + _RECOVERY_SECONDS - 5 + take.scene.settings.clear_seconds))
        return cuts

    def film(self, take: Take, cuts: list[int]) -> Streams[list[Coded]]:
        """From the first of these times to the last."""
        scene, spans = take.scene, list(pairwise(cuts))
        return Streams(
            {name: [c for span in spans for c in self._coded(take, name, *span)] for name in scene.sources},
            {
                name: [c for span in spans for c in self._reel(_Reel(Take(scene), name, *span, True))]
                for name in scene.references
            },
        )

    def _coded(self, take: Take, source: str, start: int, stop: int) -> list[Coded]:
        case, scene = take.case, take.scene
        if (
            not case
            or stop <= take.onset
            or start >= take.end
            or scene.sources[source][0] not in self._struck(take)
        ):
            return self._reel(_Reel(Take(scene), source, start, stop))
        redrawn = case.film or case.effect or case.signal or case.encoder or case.keep
        coded = self._reel(_Reel(take if redrawn else Take(scene), source, start, stop))
        if case.packets:
            during = [each for each in coded if take.is_changed(each.time)]
            during = case.packets(during, Shot(scene, source, take.onset).random(case.name))
            coded = (
                [c for c in coded if c.time < take.onset] + during + [c for c in coded if c.time >= take.end]
            )
        return coded

    @staticmethod
    def _struck(take: Take) -> set[str]:
        """Every camera of the streams that change."""
        changed = set(take.case.changed(take.scene) if take.case else ())
        return {c for cameras in take.scene.sources.values() if changed & set(cameras) for c in cameras}

    def _reel(self, reel: _Reel) -> list[Coded]:
        if reel in self._healthy:
            return self._healthy[reel]
        coded = self._cached(reel, self._cache) if self._cache else reel.encode()
        if reel.take.case is None:
            self._healthy[reel] = coded
        return coded

    def _cached(self, reel: _Reel, cache: Path) -> list[Coded]:
        path = cache / f"{reel.fingerprint()}.npz"
        if path.exists() and not self._fresh:
            return load(path)
        coded = reel.encode()
        save(coded, path)
        return coded
