"""Whether a result still stands when later days bring values of meters that its step found silent.

Most such values only confirm it. So the step does those few meters again, and the result is stale only if their rows
differ from the stored ones. What that recheck read is remembered, in place of the record's silences.
"""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import polars as pl

from assets.framework import observations as now
from assets.framework.graph import Task
from assets.framework.input_scope import InputScope
from assets.framework.silence import silence, silent_meters, silent_tables
from data.cache import Cache
from data.declaration import InputTable
from data.digest import digest_of
from data.extracts import Extracts
from data.market import RECHECKS_FOLDER, Market
from data.partitions import Partition
from data.storage.records import Dependency, Record
from rules.errors import DayclearError, InputError

log = logging.getLogger("dayclear")
_WORTH_TELLING = 1_000


@dataclass(frozen=True)
class Verdict:
    """It holds while its dependencies do."""

    dependencies: tuple[Dependency, ...]
    why_stale: str | None = None

    @property
    def silences(self) -> list[Dependency]:
        return [each for each in self.dependencies if each.kind == "silence"]


class Rechecks:
    """`change` tells what has become of a dependency of any other kind."""

    def __init__(
        self,
        market: Market,
        extracts: Extracts,
        records: Mapping[tuple[str, Partition], Record],
        change: Callable[[Dependency], str | None],
    ) -> None:
        self._market, self._extracts, self._records, self._change = market, extracts, records, change
        # A record names the revision of its step, so a verdict on it outlasts the release.
        self._cache = Cache(market.home / RECHECKS_FOLDER, market.home.is_dir(), release="")
        self._days: list[Partition] | None = None
        self._sought: set[str] = set()
        self._heard: dict[tuple[InputTable, Partition], set[str] | None] = {}

    def why_stale(self, task: Task, record: Record) -> str | None:
        """For a record of which all else is unchanged."""
        if not (original := _as_recorded(record)).dependencies:
            return None
        verdict = self._recalled(record)
        if any(self._change(each) for each in verdict.dependencies if each.kind != "silence"):
            verdict = original
        try:
            heard, news = self._listen(verdict)
            if heard and verdict.why_stale:
                heard, news = self._listen(verdict := original)
        except _UnreadableError as error:
            return str(error)
        if heard:
            try:
                verdict = self._recheck(task, record, verdict, pl.Series(sorted(heard)), news)
            except DayclearError:  # The run will say what is wrong.
                return news
            self._cache.put(*_place(record), json.dumps(asdict(verdict)).encode())
        return verdict.why_stale

    def _recalled(self, record: Record) -> Verdict:
        if (content := self._cache.get(*_place(record))) is None:
            return _as_recorded(record)
        verdict = json.loads(content)
        return Verdict(tuple(Dependency(**each) for each in verdict["dependencies"]), verdict["why_stale"])

    def _recheck(self, task: Task, record: Record, verdict: Verdict, heard: pl.Series, news: str) -> Verdict:
        if not task.step.rechecks:
            return Verdict(verdict.dependencies, news)
        if len(heard) >= _WORTH_TELLING:
            log.info("%s  %s: checking %s meters against later days", task.partition, task.step.name, f"{len(heard):,}")
        scope = InputScope(self._market, task, False, self._extracts)
        ids, tables = task.step.rechecks(scope, heard)
        read = tuple(
            each for each in scope.dependencies.values() if each.kind == "silence" or each not in record.dependencies
        )
        for table, rows in tables.items():
            stored, digest = self._market.store.read(table, task.partition, ids)
            if digest != record.digests[table.name] or digest_of(stored.select(rows.columns)) != digest_of(rows):
                differing = _differing(rows, stored.select(rows.columns), ids.name)
                return Verdict(read, self._listen(verdict, among=differing)[1] or news)
        left = [_without(each, heard) if each.kind == "silence" else each for each in verdict.dependencies]
        return Verdict(tuple(each for each in (*left, *(each for each in read if each not in left)) if each))

    def _listen(self, verdict: Verdict, among: set[str] | None = None) -> tuple[set[str], str]:
        """The meters that are silent no more, and the first such news in words."""
        heard, news = set[str](), ""
        self._days = self._days or self._market.folders("day")
        for dependency in verdict.silences:
            span = now.span_of(dependency.at)
            days = [day for day in self._days if span and span.first <= day.first <= span.last]
            ids = set(silent_meters(dependency)) if days else set()
            self._seek(ids := ids if among is None else ids & among)
            for table, day in ((table, day) for day in days for table in silent_tables(dependency)):
                if found := ids & self._heard_on(table, day):
                    heard, news = heard | found, news or f"{table.name} of {day} has values of meter {min(found)}"
        return heard, news

    def _seek(self, ids: set[str]) -> None:
        """A day's run asks about one record. Where more follow, each day is looked into once for them all."""
        if not ids <= self._sought:
            waiting = (record for record in self._records.values() if self._sought and _as_recorded(record).silences)
            silences = (each for record in waiting for each in self._recalled(record).silences)
            self._sought |= ids.union(*map(silent_meters, silences))
            self._heard.clear()

    def _heard_on(self, table: InputTable, day: Partition) -> set[str]:
        if (table, day) not in self._heard:
            sought = pl.Series(list(self._sought), dtype=pl.String)
            try:
                self._heard[table, day] = set(sought.filter(self._extracts.of(table, day).has(sought)))
            except InputError:
                self._heard[table, day] = None
        if (heard := self._heard[table, day]) is None:
            raise _UnreadableError(f"{table.name} of {day} cannot be read")
        return heard


class _UnreadableError(Exception):
    """A later file may have anything."""


def _as_recorded(record: Record) -> Verdict:
    return Verdict(tuple(each for each in record.dependencies if each.kind == "silence"))


def _place(record: Record) -> tuple[str, str]:
    return f"{record.partition}/{record.step}", json.dumps(
        [record.run_id, str(record.written_at), record.digests], sort_keys=True
    )


def _without(dependency: Dependency, heard: pl.Series) -> Dependency | None:
    ids = silent_meters(dependency)
    left = ids.filter(~ids.is_in(heard.implode()))
    return silence(silent_tables(dependency), dependency.at, left) if left.len() else None


def _differing(rows: pl.DataFrame, stored: pl.DataFrame, column: str) -> set[str]:
    both = pl.concat([rows.cast(stored.schema), stored])
    return set(both.filter(both.is_unique())[column])
