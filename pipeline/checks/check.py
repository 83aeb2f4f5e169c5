"""The shape of a common check."""

from typing import ClassVar

from rigwatch.pipeline.checks.usual import Usual
from rigwatch.pipeline.core.observation import Observation, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.core.stored import Stored
from rigwatch.pipeline.sample.frame import Frame
from rigwatch.pipeline.sample.sampled_frame import SampledFrame

_LEARNING_SHARE = 0.8  # Of the baseline, so that a fault right after it finds everything learned.


class Check(Stored):
    """One family of faults. It measures and gives evidence first, and learns only if all is well."""

    stage: ClassVar[int] = 1
    """A check sees the evidence that those of lower stages have given for the same frame."""

    def __init__(self, settings: Settings, accepted: bool = False) -> None:
        self._settings = settings
        self._usuals: dict[str, Usual] = {}
        self._accepted = accepted
        """The user accepted the present picture, so it is learned even if it looks faulty."""
        self.setup()
        self.interrupt()

    def setup(self) -> None:
        """Declare what is learned."""

    def on_frame(self, frame: Frame, observation: Observation) -> None:
        """Take every frame. This has to be cheap."""

    def on_due(self, frame: Frame) -> None:
        """Take every frame that is due, even one that is spared `on_sample` as it has hardly changed."""

    def on_sample(self, sample: SampledFrame, observation: Observation) -> None:
        """Add measures and evidence."""

    def learn(self, sample: SampledFrame) -> None:
        """The last sample was healthy."""

    def interrupt(self) -> None:
        """The next frame does not follow the last, or is the first."""

    def notes(self) -> tuple[str, ...]:
        """Things for people to know that are not faults, as sentences."""
        return ()

    @property
    def is_unsettled(self) -> bool:
        """A fault may be beginning that gives no evidence yet, so no frame should be spared."""
        return False

    @property
    def learned(self) -> int:
        """How many of its usual values are known."""
        return sum(usual.array is not None for usual in self._usuals.values())

    def dump(self) -> State:
        return super().dump() | {name: usual.dump() for name, usual in self._usuals.items()}

    def restore(self, state: State) -> None:
        super().restore(state)
        for name, usual in self._usuals.items():
            usual.restore(state.get(name))

    def _usual(self, name: str, following_seconds: float) -> Usual:
        """A value that is learned, and stored under this name."""
        self._usuals[name] = Usual(_LEARNING_SHARE * self._settings.baseline_seconds, following_seconds)
        return self._usuals[name]
