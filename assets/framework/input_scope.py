"""A step's way to files and parameters: everything read through it is validated and recorded."""

import logging
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

import polars as pl

from assets.framework import observations as now
from assets.framework.graph import Task, folder_partition
from assets.framework.silence import silence, silent_meters
from data.declaration import InputTable
from data.extracts import Extract, Extracts
from data.files import SourceFile, table_files
from data.inputs import KnownIds, known_ids, missing_file, read_input, referred_table, registry_of, unknown_references
from data.market import Market, MarketTerms
from data.partitions import Partition
from data.reading.tables import read_batches
from data.storage.records import Dependency, DependencyKind
from data.tables.calendar import CALENDAR
from rules.calendar import DayType, day_types
from rules.errors import Finding, WaitingError, refuse
from rules.rulebook import P

log = logging.getLogger("dayclear")
_MOST_ROWS_HELD = 100_000


class InputScope:
    """Where a method takes a partition, it defaults to the step's own.

    `market` leads to no file, result or parameter, so a step cannot read one of those without its being recorded.
    """

    def __init__(self, market: Market, task: Task, keep_files: bool, extracts: Extracts) -> None:
        self.market, self._market = MarketTerms(market.settings), market
        self.step, self.partition = task
        self.dependencies: dict[tuple[str, str, str], Dependency] = {}
        self.findings: list[Finding] = []
        self.bulk_rows: dict[str, int] = {}
        self._keep_files = keep_files
        self._loaded: dict[tuple[InputTable, Partition | None], tuple[pl.DataFrame | None, list[Finding]]] = {}
        self._extracted: dict[tuple[str, Partition | None], list[SourceFile]] = {}
        self._extracts = extracts
        self._saw("settings", "market.toml", "", self._market.settings.fingerprint)

    @property
    def day(self) -> date:
        """The partition's day, or its month's first."""
        return self.partition.first

    def progress(self, message: str) -> None:
        """Tell the user how long work is going."""
        log.info("%s  %s: %s", self.partition, self.step.name, message)

    def read(self, table: InputTable, partition: Partition | None = None) -> pl.DataFrame:
        """An input table. Of the registry, the rows valid at any time in the partition, or in any range of days."""
        rows = self.find(table, partition)
        if rows is None and not table.optional:
            raise WaitingError(f"waiting for {missing_file(table, self._place(table, partition))}")
        return table.empty() if rows is None else rows

    def find(self, table: InputTable, partition: Partition | None = None) -> pl.DataFrame | None:
        """Like `read`, but None if the table has no file."""
        return self._load(table, self._place(table, partition))

    def read_any_date(self, table: InputTable) -> pl.DataFrame:
        """Every row of a registry table, none if it is absent. Any edit of it then makes the step stale."""
        rows = self._load(table, None)
        return table.empty() if rows is None else rows

    def batches(self, table: InputTable, partition: Partition | None = None) -> Iterator[pl.DataFrame]:
        """A bulk table, batch by batch. Unknown ids, and repeats across batches, are the caller's to report."""
        place = self._place(table, partition)
        files = self._files(table, place)
        findings: list[Finding] = []
        self._saw_files(table, place, files, None)
        count = 0
        for batch in read_batches(
            table, files, place, self._market.settings.reading, findings, registry_of(self._known_ids, place)
        ):
            count += batch.height
            yield batch
        if place == self.partition:
            self.bulk_rows[table.name] = count
        refuse(findings)
        self.findings += findings

    def extract(self, table: InputTable, day: Partition) -> Extract:
        """A day's meter files, for looking up some meters without reading them all. No finding is reported."""
        extract = self._extract(table, day)
        self._saw_files(table, day, extract.files, None)
        self._extracted[table.name, day] = extract.files
        return extract

    def first_with(self, tables: Sequence[InputTable], ids: pl.Series, span: Partition) -> Partition | None:
        """The first day of a range on which any of the tables has a value of one of these meters.

        The caller then reads that day. Files that come or change before it matter only if they have such a value.
        """
        days = (day for day in self._market.folders("day") if span.first <= day.first <= span.last)
        found = next((day for day in days if any(self._extracts.of(each, day).has_any(ids) for each in tables)), None)
        if (last := found.previous.first if found else span.last) >= span.first:
            silent = silence(tables, now.range_key(span.first, last), ids)
            if known := self.dependencies.get(key := (silent.kind, silent.name, silent.at)):
                silent = silence(tables, silent.at, pl.concat([ids, silent_meters(known)]))
            self.dependencies[key] = silent
        return found

    def has(self, table: InputTable, partition: Partition | None = None) -> bool:
        place = self._place(table, partition)
        return (
            self._saw("presence", table.name, now.key_of(place), now.presence(self._market, table, place)) != now.ABSENT
        )

    def nearest(self, table: InputTable, side: Literal["earlier", "later"], partition: Partition) -> Partition | None:
        """The closest day or month on one side of `partition` that has a file of the table."""
        key = self._saw(side, table.name, partition.key, now.nearest_with(self._market, table, partition, side))
        return None if key == now.ABSENT else Partition.parse(key)

    def parameters(self, model: type[P], day: date | None = None) -> P:
        """The values in force on a day. A month takes those of its first day, and warns of a change inside it."""
        first, last = (day, day) if day else (self.partition.first, self.partition.last)
        (_, values), *changes = self.timeline(model, first, last)
        for start, changed in changes:
            if names := [name for name, value in changed if value != getattr(values, name)]:
                message = f"{', '.join(names)} changes on {start}; {self.step.name} uses the value of {first} all month"
                self.findings.append(Finding("warning", message, file="market.toml"))
        return values

    def timeline(self, model: type[P], first: date, last: date) -> list[tuple[date, P]]:
        """The values in force on `first`, then on each later day up to `last` on which any of them changes."""
        rulebook = self._market.rulebook
        starts = {first}
        for name in model.model_fields:
            self._saw(
                "parameter", name, now.range_key(first, last), now.parameter_values(self._market, name, first, last)
            )
            starts.update(rulebook.parameters[name].change_days(first, last) if name in rulebook.parameters else ())
        return [(start, rulebook.read(model, start)) for start in sorted(starts)]

    def source_of(self, parameter: str) -> str:
        """Its clause, or why it is assumed, or that the market has set it."""
        return self._saw("source", parameter, "", self._market.rulebook.parameters[parameter].source)

    def day_types(self, span: Partition) -> dict[date, DayType]:
        """Each day's type. List the calendar in `reads`."""
        at = now.range_key(span.first, span.last)
        seen = self._saw("holidays", "chinesecalendar", at, now.holidays(self._market, span))
        types, findings = day_types(now.holiday_types(at, seen), self.read(CALENDAR, span))
        self.findings += findings
        return types

    @property
    def rulebook_version(self) -> str:
        return f"{self._market.rulebook.name}@{self._market.rulebook.version}"

    def _known_ids(self, refers: str, span: Partition | None) -> KnownIds:
        files = self._files(referred_table(refers), None)
        known, at = known_ids(self._market, refers, span, files), now.key_of(span)
        hashes = {file.name: file.sha256 for file in files}
        self.dependencies.setdefault(("ids", refers, at), Dependency("ids", refers, at, now.ids(known), hashes))
        return known

    def _place(self, table: InputTable, partition: Partition | None) -> Partition:
        return folder_partition(table, partition or self.partition)

    def _files(self, table: InputTable, place: Partition | None) -> list[SourceFile]:
        if (table.name, place) in self._extracted:  # An extract is made from what is read here.
            return self._extracted[table.name, place]
        files = table_files(self._market.root, table, place)
        return [self._market.archive.keep(file) for file in files] if self._keep_files else files

    def _extract(self, table: InputTable, day: Partition) -> Extract:
        return self._extracts.of(table, day, keep=self._keep_files)

    def _load(self, table: InputTable, place: Partition | None) -> pl.DataFrame | None:
        # Fingerprinting and checking a large registry again at each reading would take longer than the step.
        if (table, place) in self._loaded:
            self.findings += self._loaded[table, place][1]
            return self._loaded[table, place][0]
        known = len(self.findings)
        rows = self._load_anew(table, place)
        if table.place == "registry" or rows is None or rows.height <= _MOST_ROWS_HELD:
            self._loaded[table, place] = rows, self.findings[known:]
        return rows

    def _load_anew(self, table: InputTable, place: Partition | None) -> pl.DataFrame | None:
        files = self._files(table, place)
        if not files:
            self._saw_files(table, place, files, None)
            return None
        findings: list[Finding] = []
        rows = read_input(self._market, table, files, place, findings, self._known_ids)
        self._saw_files(table, place, files, now.registry_rows(rows, findings) if table.place == "registry" else None)
        refuse(dict.fromkeys([*findings, *unknown_references(self._known_ids, table, rows, place)]))
        self.findings += findings
        return rows

    def _saw_files(
        self, table: InputTable, place: Partition | None, files: list[SourceFile], digest: str | None
    ) -> None:
        hashes = {file.name: file.sha256 for file in files}
        dependency = Dependency("input", table.name, now.key_of(place), digest or now.files_seen(hashes), hashes)
        self.dependencies.setdefault(("input", table.name, dependency.at), dependency)

    def _saw(self, kind: DependencyKind, name: str, at: str, seen: str) -> str:
        # The first sight stands: if a thing changes while the step runs, the result is then stale.
        self.dependencies.setdefault((kind, name, at), Dependency(kind, name, at, seen))
        return seen
