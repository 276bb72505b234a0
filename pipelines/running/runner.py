"""Brings days or months up to date: independent ones in parallel, dependent ones in order, on past a bad one."""

import logging
from collections.abc import Iterable, Iterator

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.leftovers import clear_leftovers
from assets.framework.planning import plan
from data.market import Market
from data.partitions import Partition
from pipelines.running.batch import Batch, Finished, NextBatch, Parent, Request
from pipelines.running.in_processes import in_processes, in_turn
from pipelines.running.queue import TaskQueue
from pipelines.running.run_report import RunReport, TaskResult
from rules.errors import DayclearError

log = logging.getLogger("dayclear")


def bring_up_to_date(
    market: Market, partitions: Iterable[Partition], stage: str | None = None, jobs: int = 1, force: bool = False
) -> RunReport:
    """Run what is missing or stale in these days or months, or in one stage of them, with what it needs upstream."""
    graph = Graph(market)
    return run_tasks(graph, tasks_of(graph, list(partitions), stage), jobs, force)


def partition_range(first: object, last: object = None) -> list[Partition]:
    """The days or months from one to another, each a date or text such as `2024-11-05` or `2024-11`."""
    try:
        start, end = Partition.parse(str(first)), Partition.parse(str(last or first))
    except ValueError as error:
        raise DayclearError(f"{first} to {last or first}: {error}") from None
    if start.grain != end.grain or end < start:
        raise DayclearError(f"{start} to {end} is not a range; give two days or two months, the earlier one first")
    partitions = [start]
    while partitions[-1] < end:
        partitions.append(partitions[-1].next)
    return partitions


def tasks_of(graph: Graph, partitions: list[Partition], stage: str | None) -> list[Task]:
    market = graph.market
    if early := [partition for partition in partitions if not market.covers(partition)]:
        raise DayclearError(f"{early[0]} is before first_day in market.toml, {market.settings.first_day}")
    targets = graph.tasks(partitions, stage)
    if partitions and not targets:
        where = f"{market.rulebook.name} with {market.settings.prices} prices"
        raise DayclearError(f"a market under {where} has no {stage or 'such'} stage for a {partitions[0].grain}")
    months = [partition for partition in partitions if partition.grain == "month" and stage in (None, "closing")]
    return targets + _tasks_with_files(graph, [day for month in months for day in market.days_of(month)])


def _tasks_with_files(graph: Graph, days: list[Partition]) -> list[Task]:
    """Closing also brings up to date what the month does not need, such as the disclosure, if its files are there."""
    ready: dict[Task, None] = {}
    for task in graph.tasks(days):
        needed = [other for other in graph.needs(task) if other.partition == task.partition]
        if not any(graph.missing_files(task)) and all(other in ready for other in needed):
            ready[task] = None
    return list(ready)


def run_tasks(
    graph: Graph, targets: list[Task], jobs: int = 1, force: bool = False, parent: Parent | None = None
) -> RunReport:
    report = _run_stale(graph, targets, jobs, force, parent)
    if report.succeeded:
        clear_leftovers(graph)
    return report


def _run_stale(graph: Graph, targets: list[Task], jobs: int, force: bool, parent: Parent | None) -> RunReport:
    waits = plan(Freshness(graph), targets, force)
    queue = TaskQueue(waits, pipelined=jobs > 1)
    queue.finish(list(_waiting_for_files(graph, waits)))
    if not (total := queue.partitions_left):
        return RunReport(queue.results)
    forced = {task.partition for task in targets} if force else set()
    request = Request(graph.market.root, max(task.partition.last for task in waits), parent)

    def next_batch() -> Batch | None:
        if not (tasks := queue.take()):
            return None
        partition = tasks[0].partition
        return Batch(partition, tuple(task.step.name for task in tasks), partition in forced, request)

    for results, seconds in _runs(graph.market, next_batch, min(jobs, total)):
        queue.finish(results)
        log.info("%s  %s in %.1f s  [%d/%d]", *_summary(results), seconds, total - queue.partitions_left, total)
    return RunReport(queue.results)


def _waiting_for_files(graph: Graph, tasks: Iterable[Task]) -> Iterator[TaskResult]:
    for task in tasks:
        if missing := list(dict.fromkeys(graph.missing_files(task))):
            yield TaskResult(task.step.name, task.partition, "waiting", f"waiting for {', '.join(missing)}")


def _runs(market: Market, next_batch: NextBatch, jobs: int) -> Iterator[Finished]:
    if market.settings.operations.cluster:
        from pipelines.running.on_workers import on_workers

        return on_workers(next_batch, jobs)
    return in_processes(next_batch, jobs) if jobs > 1 else in_turn(next_batch)


def _summary(results: list[TaskResult]) -> tuple[Partition, str]:
    states = [result.state for result in results]
    return results[0].partition, "steps: " + ", ".join(f"{states.count(s)} {s}" for s in dict.fromkeys(states))
