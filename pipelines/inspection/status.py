"""Where each day and month stands, stage by stage."""

from dataclasses import dataclass
from typing import Literal

from assets.framework.freshness import NOT_RUN, Freshness
from assets.framework.graph import Graph, Task
from assets.framework.step import STAGES
from data.market import Market
from data.partitions import Partition, days_between

State = Literal["failed", "waiting", "stale", "not run", "provisional", "done"]
_WORST_FIRST: tuple[State, ...] = ("failed", "waiting", "stale", "not run", "provisional", "done")


@dataclass(frozen=True)
class StageStatus:
    partition: Partition
    stage: str
    state: State
    detail: str = ""


def market_status(
    market: Market, partitions: list[Partition] | None = None, freshness: Freshness | None = None
) -> list[StageStatus]:
    """By default, of every day and month up to the last that has files or results."""
    freshness = freshness or Freshness(Graph(market))
    failed = market.store.query("select step, partition_key, message from failures").iter_rows()
    failures = {(step, Partition.parse(key)): message for step, key, message in failed}
    if partitions is None:
        partitions = _known_partitions(market, [partition for _, partition in (*freshness.records, *failures)])
    market.store.refuse_damage(partitions)
    losses = market.register.losses()
    statuses = []
    for partition in partitions:
        for stage in STAGES:
            tasks = freshness.graph.tasks([partition], stage)
            states = [_task_state(freshness, task, failures.get((task.step.name, partition))) for task in tasks]
            if stage == "closing" and partition in losses:
                states = [("failed", losses[partition])]
            if states:
                worst = min((state for state, _ in states), key=_WORST_FIRST.index)
                details = dict.fromkeys(detail for state, detail in states if state == worst and detail)
                shown = list(details) if worst == "waiting" else list(details)[:1]
                statuses.append(StageStatus(partition, stage, worst, ", ".join(shown)))
    return statuses


def status_span(market: Market, first: Partition | None, last: Partition) -> list[Partition]:
    """Asking from before the market's first day is no fault here."""
    start = (Partition.day if last.grain == "day" else Partition.month)(market.settings.first_day)
    return market.span(first if first and market.covers(first) else min(start, last), last)


def _known_partitions(market: Market, with_results: list[Partition]) -> list[Partition]:
    known = [p for p in (*market.folders("day"), *market.folders("month"), *with_results) if market.covers(p)]
    days = [partition.first for partition in known if partition.grain == "day"]
    every_day = days_between(market.settings.first_day, max(days)) if days else []
    return every_day + sorted({Partition.month(partition.first) for partition in (*every_day, *known)})


def _task_state(freshness: Freshness, task: Task, failure: str | None) -> tuple[State, str]:
    reason, record = freshness.why_stale(task), freshness.record(task)
    if record and not reason:
        return ("provisional", record.provisional) if record.provisional else ("done", "")
    if missing := list(dict.fromkeys(freshness.graph.missing_files(task))):
        return "waiting", ", ".join(missing)
    if failure:
        return "failed", failure
    return ("not run", "") if reason == NOT_RUN else ("stale", reason or "")
