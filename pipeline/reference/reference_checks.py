"""One source against its reference stream."""

import math

from rigwatch.pipeline.checks.quality import quality_factor
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.core.observation import HEALTHY, Observation
from rigwatch.pipeline.core.settings import RigSetup
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.reference.delay import (
    HISTORY_SECONDS,
    MAX_DELAY,
    OUT_OF_STEP,
    Pairing,
    Sketches,
    align,
)
from rigwatch.pipeline.reference.scoring import LEVEL_OF_DOUBT, Scorer
from rigwatch.pipeline.reference.store import FrameStore, for_keeping
from rigwatch.pipeline.reference.timeout import ComparisonTimeout
from rigwatch.pipeline.sample.frame import Frame

_DELAY = "reference_delay_seconds"
_MATCHED = "reference_matched"
_LOST = "No pictures are arriving from the reference."
_UNPAIRED = "No recent frame of the stream has a counterpart in the reference."

_SMEAR_SECONDS = 10.0
"""For how long lost data spoils the reference, unless a keyframe comes sooner."""
_SLACK = 0.75
"""For how long a pair of frames waits for the next measurement to fall due."""


class _Stream:
    def __init__(self) -> None:
        self.sketches = Sketches()
        self.frames = FrameStore()


class ReferenceChecks:
    """Either stream may lead, and their frames may arrive in any order between the two."""

    def __init__(self, setup: RigSetup) -> None:
        self._scorer = Scorer(setup)
        self._test, self._reference = _Stream(), _Stream()
        self._delay = 0.0
        self._delay_found = False
        self._shrunk_by = 1.0
        self._last_pair = self._smeared_until = -math.inf
        self._max_wait = ComparisonTimeout()
        self._standing: list[Observation] = []
        self._problem: str | None = None
        self._complaint: str | None = None
        self._qualities: dict[str, float] = {}

    def add(self, frame: Frame) -> None:
        """Take the reference's next frame."""
        self._max_wait.hear_reference()
        if any(packet.damaged for packet in frame.packets):
            self._smeared_until = frame.time + _SMEAR_SECONDS
        elif frame.keyframe:
            self._smeared_until = min(self._smeared_until, frame.time)
        self._keep(for_keeping(frame), self._reference, self._test, 0.0, self._delay)

    def observe(self, kind: Kind, source: str, frame: Frame, due: bool) -> list[Observation]:
        """Take the source's next frame."""
        kept = for_keeping(frame)
        self._shrunk_by = frame.width / kept.width
        self._keep(kept, self._test, self._reference, self._delay, 0.0)
        if not due:
            return []
        self._max_wait.tick(frame.time)
        try:
            observations = [] if self._max_wait.reference_is_lost else self._compare(kind, source)
        except Unmeasurable as refusal:
            self._problem = refusal.message
            # This outvotes the odd pair that slips through while the streams do not correspond.
            observations = [
                Observation(name, evidence={"degraded": HEALTHY}) for name in kind.cameras_of(source)
            ]
        else:
            if observations:
                self._max_wait.succeed(only_waited=self._problem is None)
                self._standing, self._problem, self._complaint = observations, None, None
        if self._max_wait.is_spent:
            self._complaint = _LOST if self._max_wait.reference_is_lost else self._problem or _UNPAIRED
            return [self._withdrawal(camera) for camera in kind.cameras_of(source)]
        # Between bursts the last reading stands, or it would lapse and no fault could ever hold.
        return self._standing if self._max_wait.is_between_bursts and not self._problem else observations

    def interrupt(self) -> None:
        """One of the two streams broke off. The delay is looked for again, and stands until it is found."""
        self._test, self._reference = _Stream(), _Stream()
        self._delay_found, self._last_pair, self._standing, self._problem = False, -math.inf, [], None

    def quality(self, camera: str) -> float:
        """What the last comparison left of the camera's `quality`. Losing the reference does not raise it."""
        return self._qualities.get(camera, 1.0)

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
        """Raises Unmeasurable if the streams do not correspond. Gives nothing while it waits for a pair."""
        pairing = self._next_pairing()
        if pairing is None:
            return []
        self._last_pair = pairing.test_time
        tests = kind.split(source, self._test.frames.take(pairing.test_time))
        try:
            references = kind.split(source, self._reference.frames.take(pairing.reference_time))
        except InputError as error:
            raise Unmeasurable("size_mismatch", f"The reference has another shape. {error}") from None
        scores = [self._scorer.score(name, references[name], tests[name], self._shrunk_by) for name in tests]
        in_doubt = any(score.evidence["degraded"].level > LEVEL_OF_DOUBT for score in scores)
        if in_doubt and pairing.reference_time < self._smeared_until:
            raise Unmeasurable("no_match", "The reference itself is damaged.")
        if in_doubt and not pairing.is_exact():
            raise Unmeasurable("no_match", OUT_OF_STEP)
        for name, score in zip(tests, scores, strict=True):
            self._qualities[name] = quality_factor(score.evidence["degraded"].level)
            score.measures |= {_MATCHED: 1.0, _DELAY: self._delay if self._delay_found else None}
        return [*scores, *kind.compare(tests, references)]

    def _next_pairing(self) -> Pairing | None:
        """The newest test frame and reference that are both at hand and not yet compared."""
        alignment = align(self._test.sketches, self._reference.sketches, self._delay, self._delay_found)
        if alignment.problem:
            self._delay_found = False
            raise Unmeasurable("no_match", alignment.problem)
        if alignment.delay is not None:
            self._delay, self._delay_found = alignment.delay, True
        tests, references = self._test.frames, self._reference.frames
        fresh = (each for each in alignment.pairs if each.test_time > self._last_pair)
        return next(
            (each for each in fresh if each.test_time in tests and each.reference_time in references), None
        )

    def _withdrawal(self, camera: str) -> Observation:
        measures: dict[str, float | None] = dict.fromkeys((*self._scorer.measures, _DELAY))
        return Observation(
            camera,
            measures | {_MATCHED: 0.0},
            {"degraded": HEALTHY},
            measurable=False,
            reason=self._complaint,
        )
