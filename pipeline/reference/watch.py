"""One source against its reference stream."""

import math

from rigwatch.pipeline.errors import InputError, Unmeasurable
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.observation import HEALTHY, Observation
from rigwatch.pipeline.reference.delay import HISTORY_SECONDS, MAX_DELAY, Sketches, align
from rigwatch.pipeline.reference.scoring import Scorer
from rigwatch.pipeline.reference.store import FrameStore, for_keeping
from rigwatch.pipeline.settings import RigSetup

_DELAY = "reference_delay_seconds"
_MATCHED = "reference_matched"
_LOST = "No pictures are arriving from the reference."
_UNPAIRED = "No recent frame of the stream has a counterpart in the reference."

_PATIENCE = 4.0
"""Seconds without a comparison before saying why, unless the streams are known to come in bursts."""
_SLACK = 0.75
"""For how long a pair of frames waits for the next measurement to fall due."""


class _Stream:
    def __init__(self) -> None:
        self.sketches = Sketches()
        self.frames = FrameStore()


class ReferenceWatch:
    """Either stream may lead, and their frames may arrive in any order between the two."""

    def __init__(self, setup: RigSetup) -> None:
        self._scorer = Scorer(setup)
        self._test, self._reference = _Stream(), _Stream()
        self._delay = 0.0
        self._delay_found = False
        self._shrunk_by = 1.0
        self._last_pair = -math.inf
        self._last_success: float | None = None
        self._arrived, self._last_arrival = False, 0.0
        self._usual_wait = 0.0
        self._standing: list[Observation] = []
        self._problem: str | None = None
        self._complaint: str | None = None

    def add(self, frame: Frame) -> None:
        """Take the reference's next frame."""
        self._arrived = True
        self._keep(for_keeping(frame), self._reference, self._test, 0.0, self._delay)

    def observe(self, kind: Kind, source: str, frame: Frame, due: bool) -> list[Observation]:
        """Take the source's next frame."""
        kept = for_keeping(frame)
        self._shrunk_by = frame.width / kept.width
        self._keep(kept, self._test, self._reference, self._delay, 0.0)
        if not due:
            return []
        if self._last_success is None:
            self._last_success = self._last_arrival = frame.time
        if self._arrived:
            self._last_arrival, self._arrived = frame.time, False
        patience = max(_PATIENCE, 1.5 * self._usual_wait)
        is_lost = frame.time - self._last_arrival > patience
        waited = frame.time - self._last_success
        if not is_lost and (observations := self._compare(kind, source)):
            in_bursts = self._problem is None and waited < HISTORY_SECONDS
            self._usual_wait = max(waited if in_bursts else 0, self._usual_wait - waited / 10)
            self._last_success, self._problem, self._complaint = frame.time, None, None
            self._standing = observations
            return observations
        if waited > patience:
            self._complaint = _LOST if is_lost else self._problem or _UNPAIRED
            return [self._withdrawal(camera) for camera in kind.cameras_of(source)]
        # Between bursts the last reading stands, or it would lapse and no fault could ever hold.
        between_bursts = self._problem is None and 1 < waited < 1.5 * self._usual_wait
        return self._standing if between_bursts else []

    def interrupt(self) -> None:
        """One of the two streams broke off. The delay is looked for again, and stands until it is found."""
        self._test, self._reference = _Stream(), _Stream()
        self._delay_found, self._last_pair, self._standing, self._problem = False, -math.inf, [], None

    def notes(self) -> tuple[str, ...]:
        if self._complaint:
            return (self._complaint,)
        if self._standing and not self._delay_found:
            return ("Too little moves to find the delay against the reference.",)
        return ()

    def _keep(self, frame: Frame, own: _Stream, other: _Stream, own_delay: float, other_delay: float) -> None:
        own.sketches.add(frame)
        oldest = frame.time - HISTORY_SECONDS
        if (reached := other.sketches.latest) is not None:
            counterpart = min(reached - other_delay + own_delay, frame.time)
            oldest = max(oldest, counterpart - _SLACK if self._delay_found else reached - MAX_DELAY - _SLACK)
        own.frames.add(frame, own_delay, oldest)

    def _compare(self, kind: Kind, source: str) -> list[Observation]:
        pair = self._next_pair()
        if pair is None:
            return []
        try:
            tests, references = (kind.split(source, frame) for frame in pair)
            scores = [
                self._scorer.score(name, references[name], tests[name], self._shrunk_by) for name in tests
            ]
        except (InputError, Unmeasurable) as error:
            self._problem = str(error)
            return []
        for score in scores:
            score.measures |= {_MATCHED: 1.0, _DELAY: self._delay if self._delay_found else None}
        return [*scores, *kind.compare(tests, references)]

    def _next_pair(self) -> tuple[Frame, Frame] | None:
        """The newest test frame and reference that are both at hand and not yet compared."""
        alignment = align(self._test.sketches, self._reference.sketches, self._delay, self._delay_found)
        if alignment.problem:
            self._problem, self._delay_found = alignment.problem, False
        elif alignment.delay is not None:
            self._delay, self._delay_found = alignment.delay, True
        tests, references = self._test.frames, self._reference.frames
        for test_time, reference_time in alignment.pairs:
            if test_time > self._last_pair and test_time in tests and reference_time in references:
                self._last_pair = test_time
                return tests.take(test_time), references.take(reference_time)
        return None

    def _withdrawal(self, camera: str) -> Observation:
        measures: dict[str, float | None] = dict.fromkeys((*self._scorer.measures, _DELAY))
        return Observation(
            camera,
            measures | {_MATCHED: 0.0},
            {"degraded": HEALTHY},
            measurable=False,
            reason=self._complaint,
        )
