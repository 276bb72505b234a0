"""Prints rows to standard output as an aligned table, CSV or JSON."""

import codecs
import csv
import json
import logging
import re
import sys
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

from data.cells import FORMULA
from pipelines.language.catalogue import shown_words

log = logging.getLogger("dayclear")
Rows = Iterable[Sequence[Any]]


def print_rows(
    columns: Sequence[str], rows: Rows, form: str = "table", guard: bool = False, worded: Collection[str] = ()
) -> None:
    """`guard` is for a CSV that a spreadsheet will open. A table has its `worded` columns in the user's language."""
    if form == "csv":
        _print_csv(columns, rows, guard)
    elif form == "json":
        _print_json(columns, rows)
    else:
        _print_table(columns, _in_words(columns, rows, worded))


def print_summary_table(headings: Sequence[str], rows: Rows, worded: Collection[str] = ()) -> None:
    """A table for people alone: its headings are no column names, so they are in the user's language too."""
    _print_table([shown_words(heading) for heading in headings], _in_words(headings, rows, worded))


def _in_words(columns: Sequence[str], rows: Rows, worded: Collection[str]) -> Rows:
    for row in rows:
        yield [shown_words(cell) if cell and name in worded else cell for name, cell in zip(columns, row, strict=True)]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _width(text: str) -> int:
    """In a terminal's cells. A GBK console gives each byte one, so that signs such as × and … take two there."""
    if text.isascii():
        return len(text)
    if codecs.lookup(sys.stdout.encoding or "utf-8").name == "gbk":
        return len(text.encode("gbk", sys.stdout.errors or "replace"))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _print_table(columns: Sequence[str], rows: Rows) -> None:
    rows = list(rows)
    numeric = [any(type(row[index]) in (int, float, Decimal) for row in rows) for index in range(len(columns))]
    lines = [list(columns), *([_text(value) for value in row] for row in rows)]
    widths = [max(map(_width, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, numeric, strict=True)]
        print("  ".join(cells).rstrip())


def _print_csv(columns: Sequence[str], rows: Rows, guard: bool) -> None:
    formulas = 0

    def cell(value: Any) -> str:
        nonlocal formulas
        is_formula = isinstance(value, str) and bool(re.match(FORMULA, value))
        formulas += is_formula
        return f"'{value}" if is_formula and guard else _text(value)

    if guard and codecs.lookup(sys.stdout.encoding).name == "utf-8":
        sys.stdout.write("\N{BYTE ORDER MARK}")
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(cell, row) for row in chain([columns], rows))
    if formulas:
        done = "so they begin with an apostrophe" if guard else "so for one use `sql --guard` or `export`"
        log.warning("a spreadsheet would run %d cells as formulas, %s", formulas, done)


def as_json(value: Any) -> str:
    """JSON in which decimals are numbers with every digit kept."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_json(str(key))}: {as_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_json, value)) + "]"
    return _text(value) if isinstance(value, Decimal) else json.dumps(value, default=str, ensure_ascii=False)


def _print_json(columns: Sequence[str], rows: Rows) -> None:
    print("[", end="")
    for number, row in enumerate(rows):
        print("," if number else "", as_json(dict(zip(columns, row, strict=True))), sep="\n", end="")
    print("\n]")
