"""`rate: auto`: keyframes while all is well, and every frame while anything is in doubt.

Nothing here decides a fault. Evidence that reaches its threshold always brings the full rate back, so the
alarm is judged as at the default rate.
"""

import math
from collections.abc import Hashable

from rigwatch.pipeline.catalog.faults import SEEN_BETWEEN_KEYFRAMES
from rigwatch.pipeline.core.observation import HARMLESS_LEVEL, Observation
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.pacing import GOLDEN, Pacer

_DOUBT_SECONDS = 6.0
"""The full rate goes on for this long after the last doubt."""
_RISE = 0.2
"""Of a fault's level, over the highest that was lately examined and came to nothing."""
_FORGETTING_SECONDS = 300.0
_STANDING_SECONDS = 2.0
"""After this and the doubt, a fault is raised. Keyframes follow it, unless it shows only between them."""
_LIGHT_STEP, _BLACK = 1.12, 0.016
_SHORTEST_GAP, _LONGEST_GAP = 1.0, 2.5
"""Between measurements at rest. The longest applies where frames between the keyframes come anyway."""
_PROBE_EVERY, _SOONEST_PROBE, _LATEST_PROBE = 5.5, 0.1, 0.3
"""A frame soon after a keyframe is measured too, as a vibration may be in step with the keyframes."""
_STRETCH_EVERY, _STRETCH_SECONDS = 16.0, 4.0
"""The delay between cameras is read from some seconds of motion."""


class AutoRate:
    """One for a rig: its cameras are compared with each other, so they rest and wake together."""

    def __init__(self, settings: Settings, cameras: int) -> None:
        self._settings = settings
        self._compares_cameras = cameras > 1
        self._full_until = self._sampled = -math.inf
        self._probe_at: float | None = None
        self._probes = 0
        self._highest: dict[Hashable, tuple[float, float]] = {}
        self._faulty_since: dict[Hashable, float] = {}
        self._brightness: dict[Hashable, float] = {}
        self._measurable: dict[Hashable, bool] = {}

    @property
    def needed_until(self) -> float:
        return self._full_until if self._probe_at is None else max(self._full_until, self._probe_at)

    def doubt(self, time: float) -> None:
        self._full_until = max(self._full_until, time + _DOUBT_SECONDS)
        self._sampled = max(self._sampled, self._full_until)

    def is_due(self, pacer: Pacer, frame: Frame) -> bool:
        time = frame.time
        if any(packet.damaged or packet.outsized for packet in frame.packets):
            self.doubt(time)
        probed = self._probe_at is not None and time >= self._probe_at
        if probed:
            self._probe_at = None
        if time < self._full_until:
            return pacer.is_due(time)
        if not probed and pacer.waited(time) < (_SHORTEST_GAP if frame.keyframe else _LONGEST_GAP):
            return False
        pacer.take(time)
        self._plan_sample(time)
        return True

    def hear(self, detector: str, time: float, observation: Observation) -> None:
        who = observation.subject, detector
        doubts = [self._became_unmeasurable(who, observation), self._has_new_light(who, observation)]
        for fault, item in observation.evidence.items():
            if (settings := self._settings.fault(fault)).enabled:
                doubts.append(self._is_news(who, fault, time, item.level * settings.sensitivity))
        if any(doubts):
            self.doubt(time)

    def _plan_sample(self, time: float) -> None:
        """Now and then, look at what keyframes cannot show."""
        if self._compares_cameras and time - self._sampled >= _STRETCH_EVERY - _STRETCH_SECONDS:
            self._full_until = self._sampled = time + _STRETCH_SECONDS
        elif not self._compares_cameras and time - self._sampled >= _PROBE_EVERY:
            self._sampled, self._probes = time, self._probes + 1
            self._probe_at = (
                time + _SOONEST_PROBE + (_LATEST_PROBE - _SOONEST_PROBE) * (self._probes * GOLDEN % 1)
            )

    def _is_news(self, who: Hashable, fault: str, time: float, level: float) -> bool:
        key = who, fault
        if level >= 1:
            stood = time - self._faulty_since.setdefault(key, time)
            return stood < _STANDING_SECONDS or fault in SEEN_BETWEEN_KEYFRAMES
        then, highest = self._highest.get(key, (time, level))
        highest *= math.exp(min(then - time, 0) / _FORGETTING_SECONDS)
        self._highest[key] = time, max(highest, level, 0)
        return self._faulty_since.pop(key, None) is not None or level > max(highest, HARMLESS_LEVEL) + _RISE

    def _became_unmeasurable(self, who: Hashable, observation: Observation) -> bool:
        if observation.measurable is None:
            return False
        was, self._measurable[who] = self._measurable.get(who, False), observation.measurable
        return was and not observation.measurable

    def _has_new_light(self, who: Hashable, observation: Observation) -> bool:
        """One step is no fault, but it may be the first of many."""
        if (brightness := observation.measures.get("brightness")) is None:
            return False
        now = brightness + _BLACK
        before, self._brightness[who] = self._brightness.get(who, now), now
        return max(now / before, before / now) > _LIGHT_STEP
