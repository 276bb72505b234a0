"""Writes a sample's files."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any


def write_csv(folder: Path, table: str, header: str, rows: Iterable[Sequence[Any]]) -> None:
    """`table` is a path such as `registry/units`, and `header` holds the column names with spaces between."""
    path = folder / f"{table}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split())
        writer.writerows(rows)


def write_settings(folder: Path, name: str, rulebook: str, first_day: date, more: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings = f'name = "{name} (synthetic)"\nrulebook = "{rulebook}"\nfirst_day = {first_day}\n{more}'
    (folder / "market.toml").write_text(settings, encoding="utf-8")
