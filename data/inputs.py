"""A market's input tables as validated frames: read, cut to the days in question, and checked against the registry."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
import polars as pl

from data.catalog import input_tables
from data.declaration import InputTable
from data.files import SourceFile, folder_of, table_files
from data.market import Market
from data.partitions import Partition
from data.reading.context import Registry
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
    market: Market,
    table: InputTable,
    files: Sequence[SourceFile],
    partition: Partition | None,
    findings: list[Finding],
    ids: "IdSource | None" = None,
) -> pl.DataFrame:
    """The rows that matter to a partition, or with none given the registry's rows of any date.

    `ids` is asked only by a file that leaves out an id. By default the market's registry answers.
    """
    is_registry = table.place == "registry"
    place = None if is_registry else partition
    registry = registry_of(ids or partial(known_ids, market), place)
    if not is_registry and sum(file.path.stat().st_size for file in files) > _MOST_BYTES_CACHED:
        return read_table(table, files, partition, market.settings.reading, findings, registry)
    read = (_registry_table if is_registry else _folder_table)(
        table, tuple(files), place, market.settings.reading.model_dump_json()
    )
    rows, found = read.given(files, registry)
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


def registry_of(ids: IdSource, span: Partition | None) -> Registry:
    def valid(refers: str) -> pl.Series:
        known = ids(refers, span)
        return known.registered.clear() if known.valid is None else known.valid

    return valid


def referred_table(refers: str) -> InputTable:
    return input_tables()[refers.partition(".")[0]]


def known_ids(
    market: Market, refers: str, span: Partition | None, files: Sequence[SourceFile] | None = None
) -> KnownIds:
    target = referred_table(refers)
    files = table_files(market.root, target, None) if files is None else files
    faults: list[Finding] = []
    rows = read_input(market, target, files, None, faults)
    return ids_in(rows, refers, span, [fault for fault in faults if fault.severity == "error"], bool(files))


def ids_in(rows: pl.DataFrame, refers: str, span: Partition | None, errors: list[Finding], has_files: bool) -> KnownIds:
    target, key = referred_table(refers), refers.partition(".")[2]
    valid = rows if span is None else during(rows, target, span)
    can_say = rows.height or (not errors and (has_files or target.optional))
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
    registry: IdSource, table: InputTable, batches: Callable[[], Iterable[pl.DataFrame]], partition: Partition | None
) -> list[Finding]:
    """Repeated keys and unknown ids in a table that is never held whole."""
    ids = [column.name for column in table.columns if column.refers]
    hashes, firsts = [np.empty(0, np.uint64)], [table.empty()]
    for rows in batches():
        hashes.append(key_hashes(rows, table))
        firsts.append(rows.unique(ids or table.key[:1], keep="first", maintain_order=True).cast(table.schema))
    all_hashes = np.concatenate(hashes)
    hashes.clear()
    unknown = unknown_references(registry, table, pl.concat(firsts), partition)
    return unknown + repeats_across(batches, all_hashes, table)


@dataclass
class _Reading:
    """Some files as they were last read, which holds while the registry gives the same answers."""

    table: InputTable
    files: tuple[SourceFile, ...]
    """By name and hash. Their bytes may since have moved."""
    partition: Partition | None
    options: str
    _last: tuple[dict[str, pl.Series], pl.DataFrame, list[Finding]] | None = field(default=None, init=False)

    def given(self, files: Sequence[SourceFile], registry: Registry) -> tuple[pl.DataFrame, list[Finding]]:
        last = self._last
        if last is None or not all(registry(refers).equals(answer) for refers, answer in last[0].items()):
            answers, findings = dict[str, pl.Series](), list[Finding]()
            options = ReadingOptions.model_validate_json(self.options)
            rows = read_table(
                self.table,
                files,
                self.partition,
                options,
                findings,
                lambda refers: answers.setdefault(refers, registry(refers)),
            )
            for file in (file for file in files if SourceFile.at(file.path, file.name) != file):
                raise PassingError(f"{file.name} changed while it was being read; try again")
            last = self._last = answers, rows, findings
        return last[1:]


# By content: every step of every day reads the same registry, and several steps read each of a day's files.
_registry_table, _folder_table = lru_cache(maxsize=64)(_Reading), lru_cache(maxsize=32)(_Reading)
