"""What the pipeline said in one trial, against what it should have said."""

from dataclasses import dataclass

from rigwatch.pipeline.core.readings import Incident, RigStatus


@dataclass(frozen=True)
class Expectation:
    faults: tuple[str, ...] = ()
    """The right answers, the proper one first. Empty for harmless footage."""
    cameras: tuple[str | None, ...] = ()
    onset: float = 0.0
    within: float = 10.0
    must_clear: bool = False


@dataclass(frozen=True)
class Outcome:
    scene: str
    kind: str
    case: str
    expected: Expectation
    incidents: tuple[Incident, ...] = ()
    camera_seconds: float = 0.0
    """How much video was judged, without the time that the baseline takes."""
    status: RigStatus | None = None
    """Just before the change ends."""
    error: str | None = None

    @property
    def fault(self) -> str | None:
        return self.expected.faults[0] if self.expected.faults else None

    @property
    def right(self) -> list[Incident]:
        """The incidents of the right fault on the right camera, however late."""
        expected = self.expected
        return [
            each
            for each in self.incidents
            if each.fault in expected.faults
            and each.camera in expected.cameras
            and each.raised >= expected.onset
        ]

    @property
    def others(self) -> list[Incident]:
        return [each for each in self.incidents if each not in self.right]

    @property
    def delay(self) -> float | None:
        """Seconds from the onset to the right alarm."""
        return min((each.raised - self.expected.onset for each in self.right), default=None)

    @property
    def caught(self) -> bool:
        return self.delay is not None and self.delay <= self.expected.within

    @property
    def stuck(self) -> bool:
        return self.expected.must_clear and any(each.end is None for each in self.right)

    @property
    def problems(self) -> list[str]:
        found = {
            "error": self.error,
            "missed": self.fault and self.delay is None,
            "late": self.delay is not None and not self.caught,
            "other fault" if self.fault else "false alarm": self.others,
            "not cleared": self.stuck,
        }
        return [problem for problem, present in found.items() if present]

    @property
    def passed(self) -> bool:
        return not self.problems

    def describe(self) -> str:
        """One line, with times from the onset."""
        onset = self.expected.onset
        heard = " ".join(
            f"[{each.fault} on {each.camera or 'the rig'} at {each.raised - onset:+.1f} s: {each.detail}]"
            for each in self.incidents
        )
        verdict = ", ".join(self.problems) or "ok"
        trial = f"{self.scene} | {self.case} | {self.fault or 'harmless'}"
        return f"{trial}: {verdict} {self.error or heard}".strip()
