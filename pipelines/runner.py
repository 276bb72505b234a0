"""Brings days or months up to date: independent ones in parallel, dependent ones in order, on past a bad one."""

import logging
import multiprocessing
import os
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from datetime import date
from pathlib import Path

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.planning import plan
from data.market import Market
from data.partitions import Partition
from pipelines.progress import report_to_stderr
from pipelines.queue import TaskQueue
from pipelines.results import RunReport, TaskResult
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
Finished = tuple[list[TaskResult], float]


def bring_up_to_date(
    market: Market, partitions: Iterable[Partition], stage: str | None = None, jobs: int = 1, force: bool = False
) -> RunReport:
    """Run what is missing or stale in these days or months, or in one stage of them, with what it needs upstream."""
    graph, partitions = Graph(market), list(partitions)
    if early := [partition for partition in partitions if not market.covers(partition)]:
        raise DayclearError(f"{early[0]} is before first_day in market.toml, {market.settings.first_day}")
    targets = graph.tasks(partitions, stage)
    if not targets:
        where = f"{market.rulebook.name} with {market.settings.prices} prices"
        raise DayclearError(f"a market under {where} has no {stage or 'such'} stage for a {partitions[0].grain}")
    queue = TaskQueue(plan(Freshness(graph), targets, force), pipelined=jobs > 1)
    forced = set(partitions) if force else set()
    until = max(partition.last for partition in partitions)
    in_parallel = jobs > 1 and queue.partitions_left > 1
    runs = _in_workers(market, queue, until, forced, jobs) if in_parallel else _in_turn(market, queue, until, forced)
    total = queue.partitions_left
    for results, seconds in runs:
        queue.finish(results)
        log.info("%s  %s in %.1f s  [%d/%d]", *_summary(results), seconds, total - queue.partitions_left, total)
    return RunReport(queue.results)


def _in_turn(market: Market, queue: TaskQueue, until: date, forced: set[Partition]) -> Iterator[Finished]:
    while batch := queue.take():
        yield _launch(market.root, *_named(batch), until, batch[0].partition in forced)


def _in_workers(market: Market, queue: TaskQueue, until: date, forced: set[Partition], jobs: int) -> Iterator[Finished]:
    # Spawned, because Polars and DuckDB hold threads that a fork would break.
    context = multiprocessing.get_context("spawn")
    running: set[Future[Finished]] = set()
    with ProcessPoolExecutor(jobs, context, _start_worker, (log.isEnabledFor(logging.INFO),)) as pool:
        while True:
            while len(running) < jobs and (batch := queue.take()):
                running.add(pool.submit(_launch, market.root, *_named(batch), until, batch[0].partition in forced))
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            try:
                yield from (future.result() for future in finished)
            except BrokenProcessPool:
                raise DayclearError("a worker was killed, perhaps for memory; run again, with fewer --jobs") from None


def _start_worker(shows_progress: bool) -> None:
    if shows_progress:
        report_to_stderr()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _launch(root: Path, partition: Partition, steps: list[str], until: date, force: bool) -> Finished:
    # Imported here, so that a run with nothing to do never pays for Dagster.
    from pipelines.launch import launch

    start = time.monotonic()
    return launch(root, partition, steps, until, force), time.monotonic() - start


def _named(batch: list[Task]) -> tuple[Partition, list[str]]:
    return batch[0].partition, [task.step.name for task in batch]


def _summary(results: list[TaskResult]) -> tuple[Partition, str]:
    states = [result.state for result in results]
    return results[0].partition, "steps: " + ", ".join(f"{states.count(s)} {s}" for s in dict.fromkeys(states))
