"""Reads exports and sorts their rows by day or month, on disk, since an export may be larger than memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from data.declaration import InputTable
from data.files import SourceFile
from data.partitions import Partition
from data.reading.cells.values import DAY
from data.reading.file_rows import Batch, file_batches
from data.reading.form import Form
from data.reading.formats.sheet import ROW
from data.reading.moments import days_named, months_named
from data.reading.options import FileOptions
from data.reading.spelling import listed
from data.reading.tables import sound_rows
from rules.errors import Finding
from rules.periods import DAY_MINUTES


@dataclass
class Piles:
    """The rows for each day or month, or under None for the registry."""

    table: InputTable
    scratch: Path
    parts: dict[Partition | None, list[Path]] = field(default_factory=dict)
    _count: int = 0

    def add(self, partition: Partition | None, rows: pl.DataFrame) -> None:
        self._count += 1
        path = self.scratch / f"part-{self._count}.parquet"
        rows.select(*self.table.schema).cast(self.table.schema).write_parquet(path, compression="lz4")
        self.parts.setdefault(partition, []).append(path)

    def batches(self, partition: Partition | None) -> Iterator[pl.DataFrame]:
        return (pl.read_parquet(path, glob=False) for path in self.parts[partition])

    def scan(self, partition: Partition | None) -> pl.LazyFrame:
        return pl.scan_parquet(self.parts[partition], glob=False)


def sort_rows(
    piles: Piles, paths: Sequence[Path], given: Partition | None, options: FileOptions, findings: list[Finding]
) -> None:
    """`given` is the day or month that the user named."""
    table = piles.table
    partition_of = Partition.month if table.place == "month" else Partition.day
    for path in paths:
        for batch in file_batches(table, SourceFile(str(path), path, ""), options, findings):
            rows = sound_rows(batch.rows)
            if rows.is_empty():
                continue
            if table.place == "registry":
                piles.add(None, rows)
                continue
            for (day,), part in _dated(rows, batch, table, path, given).group_by(DAY, maintain_order=True):
                piles.add(partition_of(day), part)
    _close_last_days(piles)
    for partition in list(piles.parts):
        if given and partition != given:
            first = next(piles.batches(partition)).row(0, named=True)
            message = f"the row is dated {partition}, not {given}; leave out --{_flag(table)}, or correct it"
            findings.append(Finding("error", message, table.name, first["source_file"], first[ROW]))


def _flag(table: InputTable) -> str:
    return "month" if table.place == "month" else "date"


def _dated(rows: pl.DataFrame, batch: Batch, table: InputTable, path: Path, given: Partition | None) -> pl.DataFrame:
    if DAY not in rows.columns:
        day = given.first if given else _day_named(batch, table, path)
        return rows.with_columns(pl.lit(day, pl.Date).alias(DAY)).drop_nulls(DAY)
    if given:
        return rows.with_columns(pl.col(DAY).fill_null(given.first))
    undated = rows.filter(pl.col(DAY).is_null())[ROW].unique(maintain_order=True)
    batch.report.refuse(undated, undated, _flag(table), f"the row has no {_flag(table)}; fill it in")
    return rows.drop_nulls(DAY)


def _day_named(batch: Batch, table: InputTable, path: Path) -> date | None:
    """The one date that the sheet's name, its titles or the file's name gives."""
    inside = batch.dates_named(table, path.stem)
    outside = (months_named if table.place == "month" else days_named)(path.stem)
    is_one_of_several_sheets = batch.report.file != str(path)
    candidates = inside if inside and is_one_of_several_sheets else list(dict.fromkeys([*inside, *outside]))
    if len(candidates) == 1:
        return candidates[0]
    flag = _flag(table)
    cause = f"its names and titles give several: {listed(candidates)}" if candidates else "nor has its name or title"
    batch.report.add("error", f"the sheet has no {flag} column, {'and ' * bool(candidates)}{cause}; give --{flag}")
    return None


def _close_last_days(piles: Piles) -> None:
    """Readings that end at 00:00 of a further day are the last day's 24:00, and do not start a day of their own."""
    axis = Form(piles.table).axis
    if axis is None or axis.kind != "clock" or not piles.table.bulk:
        return
    for partition in sorted(filter(None, piles.parts)):
        only_midnight = piles.scan(partition).select((pl.col(axis.name) == 0).all())
        if partition.previous in piles.parts and only_midnight.collect().item():
            for rows in piles.batches(partition):
                piles.add(partition.previous, rows.with_columns(pl.lit(DAY_MINUTES).alias(axis.name)))
            del piles.parts[partition]
