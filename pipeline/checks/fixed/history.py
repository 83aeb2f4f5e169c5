"""What one fixed camera remembers: its lights, where it points, and the faults that stand."""

import math
from contextlib import suppress

import numpy as np

from rigwatch.pipeline.checks.fixed.background import Background, Picture
from rigwatch.pipeline.checks.fixed.blur import BLUR_LIMIT
from rigwatch.pipeline.checks.fixed.lights import Lights
from rigwatch.pipeline.checks.fixed.motion import moved
from rigwatch.pipeline.checks.fixed.slow import Review, review
from rigwatch.pipeline.checks.fixed.standing import SLOW_HOLDS, CoveredArea, StandingFault
from rigwatch.pipeline.checks.fixed.sudden import Change
from rigwatch.pipeline.core.errors import Unmeasurable
from rigwatch.pipeline.core.observation import Evidence, State
from rigwatch.pipeline.core.settings import Settings
from rigwatch.pipeline.geometry.homography import Pose, decompose
from rigwatch.pipeline.geometry.masks import grown, shrunk
from rigwatch.pipeline.metrics.lvi import information_ratio
from rigwatch.pipeline.vision.focus import blur_between

_DOUBT = 0.75
"""The level of any fault from which a picture is not kept as a light."""
_SAME_LIGHT = 0.05  # A distance at which the light cannot explain softer edges.
_TIED_BACK = 0.5  # The share of a seeming cover that a known light must explain.
_CLOUD_SECONDS = 8.0  # Between frames. Over less, no cloud passes for a cover.


class History:
    def __init__(self, settings: Settings, may_move: bool) -> None:
        self._may_move = may_move
        self.lights = Lights()
        self.aim = np.eye(3)
        """The homography from the camera's first view to where it was last known to point."""
        self.faults = {fault: StandingFault(fault, settings.fault(fault)) for fault in SLOW_HOLDS}
        self.latest: Review | None = None
        self.reviewed = -math.inf
        self._placed = (True, True)
        """Whether the last two reviews found where the camera points. One alone may do so by chance."""

    @property
    def has_moved(self) -> bool:
        return (pose := self.pose(self.aim)) is None or moved(pose).level >= 1

    def pose(self, matrix: np.ndarray) -> Pose | None:
        return decompose(matrix, self.lights.shape) if self.lights.shape else None

    def is_moved(self, matrix: np.ndarray) -> bool:
        return (pose := self.pose(matrix)) is not None and moved(pose).level >= 1

    def standing(self) -> dict[str, Evidence]:
        """The faults that the recent background cannot show."""
        return {name: each.evidence for name, each in self.faults.items() if each.evidence and each.learned}

    def note(self, picture: Picture, change: Change) -> None:
        """Remember the sudden faults."""
        unknown, valid = ~change.match.comparison.seen, change.match.comparison.valid
        places = {"obstructed": change.cover, "hazy": valid}
        for name, fault in self.faults.items():
            place = places.get(name)
            area = None if place is None else CoveredArea(picture.gray, place, unknown | (name == "hazy"))
            fault.on_change(picture.time, change.evidence.get(name), area)

    def review(self, picture: Picture, at_once: frozenset[str], fit: bool = True) -> Review:
        """Compare with the lights. A picture that is not `fit` to be judged is only located."""
        self.reviewed, had_moved = picture.time, self.has_moved
        found = self.latest = review(picture, self.lights, self.aim)
        stood, self._placed = self.standing(), (self._placed[1], found.placement is not None)
        if found.placement is not None:
            self.aim = found.placement
        elif self._may_move and "moved" not in found.evidence:
            fit = False  # It may just have turned.
        for name, fault in self.faults.items():
            item, area = found.evidence.get(name) if fit else None, None
            if name == "obstructed" and not fault.evidence and (self.has_moved or "moved" in stood):
                item = None  # A move shows things that no light knows.
            if name == "obstructed" and found.cover is not None:
                area = CoveredArea(picture.gray, found.cover, grown(found.cover))
            fault.on_review(picture.time, found, item, area, name in at_once)
        if self.standing().keys() - stood.keys() or (self.has_moved and not had_moved):
            self.lights.drop_unproven()
        return found

    def explains(self, change: Change, interval: float) -> bool:
        """Whether what seems newly covered or lost is the scene in a known light, by the last review.

        Between frames that are far apart, a cloud comes as suddenly as a cover.
        """
        found = self.latest
        if found is None or found.structure is None:
            return False
        if not change.in_view:
            return all(self._placed) and "moved" in found.evidence
        if change.cover is None:
            return False
        clouded = interval >= _CLOUD_SECONDS and found.structure.may_be_cloud(change.cover)
        return clouded or found.structure.share_seen(shrunk(change.cover)) > _TIED_BACK

    def learn(self, picture: Picture, found: Review) -> None:
        """Keep a picture that nothing is suspected of, if its light is new."""
        lights, reference = self.lights, found.reference
        pending = any(fault.pending for fault in self.faults.values())
        if (
            pending
            or any(item.level >= _DOUBT for item in found.evidence.values())
            or (lights.all and self.has_moved)
        ):
            return
        same_light = reference and reference.distance(found.cells.tone, picture.grey) < _SAME_LIGHT
        if (
            reference
            and same_light
            and (blur_between(found.edge_widths, reference.edge_widths) or 0) > BLUR_LIMIT
        ):
            # The lens was still focusing, or dirty, when the lights were learned.
            lights.all.clear()
        if found.tied and reference:
            for light in lights.all:
                light.tied = True
        if lights.is_new(found.cells.tone, picture.grey):
            lights.add(found.as_light(picture, self.aim), picture.gray.shape)

    def detail_left(self, background: Background, found: Review) -> float:
        """The LVI of a background that has gone soft. Between healthy ones it would measure the light."""
        soft = any(
            (item := found.evidence.get(name)) and item.level >= _DOUBT for name in ("blurred", "hazy")
        )
        if found.reference and (soft or self.standing().keys() & {"blurred", "hazy"}):
            earlier = found.reference.background(background.picture.mask)
            with suppress(Unmeasurable):
                return min(
                    information_ratio(earlier.bands, background.bands, earlier.aligner.corners, self.aim)[0],
                    1,
                )
        return 1.0

    def free(self) -> None:
        """Give back what only a review needs. The next may be minutes away."""
        self.latest = None
        for light in self.lights.all:
            light.free()

    def dump(self) -> State:
        faults = {name: fault.dump() for name, fault in self.faults.items()}
        return {"lights": self.lights.dump(), "aim": self.aim, "faults": faults}

    def restore(self, state: State) -> None:
        self.lights.restore(state["lights"])
        self.aim = np.asarray(state["aim"], float).reshape(3, 3)
        for name, fault in self.faults.items():
            fault.restore(state["faults"].get(name))
