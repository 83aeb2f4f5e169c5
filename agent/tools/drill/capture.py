"""A user's own sources as scenes."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from rigwatch.agent.config.types import RigConfig
from rigwatch.agent.tools.drill.footage import MAX_FPS, SIDE, Picture, to_and_fro
from rigwatch.agent.tools.drill.scene import PACKED, Reference, Scene
from rigwatch.agent.tools.offline import Recording
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.readings import RigStatus, Sample
from rigwatch.pipeline.core.settings import RigSetup, Settings
from rigwatch.pipeline.kinds.base import create_kind
from rigwatch.pipeline.monitor import RigMonitor
from rigwatch.pipeline.sample.frame import Frame

CAPTURE_SECONDS = 30
_KEPT_PICTURES = 720
"""Of all a rig's streams together, at about a megabyte each."""
_SHORTEST = 1.0
_SPHERE_SIDE = 1024
_CROPS = {"first_person": 0.65, "rig": 0.9, "panorama": 1.0, "stereo360": 1.0}
"""The room that each kind's warps need."""


@dataclass
class _Pictures:
    """Footage that is played to and fro."""

    times: list[float] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    length: float = 0.0

    def add(self, frame: Frame, side: int) -> None:
        if not self.times or frame.time - self.times[-1] >= 0.93 / MAX_FPS:
            size = self.pictures[0].shape[1::-1] if self.pictures else frame.size_within(side)
            self.times.append(frame.time)
            self.pictures.append(frame.rgb_at(size))

    @property
    def fps(self) -> float:
        return (len(self.times) - 1) / (self.times[-1] - self.times[0])

    def __call__(self, time: float) -> Picture:
        return self.pictures[int(np.abs(np.subtract(self.times, to_and_fro(time, self.length))).argmin())]


class _Recorder(RigMonitor):
    """Judges the sources as they are, and keeps their pictures meanwhile."""

    def __init__(self, setup: RigSetup) -> None:
        super().__init__(setup, keep_all_incidents=True)
        self.cameras: dict[str, _Pictures] = defaultdict(_Pictures)
        self.references: dict[str, _Pictures] = defaultdict(_Pictures)
        self._splitter = create_kind(setup, self)
        self._side = _SPHERE_SIDE if setup.kind in ("panorama", "stereo360") else SIDE
        self._until = _KEPT_PICTURES / MAX_FPS / (len(self._splitter.cameras) + len(setup.references))

    def feed(self, source: str, frame: Frame) -> list[Sample]:
        if frame.time <= self._until:
            for camera, view in self._splitter.split(source, frame).items():
                self.cameras[camera].add(view, self._side)
        return super().feed(source, frame)

    def feed_reference(self, source: str, frame: Frame) -> None:
        if frame.time <= self._until:
            self.references[source].add(frame, self._side)
        super().feed_reference(source, frame)


def capture(rig: RigConfig) -> tuple[RigStatus, list[Scene]]:
    """Read the start of a rig's sources. Gives the verdict on them as they are, and the scenes to drill."""
    # The scenes need every frame, whichever of them the trials then look at.
    reading = replace(rig, settings=rig.settings.model_copy(update={"rate": Settings().rate}))
    with Recording(reading if rig.settings.rate in ("keyframes", "auto") else rig) as recording:
        recording.monitor = recorder = _Recorder(recording.monitor.setup)
        for sample in recording.samples():
            if sample.time >= CAPTURE_SECONDS:
                break
    status = recorder.status()
    kept = [*(recorder.cameras[name] for name in status.cameras), *recorder.references.values()]
    if any(len(each.times) < 3 or each.times[-1] - each.times[0] < _SHORTEST for each in kept):
        raise InputError(
            f"{rig.name}: a drill needs at least {_SHORTEST:g} s of video, in 3 or more pictures"
        )
    if any(min(each.pictures[0].shape[:2]) < 32 for each in kept):
        raise InputError(f"{rig.name}: a drill needs pictures of at least 32x32")
    for each in kept:
        each.length = min(other.times[-1] for other in kept)
    return status, _scenes(rig, recorder)


def _scenes(rig: RigConfig, recorder: _Recorder) -> list[Scene]:
    setup = recorder.setup
    packed = KINDS[setup.kind].stereo and len(setup.sources) == 1
    layout = (setup.settings.layout or "top_bottom") if packed else None
    scene = Scene(
        rig.name,
        setup.kind,
        dict(recorder.cameras),
        fps=max(0.5, round(2 * min(each.fps for each in recorder.cameras.values())) / 2),
        crop=_CROPS.get(setup.kind, Scene.crop),
        settings=setup.settings.model_copy(update={"layout": layout, "rate": rig.settings.rate}),
    )
    references = {
        PACKED if packed else name: Reference(footage=each) for name, each in recorder.references.items()
    }
    if not references:
        return [scene]
    return [
        scene,
        replace(scene, references=references, crop=1, target=None if packed else next(iter(references))),
    ]
