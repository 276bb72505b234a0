"""Prints rows to standard output as an aligned table, CSV or JSON."""

import csv
import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

Rows = Iterable[Sequence[Any]]


def print_rows(columns: Sequence[str], rows: Rows, form: str = "table") -> None:
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[form](columns, rows)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _width(text: str) -> int:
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


def _print_csv(columns: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_text(value) for value in row] for row in rows)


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
