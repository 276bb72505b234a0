"""A market's input tables as validated frames: read, cut to the days in question, and checked against the registry."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import polars as pl

from data.catalog import input_tables
from data.declaration import InputTable
from data.files import SourceFile, folder_of, table_files
from data.market import Market
from data.partitions import Partition
from data.reading.options import ReadingOptions
from data.reading.references import unknown_ids
from data.reading.repeats import key_hashes, repeats_across
from data.reading.tables import read_table
from data.registry_views import column_of, during
from rules.errors import Finding, PassingError

_MOST_BYTES_CACHED = 2_000_000


def missing_file(table: InputTable, partition: Partition | None) -> str:
    return f"{folder_of(table, partition)}/{table.name}.csv"


def read_input(
    market: Market, table: InputTable, files: Sequence[SourceFile], partition: Partition | None, findings: list[Finding]
) -> pl.DataFrame:
    """The rows that matter to a partition, or with none given the registry's rows of any date."""
    is_registry = table.place == "registry"
    if not is_registry and sum(file.path.stat().st_size for file in files) > _MOST_BYTES_CACHED:
        return read_table(table, files, partition, market.settings.reading, findings)
    read = _registry_table if is_registry else _folder_table
    rows, found = read(
        table, tuple(files), None if is_registry else partition, market.settings.reading.model_dump_json()
    )
    findings.extend(found)
    return rows if partition is None or not is_registry else during(rows, table, partition)


@dataclass(frozen=True)
class KnownIds:
    """What the registry says of the ids that a column refers to."""

    valid: pl.Series | None
    """None if it cannot say. A required table that is absent is asked for by the stage that needs it."""
    registered: pl.Series
    """Those of any date."""
    errors: list[Finding]


IdSource = Callable[[str, Partition | None], KnownIds]
"""From a `table.column` and the days in question, or None for any date."""


def referred_table(refers: str) -> InputTable:
    return input_tables()[refers.partition(".")[0]]


def known_ids(
    market: Market, refers: str, span: Partition | None, files: Sequence[SourceFile] | None = None
) -> KnownIds:
    target, key = referred_table(refers), refers.partition(".")[2]
    files = table_files(market.root, target, None) if files is None else files
    faults: list[Finding] = []
    rows = read_input(market, target, files, None, faults)
    errors = [fault for fault in faults if fault.severity == "error"]
    valid = rows if span is None else during(rows, target, span)
    can_say = rows.height or (not errors and (files or target.optional))
    return KnownIds(column_of(valid, key) if can_say else None, rows[key], errors)


def unknown_references(
    registry: IdSource, table: InputTable, rows: pl.DataFrame, partition: Partition | None
) -> list[Finding]:
    """An error for each id in the rows that the registry lacks."""
    findings = []
    for column in table.columns:
        if column.refers is None or rows[column.name].null_count() == rows.height:
            continue
        if partition is None and referred_table(column.refers) is table:  # These may be on their way into the registry.
            own = rows[column.refers.partition(".")[2]]
            known = KnownIds(own, own, [])
        else:
            known = registry(column.refers, None if column.refers_at_any_date else partition)
        findings += known.errors
        if known.valid is not None:
            findings += unknown_ids(rows, table, column, known.valid, known.registered)
    return findings


def bulk_findings(
    market: Market, table: InputTable, batches: Callable[[], Iterable[pl.DataFrame]], partition: Partition | None
) -> list[Finding]:
    """Repeated keys and unknown ids in a table that is never held whole."""
    ids = [column.name for column in table.columns if column.refers]
    hashes, firsts = [np.empty(0, np.uint64)], [table.empty()]
    for rows in batches():
        hashes.append(key_hashes(rows, table))
        firsts.append(rows.unique(ids or table.key[:1], keep="first", maintain_order=True).cast(table.schema))
    all_hashes = np.concatenate(hashes)
    hashes.clear()
    unknown = unknown_references(partial(known_ids, market), table, pl.concat(firsts), partition)
    return unknown + repeats_across(batches, all_hashes, table)


def _parsed(
    table: InputTable, files: tuple[SourceFile, ...], partition: Partition | None, options: str
) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    findings: list[Finding] = []
    rows = read_table(table, files, partition, ReadingOptions.model_validate_json(options), findings)
    for file in (file for file in files if SourceFile.at(file.path, file.name) != file):
        raise PassingError(f"{file.name} changed while it was being read; try again")
    return rows, tuple(findings)


# By content: every step of every day reads the same registry, and several steps read each of a day's files.
_registry_table, _folder_table = lru_cache(maxsize=64)(_parsed), lru_cache(maxsize=32)(_parsed)
