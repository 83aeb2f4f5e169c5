"""Which rigs the wall shows: filtered, worst first, a page at a time."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from rigwatch.exporters.fleet import RigReport
from rigwatch.exporters.page.state import Verdict, open_incidents, rig_verdict
from rigwatch.exporters.wording import query
from rigwatch.pipeline.catalog.kinds import KINDS
from rigwatch.pipeline.readings import Incident

PAGE_SIZE = 60


@dataclass(frozen=True)
class Tile:
    report: RigReport
    verdict: Verdict
    incidents: list[Incident]

    @property
    def order(self) -> tuple[Any, ...]:
        """Newest trouble first. Healthy rigs go by name, so that they keep their places."""
        raised = max((self.report.started + incident.raised for incident in self.incidents), default=0)
        parts = re.split(r"([0-9]+)", self.report.status.rig.casefold())
        return self.verdict.rank, -raised, [part.zfill(20) if part.isdigit() else part for part in parts]

    @property
    def words(self) -> str:
        status = self.report.status
        labels = (f"{name}={value}" for name, value in self.report.labels.items())
        faults = (incident.fault for incident in self.incidents)
        return " ".join((status.rig, *status.cameras, *labels, *faults)).casefold()


@dataclass(frozen=True)
class Choice:
    """What the visitor asked for. It lives in the URL, so a filtered wall can be bookmarked."""

    q: str = ""
    state: str = ""
    kind: str = ""
    page: int = 1

    @classmethod
    def parse(cls, given: Mapping[str, str]) -> Self:
        page = int(given["page"]) if re.fullmatch("[0-9]{1,6}", given.get("page", "")) else 1
        return cls(given.get("q", "")[:200], given.get("state", ""), given.get("kind", ""), page)

    def link(self, **changes: Any) -> str:
        choice = replace(self, **changes)
        return query(q=choice.q, state=choice.state, kind=choice.kind, page=choice.page)


class Wall:
    def __init__(self, reports: Iterable[RigReport], choice: Choice) -> None:
        every = [Tile(each, rig_verdict(each.status), open_incidents(each.status)) for each in reports]
        found = [tile for tile in every if _matches(tile, choice)]
        chosen = [tile for tile in found if choice.state in ("", tile.verdict.state)]
        kinds = {tile.report.status.kind for tile in every}
        self.choice = choice
        self.rigs = len(every)
        self.cameras = sum(len(tile.report.status.cameras) for tile in every)
        self.faulty = sum(bool(tile.incidents) for tile in every)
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
