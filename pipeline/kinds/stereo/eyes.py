"""From one packed stream, or two plain ones, to a left and a right eye."""

from rigwatch.pipeline.catalog.kinds import EYES
from rigwatch.pipeline.core.errors import InputError
from rigwatch.pipeline.core.settings import Layout, RigSetup
from rigwatch.pipeline.geometry.stereo import Plane
from rigwatch.pipeline.geometry.stereo_layout import OTHER_LAYOUT, check_shape, unpack
from rigwatch.pipeline.geometry.stereo_matching import EyeMatcher, Trackable
from rigwatch.pipeline.sample.frame import Frame

_LAYOUT_CHECKS = 5  # A few, as the first pictures may be blank.
_SECONDS_BETWEEN_CHECKS = 2.0  # So that they show different pictures.
_CONVINCING_MATCHES = 50  # Halves of one ordinary picture give fewer.
_SIDE_BY_SIDE_SPHERES_ASPECT = 4  # Two pictures of 2:1.


class Eyes:
    """Refuses, with what to set, a stream that cannot be what was declared."""

    def __init__(self, setup: RigSetup, spherical: bool) -> None:
        self._spherical = spherical
        self._layout = setup.settings.layout
        self._packed_order = EYES[::-1] if setup.settings.right_eye_first else EYES
        self._packed = len(setup.sources) == 1
        named = set(setup.sources) == set(EYES)
        self._sources = {} if self._packed else dict(zip(EYES if named else setup.sources, EYES, strict=True))
        self._sizes: dict[str, tuple[int, int]] = {}
        self._checks_left = _LAYOUT_CHECKS
        self._next_check = float("-inf")

    def cameras_of(self, source: str) -> tuple[str, ...]:
        return EYES if self._packed else (self._sources[source],)

    def split(self, source: str, frame: Frame) -> dict[str, Frame]:
        if not self._packed:
            self._check_sizes(self._sources[source], frame)
            return {self._sources[source]: frame}
        rows, columns = frame.luma.shape
        layout = self._layout or self._evident_layout(columns, rows)
        check_shape(columns, rows, layout, self._spherical)
        if self._checks_left and frame.time >= self._next_check:
            self._check_layout(frame, layout)
        return dict(zip(self._packed_order, unpack(frame, layout, self._spherical), strict=True))

    def _evident_layout(self, width: int, height: int) -> Layout:
        if self._spherical and width == height:
            return "top_bottom"
        if self._spherical and width == _SIDE_BY_SIDE_SPHERES_ASPECT * height:
            return "side_by_side"
        raise InputError(
            "The stream does not say how its eyes are packed: set layout to side_by_side or top_bottom, "
            "or give each eye as a source of its own."
        )

    def _check_sizes(self, eye: str, frame: Frame) -> None:
        """Only the first sizes count: an eye that changes its size later is still worth watching."""
        if len(set(self._sizes.values())) == 1 and len(self._sizes) == len(EYES):
            return
        check_shape(frame.width, frame.height, None, self._spherical)
        self._sizes[eye] = frame.width, frame.height
        if len(set(self._sizes.values())) > 1:
            left, right = ("{}x{}".format(*self._sizes[each]) for each in EYES)
            raise InputError(
                f"The eyes differ in size, left {left} and right {right}: set both cameras to the same "
                "resolution, or set kind to rig if they are not a stereo pair."
            )

    def _check_layout(self, frame: Frame, layout: Layout) -> None:
        """Halves that do not match may be fog or a covered lens, unless the other layout's halves do."""
        if self._halves_match(frame, layout):
            self._checks_left = 0
        elif self._halves_match(frame, OTHER_LAYOUT[layout]):
            raise InputError(f"The eyes are not packed {layout}: set layout to {OTHER_LAYOUT[layout]}.")
        else:
            self._checks_left -= 1
            self._next_check = frame.time + _SECONDS_BETWEEN_CHECKS

    def _halves_match(self, frame: Frame, layout: Layout) -> bool:
        left, right = (Trackable(eye.gray()) for eye in unpack(frame, layout, self._spherical))
        found = EyeMatcher(Plane(left.gray.shape)).match(left, right)
        return found is not None and len(found.left) >= _CONVINCING_MATCHES
