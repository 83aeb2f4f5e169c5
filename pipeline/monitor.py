"""One rig from frames to faults. `watch`, `analyze`, `drill` and `demo` all run this."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from rigwatch.pipeline.catalog.faults import COMMON_FAULTS, FAULTS
from rigwatch.pipeline.checks.camera_checks import CameraChecks
from rigwatch.pipeline.checks.mount import ViewReading
from rigwatch.pipeline.core.observation import HEALTHY, Observation, State
from rigwatch.pipeline.core.readings import CameraStatus, RigStatus, Sample
from rigwatch.pipeline.core.settings import Rate, RigSetup
from rigwatch.pipeline.geometry.area import Area
from rigwatch.pipeline.judge.incidents import IncidentLog
from rigwatch.pipeline.judge.judge import Judge
from rigwatch.pipeline.judge.snapshot_store import SnapshotStore
from rigwatch.pipeline.judge.subject import COMMON, Subject
from rigwatch.pipeline.kinds.base import create_kind
from rigwatch.pipeline.reference import ReferenceChecks
from rigwatch.pipeline.sample.auto_rate import AutoRate
from rigwatch.pipeline.sample.frame import WORKING_SIDE, Frame, to_jpeg
from rigwatch.pipeline.sample.pacing import Pacer


@dataclass
class _Camera:
    checks: CameraChecks
    faults: tuple[str, ...]
    reference: ReferenceChecks | None
    subject: Subject = field(default_factory=Subject)
    snapshots: SnapshotStore = field(default_factory=SnapshotStore)
    frames: int = 0
    size: tuple[int, int] = (0, 0)
    absence: str | None = "Waiting for the first picture."


class RigMonitor:
    """Not thread-safe. All times are seconds on the rig's timeline, which starts near zero."""

    def __init__(self, setup: RigSetup, keep_all_incidents: bool = False) -> None:
        self.setup = setup
        self.incidents = IncidentLog(self._photograph, keep_all_incidents)
        self._judge = Judge(setup.settings, self.incidents)
        self._kind = create_kind(setup, self)
        self._pacers = {source: Pacer(setup.settings.rate) for source in setup.sources}
        self._references = {source: ReferenceChecks(setup) for source in setup.references}
        self._cameras = {
            camera: _Camera(
                self._new_checks(camera), self._faults_of(source, camera), self._references.get(source)
            )
            for source in setup.sources
            for camera in self._kind.cameras_of(source)
        }
        self._shared: dict[tuple[str, str] | None, Subject] = defaultdict(Subject)
        self._time = 0.0
        self._accepted = 0
        self._auto: AutoRate | None = None
        self.set_rate(setup.settings.rate)

    @property
    def needed_until(self) -> float:
        """Every frame is wanted until one of this time has come. After that, keyframes are enough."""
        return self._auto.needed_until if self._auto else math.inf

    def feed(self, source: str, frame: Frame) -> list[Sample]:
        """Analyse a source's next frame. Gives a sample for each of its cameras, and any for the rig."""
        self._time = max(self._time, frame.time)
        pacer = self._pacers[source]
        due = self._auto.is_due(pacer, frame) if self._auto else pacer.is_due(frame.time)
        views = self._kind.split(source, frame)
        if due:
            self._expire(views, frame.time - pacer.lapse)
        if source in self._references:
            self._record(
                "reference", frame.time, self._references[source].observe(self._kind, source, frame, due)
            )
        for name, view in views.items():
            camera = self._cameras[name]
            camera.frames += 1
            camera.size, camera.snapshots.latest, camera.absence = (view.width, view.height), view, None
            if due and self._kind.has_turned(name):
                camera.checks.rule_out_cover()
            if due:
                camera.checks.fixed.held = self._kind.holds_view(name)
            observation = camera.checks.observe(view, due, self._judge.suspects(name) if due else frozenset())
            if due:
                observation.evidence["down"] = HEALTHY
                observation.measures["quality"] = self.quality(name)
                self._judge.await_verdict(name, observation.undecided)
                if self._auto and camera.checks.needs_every_frame:
                    self._auto.doubt(view.time)
            self._record(COMMON, view.time, [observation])
        for name, view in views.items():
            self._record("kind", view.time, self._kind.observe(name, view, due))
            if due and not self._judge.in_doubt(name) and not self._judge.in_doubt(None):
                self._cameras[name].snapshots.keep_healthy(view)
        return self._samples(views, frame.time)

    def feed_reference(self, source: str, frame: Frame) -> None:
        """Take the next frame of a source's reference stream."""
        self._references[source].add(frame)

    def interrupt(self, source: str, reference: bool = False) -> None:
        """The stream was reopened or its timestamps jumped: the next frame does not follow the last."""
        if source in self._references:
            self._references[source].interrupt()
        if not reference:
            self._pacers[source].interrupt()
            for name in self._kind.cameras_of(source):
                self._cameras[name].checks.interrupt()
                self._kind.interrupt(name)

    def mark_down(self, source: str, since: float, now: float, reason: str) -> None:
        """No picture has come since `since`. Repeat this while it lasts; the next frame ends it."""
        self._time = max(self._time, now)
        for name in self._kind.cameras_of(source):
            camera = self._cameras[name]
            if camera.absence is None:
                self.interrupt(source)
            camera.absence, camera.snapshots.latest, camera.subject = reason, None, Subject()
            self._judge.lapse(name, now + 1)
            self._judge.declare_down(name, since, now, reason)
        if all(camera.absence for camera in self._cameras.values()):
            self._shared.clear()

    def set_rate(self, rate: Rate) -> None:
        for pacer in self._pacers.values():
            pacer.rate = rate
        self._auto = (
            (self._auto or AutoRate(self.setup.settings, len(self._cameras))) if rate == "auto" else None
        )

    def accept(self) -> None:
        """Take the present view as the new normal: close the faults of the picture, and learn afresh."""
        for incident in self.incidents.open():
            if incident.fault != "down":
                self.incidents.finish(incident.fault, incident.camera, self._time)
        self._judge = Judge(self.setup.settings, self.incidents)
        self._kind = self._kind.accepted()
        self._shared.clear()
        for name, camera in self._cameras.items():
            camera.checks, camera.subject = self._new_checks(name, accepted=True), Subject()
            camera.snapshots.reset()
        self._accepted += 1

    def status(self) -> RigStatus:
        rig = self._shared.get(None) or Subject()
        return RigStatus(
            rig=self.setup.name,
            kind=self.setup.kind,
            duration=self._time,
            cameras={
                name: self._camera_status(source, name)
                for source in self.setup.sources
                for name in self._kind.cameras_of(source)
            },
            measures=rig.smoothed.values(),
            faults=self._fault_states(None, self._kind.rig_faults),
            measurable=bool(rig.measurable) if self._kind.rig_faults else rig.measurable,
            reason=rig.reason,
            notes=self._kind.notes(None),
            pairs={pair: subject.smoothed.values() for pair, subject in self._shared.items() if pair},
            incidents=self.incidents.all(),
            stretches=self._kind.stretches(),
        )

    def present_picture(self, camera: str, side: int = WORKING_SIDE) -> bytes | None:
        """The latest frame as a JPEG, or None while the camera is down."""
        return self._cameras[camera].snapshots.present(side)

    def normal_picture(self, camera: str) -> bytes | None:
        return self._cameras[camera].snapshots.normal

    def light_pictures(self, camera: str) -> list[bytes]:
        """A JPEG of the healthy view in each light that is known."""
        return [light.jpeg for light in self._cameras[camera].checks.fixed.history.lights.all]

    def illustration(self) -> bytes | None:
        """The kind's own picture of the rig as a JPEG: overlaps, anaglyph, viewports or horizon."""
        frames = {name: frame for name, camera in self._cameras.items() if (frame := camera.snapshots.latest)}
        picture = self._kind.illustrate(frames) if frames else None
        return None if picture is None else to_jpeg(picture)

    @property
    def revision(self) -> tuple[int, ...]:
        """Changes when something should be stored soon. Slow learning does not change it."""
        return self._accepted, self.incidents.revision, *(c.checks.revision for c in self._cameras.values())

    def dump(self) -> State:
        cameras = {
            name: {"watch": camera.checks.dump(), "normal": camera.snapshots.normal}
            for name, camera in self._cameras.items()
        }
        return {
            "kind": self.setup.kind,
            "cameras": cameras,
            "rig": self._kind.dump(),
            "incidents": self.incidents.dump(),
        }

    def restore(self, state: State, elapsed: float) -> None:
        """Before the first frame, take back the `dump` of a run that began `elapsed` seconds earlier.

        Damaged state raises whatever it trips over, and the monitor must then be discarded.
        """
        self.incidents.restore(state["incidents"], elapsed)
        for incident in self.incidents.open():
            camera = self._cameras.get(incident.camera or "")
            faults = camera.faults if camera else self._kind.rig_faults if incident.camera is None else ()
            if incident.fault not in self._fault_states(None, faults):
                self.incidents.finish(incident.fault, incident.camera, 0.0)
        self._judge = Judge(self.setup.settings, self.incidents)
        if state["kind"] != self.setup.kind:
            return
        for name in self._cameras.keys() & state["cameras"].keys():
            self._cameras[name].checks.restore(state["cameras"][name]["watch"])
            self._cameras[name].snapshots.reset(state["cameras"][name]["normal"])
        if self._cameras.keys() == state["cameras"].keys():
            self._kind.restore(state["rig"])

    def suspects(self, camera: str | None) -> frozenset[str]:
        return self._judge.suspects(camera)

    def troubled(self, camera: str) -> bool:
        return self._cameras[camera].absence is not None or self._judge.troubled(camera)

    def quality(self, camera: str) -> float | None:
        own = self._cameras[camera]
        referenced = own.reference.quality(camera) if own.reference else 1.0
        return None if own.absence else min(own.checks.quality, referenced)

    def view(self, camera: str) -> ViewReading | None:
        return None if self._cameras[camera].absence else self._cameras[camera].checks.view

    def area(self, camera: str) -> Area:
        return self._cameras[camera].checks.live_area.area

    def is_grey(self, camera: str) -> bool:
        return self._cameras[camera].checks.is_grey

    def lost(self, camera: str) -> bool:
        return self._cameras[camera].absence is None and self._cameras[camera].checks.fixed.lost

    def _new_checks(self, camera: str, accepted: bool = False) -> CameraChecks:
        return CameraChecks(camera, self.setup.settings.for_camera(camera), self._kind.mount, accepted)

    def _faults_of(self, source: str, camera: str) -> tuple[str, ...]:
        def applies(fault: str) -> bool:
            if fault == "degraded":
                return source in self.setup.references
            return fault in COMMON_FAULTS or self._kind.applies(camera, fault)

        return tuple(
            name for name, fault in FAULTS.items() if self.setup.kind in fault.kinds and applies(name)
        )

    def _record(self, detector: str, time: float, observations: Iterable[Observation]) -> None:
        for observation in observations:
            name = observation.subject
            subject = self._cameras[name].subject if isinstance(name, str) else self._shared[name]
            subject.record(detector, time, observation)
            if self._auto:
                self._auto.hear(detector, time, observation)
            if observation.evidence and not isinstance(name, tuple):
                faults = self._kind.rig_faults if name is None else self._cameras[name].faults
                evidence = {fault: item for fault, item in observation.evidence.items() if fault in faults}
                self._judge.hear(name, detector, time, evidence)

    def _expire(self, cameras: Iterable[str], before: float) -> None:
        for name in cameras:
            self._cameras[name].subject.expire(before)
            self._judge.lapse(name, before)
        for subject in self._shared.values():
            subject.expire(before)
        self._judge.lapse(None, before)

    def _samples(self, cameras: Iterable[str], time: float) -> list[Sample]:
        subjects = ((name, self._cameras[name].subject) for name in cameras)
        samples = [Sample(time, name, each.take_fresh(), each.smoothed.values()) for name, each in subjects]
        for pair, subject in self._shared.items():
            if fresh := subject.take_fresh():
                samples.append(Sample(time, None, fresh, subject.smoothed.values(), pair))
        return samples

    def _camera_status(self, source: str, name: str) -> CameraStatus:
        camera = self._cameras[name]
        reference = self._references.get(source)
        return CameraStatus(
            up=camera.absence is None,
            frames=camera.frames,
            width=camera.size[0],
            height=camera.size[1],
            measurable=bool(camera.subject.measurable),
            reason=camera.absence or camera.subject.reason,
            measures=camera.subject.smoothed.values(),
            faults=self._fault_states(name, camera.faults),
            notes=camera.checks.notes() + self._kind.notes(name) + (reference.notes() if reference else ()),
            lights=len(camera.checks.fixed.history.lights.all),
        )

    def _fault_states(self, subject: str | None, faults: Iterable[str]) -> dict[str, bool]:
        raised = self._judge.raised(subject)
        return {fault: fault in raised for fault in faults if self.setup.settings.fault(fault).enabled}

    def _photograph(self, camera: str | None) -> dict[str, bytes]:
        shown = self._cameras[camera or next(iter(self._cameras))]
        before = shown.checks.fixed.picture_in_like_light() or shown.snapshots.normal
        pictures = {"before": before, "during": shown.snapshots.present(WORKING_SIDE)}
        return {moment: picture for moment, picture in pictures.items() if picture}
