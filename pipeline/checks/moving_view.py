"""Blur and obstruction of a camera that has no fixed view."""

from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.observation import Evidence, State
from rigwatch.pipeline.settings import Settings


class MovingView:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def observe(self, frame: Frame, previous: Frame | None, learn: bool) -> dict[str, Evidence]:
        """Take a frame that is due, and the one just before it. `learn` is False while a fault is suspected."""
        return {}

    def interrupt(self) -> None:
        """The next frame does not follow the last."""

    def dump(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """Take back what `dump` gave."""
