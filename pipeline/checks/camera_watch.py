"""All the common checks of one camera."""

from rigwatch.pipeline.checks.moving_view import MovingView
from rigwatch.pipeline.checks.view import Mount, ViewReading
from rigwatch.pipeline.frame import Frame
from rigwatch.pipeline.observation import Observation, State
from rigwatch.pipeline.settings import Settings


class CameraWatch:
    def __init__(self, camera: str, settings: Settings, mount: Mount, accepted: bool = False) -> None:
        self._camera = camera
        self._moving = MovingView(settings)
        self._previous: Frame | None = None
        self.view: ViewReading | None = None
        self.quality = 1.0
        self.revision = 0

    def observe(self, frame: Frame, due: bool, suspects: frozenset[str]) -> Observation:
        observation = Observation(self._camera, {"brightness": float(frame.thumbnail.mean()) / 255})
        if due:
            observation.measurable = True
            observation.evidence |= self._moving.observe(frame, self._previous, not suspects)
        self._previous = frame
        return observation

    def interrupt(self) -> None:
        self._previous = None

    def dump(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass
