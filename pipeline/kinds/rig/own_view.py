"""Each camera of a fixed rig against its own learned view, which needs no overlap."""

from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass

from rigwatch.pipeline.checks.context import Context
from rigwatch.pipeline.core.observation import HEALTHY, Evidence, State
from rigwatch.pipeline.core.pairs import Pair
from rigwatch.pipeline.core.timing import Stopwatch
from rigwatch.pipeline.kinds.rig.offset import Offset

_IN_PLACE = 0.35  # In thresholds.
_LOST = 4.0
"""The level of a camera that shows another view altogether."""
_SECONDS_TO_SETTLE = 4.0  # At one pose, for that to become a camera's home.
_SECONDS_TO_CONFIRM = 3.0  # Away while another stayed, for a move of the rig not to excuse it.
_SECONDS_TO_CLEAR = 10.0  # For which an overlap must contradict a camera's own view.


@dataclass(eq=False)
class Home:
    """The pose at which a camera rests, for as long as the rig is not moved as a whole."""

    pose: Offset
    away_for: float = 0.0
    """The seconds for which it has been away while another camera stayed."""
    in_line_for: float = 0.0
    """The seconds for which it has seemed away while an overlap showed it in place."""


@dataclass(frozen=True, slots=True)
class Place:
    """Where a camera is, against its home."""

    home: Home
    offset: Offset | None
    """None if it shows another view altogether."""

    @property
    def level(self) -> float:
        return _LOST if self.offset is None else self.offset.level

    def distance(self, earlier: "Place") -> float | None:
        """How far it has moved since, in thresholds. None if the rig has been moved in between."""
        if self.home is not earlier.home or earlier.offset is None:
            return None
        return _LOST if self.offset is None else (self.offset - earlier.offset).level


class OwnViews:
    """A camera that leaves its home while another stays is misaligned. If none stays, the rig has moved."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._homes: dict[str, Home] = {}
        self._resting: dict[str, tuple[float, Offset]] = {}
        """For a camera with no home, since when it has been at which pose."""
        self._stopwatch = Stopwatch()

    def holds(self, camera: str) -> bool:
        return camera in self._homes

    def places(self, time: float, cameras: Collection[str]) -> dict[str, Place]:
        """Of those among these healthy cameras that have a home, and can tell where they are."""
        places = {}
        for camera in cameras:
            reading = self._context.view(camera)
            pose = None if reading is None else Offset.of_pose(reading.pose)
            if camera not in self._homes:
                self._settle(time, camera, pose)
            if (home := self._homes.get(camera)) and (pose or self._context.lost(camera)):
                places[camera] = Place(home, pose - home.pose if pose else None)
        return places

    def judge(
        self, time: float, places: Mapping[str, Place], aligned: Collection[Pair]
    ) -> dict[str, Evidence]:
        """`aligned` are the pairs whose overlap is seen to be in place."""
        seconds = self._stopwatch.lap(time)
        staying = [camera for camera, place in places.items() if place.level < _IN_PLACE]
        away = [camera for camera, place in places.items() if place.level >= 1]
        if away and self._has_rig_moved(places, staying, away):
            self._homes = {c: home for c, home in self._homes.items() if _has_moved(home)}
        evidence = {}
        for camera, place in places.items():
            home = place.home
            in_line = any(camera in pair and not set(pair).isdisjoint(staying) for pair in aligned)
            home.in_line_for = home.in_line_for + seconds if in_line and camera in away else 0.0
            if home.in_line_for >= _SECONDS_TO_CLEAR:
                self._homes.pop(camera, None)
            if camera in staying or in_line:
                evidence[camera], home.away_for = HEALTHY, 0.0
            elif camera in self._homes and (staying or _has_moved(home)):
                evidence[camera] = Evidence(place.level, _describe(place.offset))
                home.away_for += min(seconds, _SECONDS_TO_CONFIRM / 2) * (camera in away)
        return evidence

    def dump(self) -> State:
        return {camera: [*astuple(home.pose), home.away_for] for camera, home in self._homes.items()}

    def restore(self, state: State) -> None:
        self._homes = {
            camera: Home(Offset(*map(float, pose)), float(away_for))
            for camera, (*pose, away_for) in state.items()
        }

    def _settle(self, time: float, camera: str, pose: Offset | None) -> None:
        since, first = self._resting.pop(camera, (time, pose))
        if pose is None or first is None:
            return
        if (pose - first).level >= _IN_PLACE:
            since, first = time, pose
        if pose.level < _IN_PLACE or time - since >= _SECONDS_TO_SETTLE:
            self._homes[camera] = Home(pose)
        else:
            self._resting[camera] = since, first

    def _has_rig_moved(self, places: Mapping[str, Place], staying: list[str], away: list[str]) -> bool:
        newly = [camera for camera in away if not _has_moved(places[camera].home)]
        if staying:
            # One camera of a vehicle may see nothing but the vehicle.
            return len(newly) > len(staying)
        # Cameras that have a home but no reading, as in the dark, may yet turn out to have stayed.
        return bool(newly) and (len(places) > 1 or len(self._homes) == 1)


def _has_moved(home: Home) -> bool:
    return home.away_for >= _SECONDS_TO_CONFIRM


def _describe(offset: Offset | None) -> str:
    change = "The camera shows another view" if offset is None else f"The view has {offset.describe()}"
    return f"{change}, while the rest of the rig has not moved."
