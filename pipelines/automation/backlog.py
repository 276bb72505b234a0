"""What there is to do with no command typed: the stale or missing tasks that could succeed now."""

from datetime import datetime

from assets.framework.attempts import would_fail_again
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.planning import plan
from data.partitions import Partition
from data.tables.statements import STATEMENT_VERSIONS
from pipelines.automation.arrivals import Arrivals
from pipelines.automation.timetable import ZONE, duties


def backlog(graph: Graph, arrivals: Arrivals, now: datetime) -> list[Task]:
    """In running order, with what they need upstream."""
    freshness = Freshness(graph)
    known = [*graph.market.folders("day"), *graph.market.folders("month"), *(p for _, p in freshness.records)]
    days = sorted({p for p in known if p.grain == "day" and graph.market.covers(p)})
    months = sorted({Partition.month(p.first) for p in known if graph.market.covers(p)})
    targets = [task for day in days for task in _of_day(freshness, day, now)]
    targets += [task for month in months for task in _of_month(freshness, month, now)]
    waits = plan(freshness, targets)
    ready: set[Task] = set()
    for task, upstream in waits.items():
        if ready.issuperset(upstream) and _can_start(freshness, arrivals, task, upstream):
            ready.add(task)
    # A month is first settled whole or not at all; one step of it would only drag in days that have no files yet.
    incomplete = {task.partition for task in targets if task in waits and task not in ready}
    premature = {
        t for t in ready if t.step.stage == "closing" and t.partition in incomplete and not freshness.record(t)
    }
    wanted = ready.intersection(targets) - premature
    for task in reversed(waits):
        if task in wanted:
            wanted.update(waits[task])
    return [task for task in waits if task in wanted]


def without_forbidden_issue(freshness: Freshness, tasks: list[Task], first_is_due: bool) -> list[Task]:
    """One month's tasks, less the issuing and what follows it unless `issue_statements` allows that now."""
    graph = freshness.graph
    issuing = next((task for task in tasks if STATEMENT_VERSIONS in task.step.writes), None)
    if issuing is None:
        return tasks
    policy = graph.market.settings.operations.issue_statements
    if policy == "always" if freshness.record(issuing) else policy != "never" and first_is_due:
        return tasks
    barred = {issuing}
    for task in tasks:
        if barred.intersection(graph.needs(task)):
            barred.add(task)
    return [task for task in tasks if task not in barred]


def _can_start(freshness: Freshness, arrivals: Arrivals, task: Task, upstream: list[Task]) -> bool:
    if arrivals.touch(task.partition) or any(freshness.graph.missing_files(task)):
        return False
    # Upstream that is about to run again is a change too.
    return bool(upstream) or not would_fail_again(freshness, task)


def _of_day(freshness: Freshness, day: Partition, now: datetime) -> list[Task]:
    """Until a day is over, or all its files are there, only its day-ahead market is cleared."""
    graph = freshness.graph
    tasks = graph.tasks([day])
    if not (graph.market.root / day.folder).is_dir():
        return [task for task in tasks if freshness.record(task)]
    if day.last < now.astimezone(ZONE).date() or not any(any(graph.missing_files(task)) for task in tasks):
        return tasks
    return [task for task in tasks if task.step.day_ahead]


def _of_month(freshness: Freshness, month: Partition, now: datetime) -> list[Task]:
    """A month is settled once it is over. Only the one whose close is now due is issued for the first time."""
    graph, today = freshness.graph, now.astimezone(ZONE).date()
    tasks = graph.tasks([month])
    if month.last >= today:
        tasks = [task for task in tasks if task.step.stage != "closing" or freshness.record(task)]
    close = duties(graph, today).get("close")
    is_due = close is not None and close.starts is not None and close.latest(now, close.starts) == month
    return without_forbidden_issue(freshness, tasks, is_due)
