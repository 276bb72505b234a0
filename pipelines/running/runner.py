"""Brings days or months up to date: independent ones in parallel, dependent ones in order, on past a bad one."""

import logging
from collections.abc import Iterable, Iterator

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.leftovers import clear_leftovers
from assets.framework.planning import plan
from data.drafts import clear_abandoned_drafts
from data.market import Market
from data.partitions import Partition
from data.storage.sittings import sitting
from pipelines.running.batch import Batch, Finished, NextBatch, Parent, Request
from pipelines.running.closing import after_closing, months_issued_by
from pipelines.running.default_jobs import default_jobs
from pipelines.running.in_processes import in_processes, in_turn
from pipelines.running.queue import TaskQueue
from pipelines.running.run_report import RunReport, TaskResult
from rules.errors import DayclearError

log = logging.getLogger("dayclear")


def bring_up_to_date(
    market: Market,
    partitions: Iterable[Partition],
    stage: str | None = None,
    jobs: int | None = 1,
    force: bool = False,
) -> RunReport:
    """Run what is missing or stale in these days or months, or in one stage of them, with what it needs upstream.

    `jobs` is how many run at once; with None, as many as pay.
    """
    graph = Graph(market)
    return run_tasks(graph, tasks_of(graph, list(partitions), stage), jobs, force)


def parsed(when: object) -> Partition:
    """From a date, or text such as `2024-11-05` or `2024-11`."""
    try:
        return Partition.parse(str(when))
    except ValueError as error:
        raise DayclearError(f"{when}: {error}") from None


def tasks_of(graph: Graph, partitions: list[Partition], stage: str | None) -> list[Task]:
    market = graph.market
    if partitions:
        market.span(min(partitions), max(partitions))
    targets = graph.tasks(partitions, stage)
    if partitions and not targets:
        where = f"{market.rulebook.name} with {market.settings.prices} prices"
        raise DayclearError(f"a market under {where} has no {stage or 'such'} stage for a {partitions[0].grain}")
    months = [partition for partition in partitions if partition.grain == "month" and stage in (None, "closing")]
    return targets + _tasks_with_files(
        graph, [day for month in months for day in market.days_of(month) if market.has_folder(day)]
    )


def _tasks_with_files(graph: Graph, days: list[Partition]) -> list[Task]:
    """Closing also brings up to date what the month does not need, such as the disclosure, if its files are there."""
    ready: dict[Task, None] = {}
    for task in graph.tasks(days):
        needed = [other for other in graph.needs(task) if other.partition == task.partition]
        if not any(graph.missing_files(task)) and all(other in ready for other in needed):
            ready[task] = None
    return list(ready)


def run_tasks(
    graph: Graph,
    targets: list[Task],
    jobs: int | None = 1,
    force: bool = False,
    parent: Parent | None = None,
    corrects: bool = True,
) -> RunReport:
    market, months = graph.market, months_issued_by(targets)
    clear_abandoned_drafts(market.home)
    market.store.refuse_damage({task.partition for task in targets})
    if months:
        market.register.refuse_losses()
    with sitting():
        report = _run_stale(graph, targets, jobs, force, parent, corrects)
        if report.succeeded:
            clear_leftovers(graph)
            if months:
                after_closing(graph, months)
    return report


def _run_stale(
    graph: Graph, targets: list[Task], jobs: int | None, force: bool, parent: Parent | None, corrects: bool
) -> RunReport:
    waits = plan(Freshness(graph), targets, force)
    waiting = list(_waiting_for_files(graph, waits))
    jobs = jobs or default_jobs(graph.market, {task.partition for task in waits} - {each.partition for each in waiting})
    queue = TaskQueue(waits, pipelined=jobs > 1)
    queue.finish(waiting)
    # A day that has not begun to arrive is no day yet, although its contracts could be spread.
    absent = {each.partition for each in waiting if each.partition.grain == "day"} - set(graph.market.folders("day"))
    queue.leave_out(absent, "its day has no folder")
    if not (total := queue.partitions_left):
        return RunReport(queue.results)
    forced = {task.partition for task in targets} if force else set()
    request = Request(graph.market.root, max(task.partition.last for task in waits), parent, corrects)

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
    return in_processes(next_batch, jobs, market.store) if jobs > 1 else in_turn(next_batch)


def _summary(results: list[TaskResult]) -> tuple[Partition, str]:
    states = [result.state for result in results]
    return results[0].partition, "steps: " + ", ".join(f"{states.count(s)} {s}" for s in dict.fromkeys(states))
