"""Results for people and for programs."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import click
from tabulate import tabulate


def print_json(**fields: Any) -> None:
    click.echo(json.dumps({"schema": 1, **fields}, indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers go to the right. Text stays as it is, even where it looks like a number."""
    rows = list(rows)
    is_text = [all(isinstance(row[column], str) for row in rows) for column in range(len(headers))]
    cells = [[_cell(value) for value in row] for row in rows]
    alignment = ["left" if text else "right" for text in is_text]
    click.echo(tabulate(cells, headers, disable_numparse=True, colalign=alignment))


def warn(message: object) -> None:
    click.echo(f"rigwatch: warning: {printable(str(message))}", err=True)


def printable(text: str) -> str:
    """Text from a user's file, without the characters that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e6 else f"{value:.3g}"
    return "-" if value is None else printable(str(value))
