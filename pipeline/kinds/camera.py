"""One fixed view, compared with its learned background."""

from collections.abc import Iterable

from rigwatch.pipeline.core.observation import Observation
from rigwatch.pipeline.kinds.base import Kind
from rigwatch.pipeline.sample.frame import Frame


class CameraKind(Kind):
    """The common checks of a fixed mount say all there is to say."""

    mount = "fixed"

    def applies(self, camera: str, fault: str) -> bool:
        return fault != "moved" or not self.setup.settings.free_to_move

    def observe(self, camera: str, frame: Frame, due: bool) -> Iterable[Observation]:
        return ()
