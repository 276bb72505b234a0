"""Runs one step for one partition: fill its arguments, call it, validate and check what it returns."""

import base64
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl
from filelock import FileLock

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.overflow import within_range
from assets.framework.scope import Scope, require_fresh
from assets.framework.step import Argument, Outcome, arguments_of
from data.declaration import InputTable, ResultTable
from data.partitions import Partition
from data.release import RELEASE
from data.storage.records import Record, utc_now
from data.storage.store import Delivery
from data.validation import InvalidResultError, conformed
from rules.errors import DayclearError, Finding, InputError, WaitingError, refuse

log = logging.getLogger("dayclear")
MOST_FAULTS_SHOWN = 10
SILENT_SECONDS = 10


class CheckError(DayclearError):
    """Blocking checks failed, so nothing was stored."""

    def __init__(self, faults: dict[str, list[str]]) -> None:
        self.faults = faults
        super().__init__(faults)

    def __str__(self) -> str:
        shown = [(name, fault) for name, faults in self.faults.items() for fault in faults[:MOST_FAULTS_SHOWN]]
        return "\n".join(f"the check {name} failed, so nothing was stored: {fault}" for name, fault in shown)


@dataclass
class Caller:
    """Calls functions with the arguments that they name, loading each once."""

    scope: Scope
    values: dict[str, Any]

    def __call__(self, function: Callable[..., Any]) -> Any:
        given, errors = {}, list[Finding]()
        for argument in arguments_of(function):
            try:
                given[argument.name] = self._value(argument)
            except InputError as error:
                errors += error.findings
        refuse(dict.fromkeys(errors))
        return function(**given)

    def _value(self, argument: Argument) -> Any:
        if argument.annotation is Scope:
            return self.scope
        if argument.model:
            return self.scope.parameters(argument.model)
        table = argument.table
        if argument.name not in self.values:
            if isinstance(table, InputTable):
                self.values[argument.name] = self.scope.find(table)
            elif isinstance(table, ResultTable):
                self.values[argument.name] = self.scope.result(table) if self.scope.computes(table) else None
        value = self.values[argument.name]
        if value is not None or argument.may_be_none:
            return value
        if isinstance(table, InputTable):
            return self.scope.read(table)
        raise DayclearError(f"{self.scope.step.name} needs {argument.name}, which this market does not compute")


@contextmanager
def exclusively(graph: Graph, task: Task) -> Iterator[Callable[[], Freshness]]:
    """Keeps two runs from doing one task at once. Look at the store through what it gives, to see the other's work."""
    folder = graph.market.home / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    with _never_silent(task), FileLock(folder / f"{task.step.name}-{task.partition}.lock"):
        # The planner looks further back; here the day or month before is enough to refuse a run out of order.
        yield lambda: Freshness(graph, trust_before=task.partition.previous.first)


@contextmanager
def _never_silent(task: Task) -> Iterator[None]:
    """A solver or a large commit cannot tell how far it is, but the user must see that the work goes on."""
    start, done = time.monotonic(), threading.Event()

    def tell() -> None:
        while not done.wait(SILENT_SECONDS):
            log.info("%s  %s: still working, after %.0f s", task.partition, task.step.name, time.monotonic() - start)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def compute(freshness: Freshness, task: Task, run_id: str) -> Delivery:
    """The task's results, validated and checked but not yet stored."""
    if missing := list(dict.fromkeys(freshness.graph.missing_files(task))):
        raise WaitingError(f"waiting for {', '.join(missing)}")
    require_fresh(freshness, freshness.graph.needs(task))
    return compute_in(Scope(freshness, task), run_id)


def compute_in(scope: Scope, run_id: str) -> Delivery:
    step, partition = scope.step, scope.partition
    call = Caller(scope, {})
    with within_range(scope):
        outcome: Outcome = call(step.function)
        findings = list(outcome.findings)
        refuse([*scope.findings, *findings])
        tables = {table: _validated(scope, table, outcome.tables[table]) for table in step.writes}
        call.values |= {table.name: next(iter(batches)) for table, batches in tables.items() if not table.bulk}
        faults = {check.__name__: call(check) for check in step.checks}
    if any(faults.values()):
        raise CheckError(faults)
    record = Record(
        step=step.name,
        partition=partition,
        run_id=run_id,
        written_at=utc_now(),
        rulebook=scope.rulebook_version,
        code_version=RELEASE,
        revision=step.revision,
        provisional=outcome.provisional or scope.provisional,
        dependencies=tuple(scope.dependencies.values()),
    )
    return Delivery(record, tables, list(dict.fromkeys([*scope.findings, *findings])), _details(outcome, scope))


def refresh(graph: Graph, task: Task, run_id: str, force: bool = False) -> bool:
    """Do a task outside Dagster, for scratch stores that are no part of the lineage. False if it was up to date."""
    with exclusively(graph, task) as look:
        freshness = look()
        if not (force or freshness.why_stale(task)):
            return False
        graph.market.commit(compute(freshness, task, run_id))
        return True


def _validated(scope: Scope, table: ResultTable, rows: pl.DataFrame | Iterable[pl.DataFrame]) -> Iterable[pl.DataFrame]:
    partition: Partition = scope.partition
    if not isinstance(rows, pl.DataFrame):
        return (conformed(batch, table, partition) for batch in rows)
    frame = conformed(rows, table, partition)
    if table.append_only and scope.stored(table).join(frame, on=frame.columns, how="anti", nulls_equal=True).height:
        raise InvalidResultError(f"{table.name} of {partition} may only gain rows, but stored rows would change")
    return [frame]


def _details(outcome: Outcome, scope: Scope) -> dict[str, Any]:
    figures = {name: f"{value:,}" if isinstance(value, Decimal) else value for name, value in outcome.figures.items()}
    plot = outcome.plot and base64.b64encode(outcome.plot).decode()
    return {"figures": figures, "plot": plot, "bulk_rows": scope.bulk_rows}
