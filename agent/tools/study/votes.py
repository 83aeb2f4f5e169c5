"""Tables of raw ratings or of paired comparisons. The columns say which it is."""

from collections.abc import Collection
from pathlib import Path

from rigwatch.agent.tools.study.tables import Row, Table, fold, read_table
from rigwatch.pipeline.metrics.statistics.opinion import Rating
from rigwatch.pipeline.metrics.statistics.paired import Contest

_VIEWER = ("viewer", "subject", "observer", "rater", "participant")
_ITEM = ("test", "item", "picture", "image", "video", "stimulus")
_RATING = ("rating", "score")
_SESSION = ("sitting", "session")
_SIDES = (("a", "b"), ("first", "second"), ("left", "right"))
_CHOICE = ("winner", "choice", "preferred")
_TIES = ("tie", "draw", "equal", "same")
_NOT_RATED = ("", "-", "na", "n/a")
_WANTED = "viewer, test and rating; or winner and loser; or a, b and winner"


class _Names:
    """One spelling for each name, however it is typed in later rows."""

    def __init__(self) -> None:
        self._spellings: dict[str, str] = {}

    def of(self, row: Row, column: str) -> str:
        return self._spellings.setdefault(fold(row.text(column)), row.text(column))


def read_votes(path: Path) -> Table:
    return read_table(path, lambda columns: holds_ratings(columns) or _holds_contests(columns), _WANTED)


def holds_ratings(columns: Collection[str]) -> bool:
    return all(set(names) & set(columns) for names in (_VIEWER, _ITEM, _RATING))


def ratings_in(table: Table) -> list[Rating]:
    """A row whose rating is empty counts as not rated."""
    viewer, item, rating = (table.find(*names) or "" for names in (_VIEWER, _ITEM, _RATING))
    rows = [row for row in table.rows if fold(row.get(rating)) not in _NOT_RATED]
    viewers, items, session = _Names(), _Names(), table.find(*_SESSION)
    return [
        Rating(viewers.of(row, viewer), items.of(row, item), value, fold(row.get(session)))
        for row, value in zip(rows, table.numbers(rating, rows), strict=True)
    ]


def item_details(table: Table, column: str) -> dict[str, str]:
    """What another column, such as the reference, says of each item, by its folded name."""
    item = table.find(*_ITEM)
    return {fold(row.get(item)): row.get(column) for row in table.rows if row.get(column)}


def contests_in(table: Table) -> list[Contest]:
    counts = table.numbers("count") if "count" in table.columns else [1.0] * len(table.rows)
    sides = _sides(table.columns) if "loser" not in table.columns else None
    names, contests = _Names(), []
    for row, count in zip(table.rows, counts, strict=True):
        first, second = (names.of(row, column) for column in sides or ("winner", "loser"))
        if first == second:
            raise row.error(f"{first!r} is compared with itself")
        if count < 0 or count % 0.5:
            raise row.error("the count must be a whole number, and not negative")
        share = _first_share(row, sides, table.find(*_CHOICE) or "") if sides else 1.0
        contests.append(Contest(first, second, count * share, count * (1 - share)))
    return contests


def _sides(columns: Collection[str]) -> tuple[str, str] | None:
    return next((sides for sides in _SIDES if set(sides) <= set(columns)), None)


def _holds_contests(columns: Collection[str]) -> bool:
    if "loser" in columns:
        return "winner" in columns
    return bool(_sides(columns) and set(_CHOICE) & set(columns))


def _first_share(row: Row, sides: tuple[str, str], choice: str) -> float:
    """The winner is given by its own name or by that of its column. Its own name counts first."""
    chosen = fold(row.text(choice))
    for names in ([fold(row.get(side)) for side in sides], sides):
        if chosen in names:
            return float(chosen == names[0])
    if chosen in _TIES:
        return 0.5
    raise row.error(f"the {choice} {row.get(choice)[:40]!r} is neither of the two items, nor 'tie'")
