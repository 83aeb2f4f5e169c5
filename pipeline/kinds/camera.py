"""One fixed view, compared with its learned background."""

from rigwatch.pipeline.kinds.base import Kind


class CameraKind(Kind):
    """The common checks of a fixed mount say all there is to say."""

    mount = "fixed"

    def applies(self, camera: str, fault: str) -> bool:
        return fault != "moved" or not self.setup.settings.free_to_move
