"""Which rigs the wall shows: filtered, worst first, a page at a time."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from rigwatch.exporters.fleet import HISTORY_DAYS, RigReport
from rigwatch.exporters.page.state import Verdict, open_incidents, rig_verdict, worst_first
from rigwatch.exporters.wording import natural_order, query
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.core.readings import Incident

PAGE_SIZE = 60
_FAULTY = ("critical", "warning")


@dataclass(frozen=True)
class Order:
    title: str
    score: str | None = None
    """A measure, or `healthy` for the healthy share. The lowest comes first."""


ORDERS = {
    "": Order("Faults first"),
    "clarity": Order("Lowest clarity", "clarity"),
    "quality": Order("Most fallen quality", "quality"),
    "healthy": Order(f"Least healthy in {HISTORY_DAYS} days", "healthy"),
}


@dataclass(frozen=True)
class Tile:
    report: RigReport
    verdict: Verdict
    incidents: list[Incident]
    """The open ones, with those that alert before those that are muted."""
    score: str | None = None
    """What the wall is ordered by."""

    @classmethod
    def of(cls, report: RigReport, score: str | None) -> Self:
        incidents = sorted(open_incidents(report.status), key=lambda each: report.mutes(each.fault))
        return cls(report, rig_verdict(report.status), incidents, score)

    @property
    def is_muted(self) -> bool:
        return bool(self.incidents) and self.report.mutes(self.incidents[0].fault)

    @property
    def order(self) -> tuple[Any, ...]:
        """Newest trouble first. Healthy rigs go by name, so that they keep their places."""
        name = natural_order(self.report.status.rig)
        if self.score:
            return _rank(self.lowest(self.score), self.score), name
        raised = max((self.report.started + incident.raised for incident in self.incidents), default=0)
        return self.verdict.state not in _FAULTY or self.is_muted, self.verdict.rank, -raised, name

    @property
    def cameras(self) -> list[str]:
        """Worst first."""
        cameras, score = worst_first(self.report.status), self.score
        return sorted(cameras, key=lambda name: _rank(self._value(name, score), score)) if score else cameras

    @property
    def scores(self) -> dict[str, float]:
        return {name: value for name in ("quality", "clarity") if (value := self.lowest(name)) is not None}

    @property
    def remark(self) -> str | None:
        """Why the rig is not measured, or in the order of clarity why that is low."""
        notes = self.report.status.cameras[self.cameras[0]].notes if self.score == "clarity" else ()
        return " ".join(notes) or self.verdict.reason

    @property
    def words(self) -> str:
        status = self.report.status
        labels = (f"{name}={value}" for name, value in self.report.labels.items())
        faults = (incident.fault for incident in self.incidents)
        mute = "snoozed" if self.report.snoozed_until else "muted" if self.is_muted else ""
        return " ".join((status.rig, *status.cameras, *labels, *faults, mute)).casefold()

    def lowest(self, score: str) -> float | None:
        """Among its cameras and the rig as a whole."""
        status = self.report.status
        whole = status.measures.get(score) if any(camera.up for camera in status.cameras.values()) else None
        values = (whole, *(self._value(name, score) for name in status.cameras))
        return min((value for value in values if value is not None and math.isfinite(value)), default=None)

    def _value(self, name: str, score: str) -> float | None:
        camera = self.report.status.cameras[name]
        if score == "healthy":
            return self.report.healthy_share(name)
        return camera.measures.get(score) if camera.up else None


def _rank(value: float | None, score: str) -> float:
    """Measures count as they are shown, so that their jitter moves few tiles."""
    return math.inf if value is None else value if score == "healthy" else round(value, 2)


@dataclass(frozen=True)
class Choice:
    """What the visitor asked for. It lives in the URL, so a filtered wall can be bookmarked."""

    q: str = ""
    state: str = ""
    kind: str = ""
    page: int = 1
    order: str = ""

    @classmethod
    def parse(cls, given: Mapping[str, str]) -> Self:
        page = int(given["page"]) if re.fullmatch("[0-9]{1,6}", given.get("page", "")) else 1
        order = given["order"] if given.get("order") in ORDERS else ""
        return cls(given.get("q", "")[:200], given.get("state", ""), given.get("kind", ""), page, order)

    def link(self, **changes: Any) -> str:
        choice = replace(self, **changes)
        return query(q=choice.q, state=choice.state, kind=choice.kind, order=choice.order, page=choice.page)


class Wall:
    orders = ORDERS

    def __init__(self, reports: Iterable[RigReport], choice: Choice) -> None:
        every = [Tile.of(each, ORDERS[choice.order].score) for each in reports]
        found = [tile for tile in every if _matches(tile, choice)]
        chosen = [tile for tile in found if choice.state in ("", tile.verdict.state)]
        kinds = {tile.report.status.kind for tile in every}
        self.choice = choice
        self.rigs = len(every)
        self.cameras = sum(len(tile.report.status.cameras) for tile in every)
        self.faulty = sum(bool(tile.incidents) for tile in every)
        self.snoozed = sum(tile.report.snoozed_until is not None for tile in every)
        self.overloaded = sum(tile.report.overloaded for tile in every)
        self.kinds = [kind for kind in KINDS if kind in kinds or kind == choice.kind]
        self.counts = Counter(tile.verdict.state for tile in found)
        self.pages = max(1, math.ceil(len(chosen) / PAGE_SIZE))
        self.page = min(max(choice.page, 1), self.pages)
        self.tiles = sorted(chosen, key=lambda tile: tile.order)[(self.page - 1) * PAGE_SIZE :][:PAGE_SIZE]


def _matches(tile: Tile, choice: Choice) -> bool:
    if choice.kind not in ("", tile.report.status.kind):
        return False
    return all(word in tile.words for word in choice.q.casefold().split())
