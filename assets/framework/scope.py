"""A step's only way to the outside: its inputs, and the results of other steps."""

import polars as pl

from assets.framework import observations as now
from assets.framework.freshness import Freshness
from assets.framework.graph import Task
from assets.framework.input_scope import InputScope
from data.declaration import ResultTable
from data.extracts import Extracts
from data.market import Market
from data.partitions import Partition
from data.storage.records import DependencyKind
from rules.errors import WaitingError


class Scope(InputScope):
    def __init__(self, freshness: Freshness, task: Task, keep_files: bool = True) -> None:
        super().__init__(freshness.market, task, keep_files, Extracts(freshness.market, may_write=keep_files))
        self._graph, self._freshness = freshness.graph, freshness
        self.provisional: str | None = None

    @property
    def unrecorded(self) -> tuple[Market, Freshness]:
        """For the steps that issue statements, whose work is history and not a function of the inputs."""
        if not (self.step.writes_files or all(table.append_only for table in self.step.writes)):
            raise TypeError(f"{self.step.name} computes results, so it must read through its Scope")
        return self._market, self._freshness

    def computes(self, table: ResultTable) -> bool:
        """Whether this market has a step that writes the table."""
        return self._saw("computed", table.name, "", str(table in self._graph.writer)) == str(True)

    def result(
        self,
        table: ResultTable,
        partition: Partition | None = None,
        only: pl.Expr | bool = True,
        ids: pl.Series | None = None,
    ) -> pl.DataFrame:
        """An upstream result, which must be up to date.

        A month of a daily table is all its days together; `only` cuts each day down before the next is read.
        Of a bulk table, `ids` fetches just the rows that hold one of them in the column of their name.
        """
        parts = self._graph.partitions_of(table, partition or self.partition)
        tasks = [Task(self._graph.writer[table], part) for part in parts]
        self._require_fresh(tasks)
        for task in tasks:
            record = self._freshness.record(task)
            if record and record.provisional:
                reason = self._saw("provisional", table.name, task.partition.key, record.provisional)
                self.provisional = self.provisional or reason
        return pl.concat([table.empty(), *(self._stored("result", table, part, ids).filter(only) for part in parts)])

    def stored(self, table: ResultTable, partition: Partition | None = None) -> pl.DataFrame:
        """One partition as it stands, stale or not, and with no rows if never written: for history, such as issues."""
        partition = partition or self.partition
        if table in self.step.writes and partition == self.partition:
            return self._market.store.read(table, partition)[0]
        return self._stored("stored", table, partition)

    def replayed_revision(self) -> int | None:
        """In a replay, the revision under which the stored result was made from all that the step has read so far.

        None in an ordinary run, which must not depend on what is stored, and if it was made from anything else.
        """
        if self._market.beneath is None:
            return None
        record = self._market.store.records(self.day).get((self.step.name, self.partition))
        seen = {(each.kind, each.name, each.at): each.seen for each in record.dependencies} if record else {}
        same = all(seen.get((each.kind, each.name, each.at)) == each.seen for each in self.dependencies.values())
        return record.revision if record and same else None

    def _require_fresh(self, tasks: list[Task]) -> None:
        require_fresh(self._freshness, tasks)

    def _stored(
        self, kind: DependencyKind, table: ResultTable, partition: Partition, ids: pl.Series | None = None
    ) -> pl.DataFrame:
        rows, digest = self._market.store.read(table, partition, ids)
        self._saw(kind, table.name, partition.key, digest or now.ABSENT)
        return rows


def require_fresh(freshness: Freshness, tasks: list[Task]) -> None:
    """Dagster starts a step whether or not other partitions are ready, so each step guards itself."""
    reasons: dict[Partition, str] = {}
    for task in tasks:
        if reason := freshness.why_stale(task):
            reasons.setdefault(task.partition, f"{task}: {reason}")
    if reasons:
        raise WaitingError("\n  ".join(["these must be brought up to date first:", *reasons.values()]))
