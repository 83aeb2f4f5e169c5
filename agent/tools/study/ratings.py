"""The work of `rigwatch ratings`."""

import csv
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TextIO

import click

from rigwatch.agent.tools.study import votes
from rigwatch.agent.tools.study.paths import locate
from rigwatch.agent.tools.study.printing import print_json, print_table, printable, warn
from rigwatch.agent.tools.study.tables import Table, fold
from rigwatch.pipeline.metrics.statistics.opinion import opinion_scores
from rigwatch.pipeline.metrics.statistics.paired import bradley_terry

_FORMULA_SIGNS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Scores:
    method: str
    items: dict[str, dict[str, float | None]]
    warnings: tuple[str, ...]
    rejected: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for item in self.items.values() for column in item))


def score_votes(table: Table) -> Scores:
    if not votes.holds_ratings(table.columns):
        paired = bradley_terry(votes.contests_in(table))
        return Scores(
            "bradley_terry", {name: asdict(each) for name, each in paired.strengths.items()}, paired.warnings
        )
    study = opinion_scores(votes.ratings_in(table))
    items = {name: asdict(opinion) for name, opinion in study.opinions.items()}
    references = votes.item_details(table, "reference")
    by_name = {fold(name): opinion.score for name, opinion in study.opinions.items()}
    for name, item in items.items():
        if (original := fold(references.get(fold(name), ""))) in by_name:
            item["dmos"] = by_name[original] - item["score"]
    return Scores("mos", items, study.warnings, study.rejected)


def print_scores(scores: Scores, as_json: bool) -> None:
    for warning in scores.warnings:
        warn(warning)
    if as_json:
        print_json(method=scores.method, items=scores.items, rejected=scores.rejected)
        return
    columns = scores.columns
    print_table(("item", *columns), [(name, *map(item.get, columns)) for name, item in scores.items.items()])
    if scores.rejected:
        click.echo(printable(f"Viewers rejected by screening: {', '.join(scores.rejected)}"))


def write_scores(scores: Scores, table: Table, file: TextIO, folder: Path) -> None:
    """Write a table in `folder`, with each item's reference and scene if the votes give them."""
    details = {
        name: votes.item_details(table, name) for name in ("reference", "scene") if name in table.columns
    }
    base, columns = table.rows[0].file.parent, scores.columns
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(("test", *details, *columns))
    for name, item in scores.items.items():
        cells = {"test": name} | {column: known.get(fold(name), "") for column, known in details.items()}
        texts = [
            _as_text(cell) if column == "scene" else _as_path(cell, base, folder)
            for column, cell in cells.items()
        ]
        writer.writerow((*texts, *map(item.get, columns)))


def _as_path(text: str, base: Path, folder: Path) -> str:
    if not text or (path := locate(text, base)) is None:
        return _as_text(text)
    relative = os.path.relpath(path.resolve(), folder.resolve())
    return f"./{relative}" if relative.startswith(_FORMULA_SIGNS) else relative


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text
