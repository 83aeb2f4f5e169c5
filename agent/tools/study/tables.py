"""Tables as spreadsheets save them, whatever the separator, the decimal mark or the case of the headers."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rigwatch.agent.text_files import read_text
from rigwatch.pipeline.core.errors import InputError

MAX_BYTES = 32 << 20
_HEADER_WITHIN_LINES = 100
_SEPARATORS = ",;\t|"
_LARGEST = 1e12
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}((?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Row:
    file: Path
    line: int
    cells: dict[str, str]

    def __str__(self) -> str:
        return f"{self.file}, row {self.line}"

    def error(self, problem: object) -> InputError:
        return InputError(f"{self}: {problem}")

    def get(self, column: str | None) -> str:
        return self.cells.get(column or "", "")

    def text(self, column: str) -> str:
        if not (cell := self.get(column)):
            raise self.error(f"the column {column!r} is empty")
        return cell


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    """In lower case, as `fold` gives them."""
    rows: tuple[Row, ...]

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has."""
        return next((name for name in names if name in self.columns), None)

    def numbers(self, column: str, rows: Sequence[Row] | None = None) -> list[float]:
        rows = self.rows if rows is None else rows
        has_points = any("." in row.get(column) for row in rows)
        numbers = []
        for row in rows:
            cell = row.text(column)
            if has_points and _THOUSANDS_OR_DECIMAL.fullmatch(cell):
                raise row.error(f"the {column} {cell!r} is ambiguous beside decimal points: remove the comma")
            if (number := parse_number(cell)) is None:
                raise row.error(f"the {column} {cell[:40]!r} is not a number between -1e12 and 1e12")
            numbers.append(number)
        return numbers


def fold(text: str) -> str:
    """The form in which names are compared."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def parse_number(text: str) -> float | None:
    """A number with a decimal point or comma."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("'")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and abs(float(text)) <= _LARGEST else None


def read_table(path: Path, is_header: Callable[[Collection[str]], bool], wanted: str) -> Table:
    """Read from the first line that `is_header` accepts. `wanted` names the columns for the message."""
    if table := find_table(path, read_text(path, MAX_BYTES), is_header):
        return table
    raise InputError(f"{path}: no header row was found with the columns {wanted}")


def find_table(path: Path, text: str, is_header: Callable[[Collection[str]], bool]) -> Table | None:
    """The table in the text of a file, or None if no line is its header."""
    lines = text.split("\n")
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in _SEPARATORS:
            columns = _header(line, separator)
            if is_header(columns):
                if twice := [name for name in columns if name and columns.count(name) > 1]:
                    raise InputError(f"{path}, row {index + 1}: there are two columns named {twice[0]!r}")
                if rows := tuple(_rows(path, lines, index + 1, separator, columns)):
                    return Table(tuple(filter(None, columns)), rows)
                raise InputError(f"{path}: the table has no rows below its header")
    return None


def _header(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    columns = [fold(_clean(cell)) for cell in cells]
    while columns and not columns[-1]:
        columns.pop()
    return columns


def _rows(path: Path, lines: list[str], first: int, separator: str, columns: list[str]) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines[first:]), delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for record in reader:
            cells = [_clean(cell) for cell in record]
            row = Row(path, line, dict(zip(columns, cells, strict=False)))
            line = first + reader.line_num + 1
            row.cells.pop("", None)
            is_remark = not any(cells[1:]) and (not any(cells) or cells[0].startswith("#"))
            if is_remark or [fold(cell) for cell in cells[: len(columns)]] == columns:
                continue
            if any(cells[len(columns) :]):
                raise row.error("it has more cells than the header: quote any cell that holds the separator")
            if any(cell.count(separator) >= len(columns) - 1 and "\n" in cell for cell in cells):
                raise row.error("a quote is not closed, and swallows the rows below")
            yield row
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}") from None


def _clean(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()
