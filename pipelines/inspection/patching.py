"""Lets a stage's own tests go on past a faulty number, so that one check finds the other faults of its table too."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from assets.framework.freshness import Freshness
from assets.framework.graph import Task, folder_partition
from assets.framework.scope import Scope
from data.declaration import InputTable
from data.partitions import Partition
from data.reading.form import form_of, is_id, is_numeric
from rules.errors import Finding, InputError

Place = tuple[InputTable, Partition | None]


@dataclass
class Patches:
    """Tables in which each faulty row has taken its numbers from a sound one."""

    tables: dict[Place, pl.DataFrame] = field(default_factory=dict)
    _rows: set[tuple[str | None, int | None]] = field(default_factory=set)
    _ids: set[str] = field(default_factory=set)

    def add(self, table: InputTable, partition: Partition, rows: pl.DataFrame, findings: Sequence[Finding]) -> None:
        """Nothing can stand in for a row whose key or words are at fault."""
        places = {(finding.file, finding.row) for finding in findings if finding.severity == "error"}
        if not places:  # A table may be refused for the faults of one that it refers to.
            self.tables[table, partition] = rows
            return
        sources = rows.select("source_file", "source_row").rows()
        is_faulty = pl.Series([source in places for source in sources], dtype=pl.Boolean)
        numbers = [column.name for column in form_of(table).values if is_numeric(column)]
        sound = {name: pl.when(~is_faulty).then(name).forward_fill().backward_fill() for name in numbers}
        rows = rows.with_columns(pl.when(is_faulty).then(sound[name]).otherwise(name).alias(name) for name in numbers)
        is_whole = not any(rows[column.name].has_nulls() for column in table.columns if not column.optional)
        if places <= set(sources) and is_whole and not rows.select(table.key).is_duplicated().any():
            ids = [column.name for column in table.columns if is_id(column)]
            self._ids |= {name for column in ids for name in rows[column].filter(is_faulty).drop_nulls()}
            self._rows |= places
            self.tables[table, partition] = rows

    def may_be_their_doing(self, finding: Finding) -> bool:
        return (finding.file, finding.row) in self._rows or any(name in finding.message for name in self._ids)


class PatchedScope(Scope):
    def __init__(self, freshness: Freshness, task: Task, patches: Patches) -> None:
        super().__init__(freshness, task, keep_files=False)
        self._patches = patches

    def find(self, table: InputTable, partition: Partition | None = None) -> pl.DataFrame | None:
        try:
            return super().find(table, partition)
        except InputError:
            if (place := (table, folder_partition(table, partition or self.partition))) not in self._patches.tables:
                raise
            return self._patches.tables[place]
