"""Works out which tasks a request needs, in an order in which they can run."""

from collections.abc import Iterable
from graphlib import TopologicalSorter

from assets.framework.execution import refresh
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.storage.sittings import sitting


def plan(freshness: Freshness, targets: Iterable[Task], force: bool = False) -> dict[Task, list[Task]]:
    """The targets and their upstream that are missing or stale, each with the planned tasks that it waits for.

    `force` adds everything in the targets' own partitions. A task whose upstream comes out unchanged is still
    planned here; it finds itself up to date when its turn comes.
    """
    stack = list(targets)
    forced = {task.partition for task in stack} if force else set()
    needs: dict[Task, list[Task]] = {}
    while stack:
        task = stack.pop()
        if task not in needs and (task.partition in forced or freshness.why_stale(task)):
            needs[task] = freshness.graph.needs(task)
            stack += needs[task]
    by_date = sorted(needs, key=lambda task: (task.partition, task.step.name))
    waits = {task: [other for other in needs[task] if other in needs] for task in by_date}
    return {task: waits[task] for task in TopologicalSorter(waits).static_order()}


def replay(graph: Graph, targets: Iterable[Task], run_id: str, force: bool = False) -> list[Task]:
    """Bring a scratch store up to date outside Dagster, stopping at the first fault. Returns the tasks computed."""
    with sitting():
        return [task for task in plan(Freshness(graph), targets, force) if refresh(graph, task, run_id, force)]
