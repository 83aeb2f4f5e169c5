"""From evidence to faults: holds, hysteresis, returns and precedence."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from rigwatch.pipeline.catalog.faults import (
    BLINDING,
    COMMON_FAULTS,
    COMPARING_FAULTS,
    FAULTS,
    HIDES,
    MIMICS,
    PHYSICAL,
)
from rigwatch.pipeline.core.observation import HEALTHY, LEVEL_OF_DOUBT, LEVEL_TO_STAY_RAISED, Evidence
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.judge.episodes import Episodes
from rigwatch.pipeline.judge.incidents import IncidentLog
from rigwatch.pipeline.judge.smoothing import RunningMedian
from rigwatch.pipeline.judge.subject import COMMON

_LEVEL_TO_KEEP_BUILDING = 0.9  # So that a level near 1 does not start the hold anew.
_ROUNDING = 1e-6
_BRIDGED_SECONDS = 2.0
"""A healthy reading between two faulty ones is passed over only within this time."""
_RETURN_SECONDS, _RETURN_READINGS = 60.0, 4
"""A fault that is back within the longer of these continues its incident."""
_LONGEST_PAUSE = 30.0  # Seconds. It bounds how late a fault that came and went can clear.
_UNRELATED_SECONDS = 60.0
"""A fault that was raised this long before the picture was lost is no side effect of that."""


@dataclass
class _Track:
    """One fault of one subject. Each detector has its own filter, and the most alarmed one counts."""

    detectors: dict[str, RunningMedian] = field(default_factory=dict)
    time: float = 0.0
    level: float = 0.0
    latest: Evidence = HEALTHY
    start: float | None = None
    held: float = 0.0
    hidden_at: float = float("-inf")
    healthy_since: float | None = None
    raised: bool = False
    raised_at: float = float("-inf")
    present: bool = False
    """The fault shows now, whether or not it has held for long enough."""
    episodes: Episodes = field(default_factory=Episodes)
    ended: float = float("-inf")
    """When its last incident ended."""
    returns_until: float = float("-inf")
    pause: float = 0.0
    """The longest that it stayed away in this incident and still came back. Clearing takes that much more."""


class Judge:
    """Decides the faults of a rig's cameras and, under the subject None, of the rig itself."""

    def __init__(self, settings: Settings, incidents: IncidentLog) -> None:
        self._settings = settings
        self._incidents = incidents
        self._tracks: dict[str | None, dict[str, _Track]] = defaultdict(lambda: defaultdict(_Track))
        self._waiting: dict[str, set[str]] = {}
        for incident in incidents.open():
            self._tracks[incident.camera][incident.fault].raised = True

    def hear(self, subject: str | None, detector: str, time: float, evidence: Mapping[str, Evidence]) -> None:
        """Take what one detector saw. All is filtered first, so that a cause hides from its first frame."""
        tracks = self._tracks[subject]
        for fault, item in evidence.items():
            self._filter(tracks[fault], detector, time, item, self._settings.fault(fault).sensitivity)
        for fault in evidence:
            track = tracks[fault]
            if track.present or track.raised or track.start is not None:
                self._advance(subject, fault, track, time)
            track.time = time

    def await_verdict(self, camera: str, causes: Iterable[str]) -> None:
        """These causes are yet to be told. Meanwhile the faults that they mimic build up, but wait."""
        self._waiting[camera] = {fault for cause in causes for fault in MIMICS[cause]}

    def declare_down(self, camera: str, since: float, now: float, detail: str) -> None:
        """Raise `down` without a filter: the agent has already waited for a picture."""
        self.await_verdict(camera, ())
        track = self._tracks[camera]["down"]
        track.detectors.clear()
        track.present, track.healthy_since, track.latest = True, None, Evidence(1.0, detail)
        if track.start is None:
            track.start = since
        if not track.raised and now - track.start >= (self._settings.fault("down").hold_seconds or 0):
            self._raise(camera, "down", track, now)

    def lapse(self, subject: str | None, before: float) -> None:
        """Forget suspicions that nothing has spoken of since this time. Raised faults stay raised."""
        for fault, track in self._tracks[subject].items():
            track.detectors = {name: w for name, w in track.detectors.items() if w.samples[-1][0] >= before}
            if not track.detectors and fault != "down":
                track.present, track.level, track.start, track.healthy_since = False, 0.0, None, None

    def raised(self, subject: str | None) -> set[str]:
        return {fault for fault, track in self._tracks[subject].items() if track.raised}

    def suspects(self, subject: str | None) -> frozenset[str]:
        """The faults that are raised or building up, less those that are off or spoil no picture."""
        return frozenset(
            fault
            for fault, track in self._tracks[subject].items()
            if (track.present or track.raised)
            and self._settings.fault(fault).enabled
            and FAULTS[fault].spoils_picture
        )

    def troubled(self, camera: str) -> bool:
        return any(track.present for fault, track in self._tracks[camera].items() if fault in COMMON_FAULTS)

    def in_doubt(self, subject: str | None) -> bool:
        """Whether anything is even halfway to a fault."""
        return any(track.raised or track.level >= LEVEL_OF_DOUBT for track in self._tracks[subject].values())

    def _filter(self, track: _Track, detector: str, time: float, item: Evidence, sensitivity: float) -> None:
        level = item.level * sensitivity
        if item.settled or detector not in track.detectors:
            track.detectors[detector] = RunningMedian()
        track.detectors[detector].add(time, level)
        track.level = max(median.value for median in track.detectors.values())
        # A kind can say more than the common checks, such as which lens is at fault.
        others = (median.value for name, median in track.detectors.items() if name != COMMON)
        if level >= 1 and (detector != COMMON or max(others, default=0) < 1):
            track.latest = item
        if track.raised:
            needed = LEVEL_TO_STAY_RAISED
        else:
            needed = 1.0 if track.start is None else _LEVEL_TO_KEEP_BUILDING
        track.present = max(track.level, level) >= needed
        if track.level < needed:
            track.start = None
        elif track.start is None:
            track.episodes.begin(track.time, time)
            onset = min(_onset(median, needed, time) for median in track.detectors.values())
            track.start = track.time = max(onset, track.hidden_at)
            track.held = 0.0

    def _advance(self, subject: str | None, fault: str, track: _Track, time: float) -> None:
        causes = self._hiding_causes(subject, fault)
        # A healthy reading is believed beside any cause that leaves something to see.
        if causes and (track.start is not None or not track.raised or not causes.isdisjoint(BLINDING)):
            track.hidden_at, track.healthy_since = time, None
        elif track.start is not None:
            track.healthy_since = None
            track.held += max(time - track.time, 0)
            if (since := track.latest.since) is not None:
                since = max(since, track.hidden_at)
                track.start, track.held = min(track.start, since), max(track.held, time - since)
            track.episodes.extend(time, track.hidden_at, since)
            if not track.raised and not any(fault in faults for faults in self._waiting.values()):
                self._consider(subject, fault, track, time)
        elif track.raised:
            if track.healthy_since is None:
                track.healthy_since = time
            if time - track.healthy_since + _ROUNDING >= self._settings.clear_seconds + track.pause:
                self._clear(subject, fault, track, track.healthy_since, time - track.time)

    def _consider(self, subject: str | None, fault: str, track: _Track, time: float) -> None:
        """Raise a fault that has held, or that keeps coming back."""
        hold = self._settings.fault(fault).hold_seconds
        hold = self._settings.hold_seconds if hold is None else hold
        if track.held + _ROUNDING >= hold:
            self._raise(subject, fault, track, time)
        elif recurrence := track.episodes.recurrence(hold):
            track.start = recurrence.start
            track.latest = replace(track.latest, detail=f"{track.latest.detail} {recurrence.detail}".strip())
            self._raise(subject, fault, track, time, recurrence.pause)

    def _hiding_causes(self, subject: str | None, fault: str) -> set[str]:
        related = [self._tracks[subject]]
        if fault in COMPARING_FAULTS:
            related = list(self._tracks.values()) if subject is None else [*related, self._tracks[None]]
        return {
            cause
            for tracks in related
            for cause, track in tracks.items()
            if track.present and fault in HIDES[cause]
        }

    def _raise(self, subject: str | None, fault: str, track: _Track, time: float, pause: float = 0.0) -> None:
        start = time if track.start is None else track.start
        returned = start <= track.returns_until
        track.raised, track.raised_at = True, time
        track.pause = min(max(pause, start - track.ended if returned else 0.0), _LONGEST_PAUSE)
        if self._settings.fault(fault).enabled and not (returned and self._incidents.resume(fault, subject)):
            self._incidents.begin(fault, subject, start, time, track.latest)
        for effect, other in self._tracks[subject].items():
            if effect in HIDES[fault]:
                other.start, other.episodes = None, Episodes()
                unrelated = fault in BLINDING and other.raised_at <= start - _UNRELATED_SECONDS
                if other.raised and not (unrelated and effect in PHYSICAL):
                    self._clear(subject, effect, other, time)
        self._drop_waiting(MIMICS.get(fault, ()))

    def _drop_waiting(self, faults: Iterable[str]) -> None:
        """What waited for the verdict is explained by it, on whichever camera it built up."""
        for tracks in self._tracks.values():
            for fault in faults:
                if fault in tracks and not tracks[fault].raised:
                    tracks[fault] = _Track()

    def _clear(
        self, subject: str | None, fault: str, track: _Track, end: float, interval: float = 0.0
    ) -> None:
        track.ended, track.returns_until = end, end + max(_RETURN_SECONDS, _RETURN_READINGS * interval)
        track.raised, track.healthy_since, track.episodes = False, None, Episodes()
        self._incidents.finish(fault, subject, end)


def _onset(detector: RunningMedian, needed: float, now: float) -> float:
    """When a detector's readings turned faulty. Sparse ones say nothing of the time across a healthy one."""
    onset, unbroken = now, True
    for time, level in reversed(detector.samples):
        unbroken &= level >= needed
        if level >= needed and (unbroken or now - time <= _BRIDGED_SECONDS):
            onset = time
    return onset
