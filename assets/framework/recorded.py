"""Shows a step the world as its record says it was, whatever has become of the user's files since."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal

import polars as pl

from assets.framework import observations as now
from assets.framework.freshness import Freshness, dependencies_of
from assets.framework.graph import Graph, Task, folder_partition
from assets.framework.scope import Scope
from assets.framework.silence import silent_meters, silent_tables
from data.catalog import result_tables
from data.declaration import InputTable, ResultTable
from data.extracts import Extract
from data.files import SourceFile
from data.inputs import KnownIds, read_input
from data.market import Market
from data.partitions import Partition
from data.settings import Settings
from data.storage.records import Dependency, DependencyKind, Record
from rules.calendar import DayType
from rules.errors import DayclearError
from rules.rulebook import Rulebook, load_rulebook


class SupersededError(DayclearError):
    """An upstream result that the step read has since been replaced."""


class UnrecordedError(DayclearError):
    """The step now reads something that it did not read then."""


class RecordedScope(Scope):
    def __init__(self, market: Market, record: Record) -> None:
        graph = Graph(_market_as_recorded(market, record))
        step = graph.writer.get(result_tables()[record.step])
        if step is None:
            raise SupersededError(f"this market no longer has the step {record.step}")
        self._recorded = {(d.kind, d.name, d.at): d for d in dependencies_of(step, record)}
        freshness = Freshness(graph, trust_before=record.partition.previous.first)
        super().__init__(freshness, Task(step, record.partition), keep_files=False)
        self._revision = record.revision

    def replayed_revision(self) -> int:
        return self._revision

    def has(self, table: InputTable, partition: Partition | None = None) -> bool:
        return self._recall("presence", table.name, now.key_of(self._place(table, partition))).seen != now.ABSENT

    def nearest(self, table: InputTable, side: Literal["earlier", "later"], partition: Partition) -> Partition | None:
        key = self._recall(side, table.name, partition.key).seen
        return None if key == now.ABSENT else Partition.parse(key)

    def first_with(self, tables: Sequence[InputTable], ids: pl.Series, span: Partition) -> Partition | None:
        day = Partition.day(span.first)
        silent_until = [
            date.fromisoformat(at.partition("/")[2])
            for (kind, _, at), seen in self._recorded.items()
            if kind == "silence" and tables[0] in silent_tables(seen) and at.startswith(day.key)
            if ids.is_in(silent_meters(seen).implode()).all()
        ]
        found: Partition | None = Partition.day(max(silent_until)).next if silent_until else day
        if not silent_until and ("input", tables[0].name, day.key) not in self._recorded:
            # Release 0.1 went on to the next day with any file.
            found = min(filter(None, (self.nearest(table, "later", day.previous) for table in tables)), default=None)
        return found if found and found.first <= span.last else None

    def source_of(self, parameter: str) -> str:
        recorded = self._recorded.get(("source", parameter, ""))
        return recorded.seen if recorded else super().source_of(parameter)

    def _require_fresh(self, tasks: list[Task]) -> None:
        """Stale upstream will do, if it is what the step read."""

    def _known_ids(self, refers: str, span: Partition | None) -> KnownIds:
        """The ids were checked then, or there would be no record."""
        return KnownIds(None, pl.Series(dtype=pl.String), [])

    def _files(self, table: InputTable, place: Partition | None) -> list[SourceFile]:
        files = self._recall("input", table.name, now.key_of(place)).files
        return [self._market.archive.recall(name, sha256) for name, sha256 in files.items()]

    def _extract(self, table: InputTable, day: Partition) -> Extract:
        """From the kept files alone."""
        return Extract(table, day, self._files(table, day), self._market.settings.reading)

    def _stored(
        self, kind: DependencyKind, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> pl.DataFrame:
        rows, digest = self._market.store.read(table, partition, ids)
        if (digest or now.ABSENT) != self._recall(kind, table.name, partition.key).seen:
            raise SupersededError(f"{table.name} of {partition} has been replaced since")
        return rows

    def _recall(self, kind: DependencyKind, name: str, at: str) -> Dependency:
        if (kind, name, at) not in self._recorded:
            raise UnrecordedError(f"it now needs {name} of {at or 'the registry'}, which the recorded run did not read")
        return self._recorded[kind, name, at]


def recorded_input(market: Market, table: InputTable, partition: Partition, records: Iterable[Record]) -> pl.DataFrame:
    """An input table of a partition, from the kept files that the latest of these records read; else no rows."""
    wanted = ("input", table.name, now.key_of(folder_partition(table, partition)))
    for record in sorted(records, key=lambda record: record.written_at, reverse=True):
        for dependency in record.dependencies:
            if (dependency.kind, dependency.name, dependency.at or wanted[2]) == wanted:
                kept = [market.archive.recall(name, sha256) for name, sha256 in dependency.files.items()]
                return read_input(market, table, kept, now.span_of(wanted[2]), []) if kept else table.empty()
    return table.empty()


def _market_as_recorded(market: Market, record: Record) -> Market:
    fingerprint = next(dependency.seen for dependency in record.dependencies if dependency.kind == "settings")
    kept = market.settings.model_dump(include={"name", "storage", "operations"})
    settings = Settings(**kept, **json.loads(fingerprint))
    rulebook = _rulebook_as_recorded(load_rulebook(settings.rulebook), record)
    return replace(market, settings=settings, rulebook=rulebook, holidays=holidays_taken([record]))


def holidays_taken(records: Iterable[Record]) -> dict[date, DayType | None]:
    taken = {(each.at, each.seen) for record in records for each in record.dependencies if each.kind == "holidays"}
    return {day: kind for at, seen in sorted(taken) for day, kind in now.holiday_types(at, seen).items()}


def _rulebook_as_recorded(rulebook: Rulebook, record: Record) -> Rulebook:
    changes: dict[str, dict[date, object]] = {}
    for dependency in record.dependencies:
        if dependency.kind == "parameter" and dependency.name in rulebook.parameters:
            changes.setdefault(dependency.name, {}).update(now.parameter_history(dependency.at, dependency.seen))
    return rulebook.with_overrides(
        {
            name: [{"from": day, "value": value} for day, value in [(date.min, values[min(values)]), *values.items()]]
            for name, values in changes.items()
        }
    )
