"""A table of rated pictures, and the metrics of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rigwatch.agent.secrets import shown
from rigwatch.agent.tools.study.pairs import Pair, Request, Results, pool_frames
from rigwatch.agent.tools.study.parallel import on_all_cores
from rigwatch.agent.tools.study.paths import locate
from rigwatch.agent.tools.study.printing import warn
from rigwatch.agent.tools.study.score import score_file
from rigwatch.agent.tools.study.tables import Row, fold, read_table
from rigwatch.pipeline.core.errors import InputError, Unmeasurable
from rigwatch.pipeline.metrics.no_reference.model import CLARITY

_ROWS_NAMED = 5


@dataclass(frozen=True)
class Rated:
    row: Row
    reference: Path | None
    test: Path
    score: float
    scene: str
    deviation: float | None


def read_rated(path: Path, target: str, needs_reference: bool = True) -> list[Rated]:
    """Check every row before anything is measured. Without scenes, each reference is one, or each test."""
    target = fold(target)
    files = ("test", "reference") if needs_reference else ("test",)
    table = read_table(path, {*files, target}.issubset, f"{', '.join(files)} and {target}")
    scores = table.numbers(target)
    has_deviations = target == "score" and all(row.get("deviation") for row in table.rows)
    deviations = table.numbers("deviation") if has_deviations else [None] * len(scores)
    has_scenes = any(row.get("scene") for row in table.rows)
    rated = []
    for row, score, deviation in zip(table.rows, scores, deviations, strict=True):
        reference, test = _file(row, "reference") if needs_reference else None, _file(row, "test")
        scene = fold(row.text("scene")) if has_scenes else str((reference or test).resolve())
        rated.append(Rated(row, reference, test, score, scene, deviation))
    return rated


def files_of(rated: Sequence[Rated]) -> set[Path]:
    return {path for each in rated for path in (each.reference, each.test) if path}


def measure_rated(rated: Sequence[Rated], request: Request) -> list[Results]:
    """The metrics of each row. It warns of the rows on which one has no value."""
    order = sorted(range(len(rated)), key=lambda index: rated[index].reference or rated[index].test)
    outcomes = on_all_cores(partial(_measure, request), [rated[index] for index in order], "rows")
    results = []
    for index, (result, notes) in sorted(zip(order, outcomes, strict=True)):
        results.append(result)
        for note in notes:
            warn(f"{rated[index].row}: {note}")
    for name in request.metrics:
        _warn_of_gaps(name, rated, results)
    return results


def _file(row: Row, column: str) -> Path:
    if found := locate(row.text(column), row.file.parent):
        return found
    raise row.error(f"the {column} {shown(row.text(column))[:200]} does not exist")


def _measure(request: Request, rated: Rated) -> tuple[Results, list[str]]:
    try:
        if rated.reference is None:
            notes: list[str] = []
            return {CLARITY: score_file(rated.test, request.clarity_model, notes).reading()}, notes
        pair = Pair(rated.reference, rated.test, request)
        return pool_frames([moment.results for moment in pair.moments()], pair.notes), pair.notes
    except Unmeasurable as refusal:
        return dict.fromkeys(request.metrics, refusal), []
    except InputError as error:
        raise rated.row.error(error) from None


def _warn_of_gaps(name: str, rated: Sequence[Rated], results: Sequence[Results]) -> None:
    gaps = [
        (each.row, result[name])
        for each, result in zip(rated, results, strict=True)
        if isinstance(result[name], Unmeasurable)
    ]
    for row, refusal in gaps[:_ROWS_NAMED]:
        warn(f"{row} is left out for {name}: {refusal}")
    if len(gaps) > _ROWS_NAMED:
        warn(f"{len(gaps) - _ROWS_NAMED} more rows are left out for {name}")
