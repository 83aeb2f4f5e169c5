"""Blur and obstruction of a camera that has no fixed view."""

from rigwatch.pipeline.checks.live_area import Area
from rigwatch.pipeline.checks.moving.blur import MovingBlur
from rigwatch.pipeline.checks.moving.cover import MovingCover
from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.sample.frame import Frame

_SHORTEST_STEP = 0.25
"""Frames closer than this say nothing new, and too little changes between them to tell what holds still."""


class MovingView:
    def __init__(self, settings: Settings) -> None:
        self._blur = MovingBlur(settings)
        self._cover = MovingCover(settings)
        self._time: float | None = None
        self._evidence: dict[str, Evidence] = {}

    def observe(self, frame: Frame, area: Area, learn: bool) -> dict[str, Evidence]:
        """Take a frame that is due. `learn` is False under suspicion."""
        if self._time is None or not 0 <= frame.time - self._time < _SHORTEST_STEP:
            step = 0.0 if self._time is None else max(frame.time - self._time, 0.0)
            learning = min(step, 2.5) if learn else 0.0
            found = {
                "blurred": self._blur.observe(frame, area, learning),
                "obstructed": self._cover.observe(frame, area, learning),
            }
            self._evidence = {fault: evidence for fault, evidence in found.items() if evidence}
            self._time = frame.time
        return dict(self._evidence)

    def interrupt(self) -> None:
        """The next frame does not follow the last."""
        self._time = None
        self._cover.interrupt()

    def rule_out_cover(self) -> None:
        self._cover.dismiss()
        self._evidence.pop("obstructed", None)

    def dump(self) -> State:
        return {"blur": self._blur.dump(), "cover": self._cover.dump()}

    def restore(self, state: State) -> None:
        """Take back what `dump` gave."""
        self._blur.restore(state["blur"])
        self._cover.restore(state["cover"])
