"""Tries the steps themselves in a scratch store, since only they know all that they refuse."""

from collections.abc import Iterator, Sequence

from assets.framework.execution import refresh
from assets.framework.graph import Graph, Task, folder_partition
from data.files import table_paths
from data.storage.sittings import sitting
from data.tables.plausibility import ACCEPTED_VALUES
from rules.errors import DayclearError, Finding, InputError, WaitingError

MOST_BYTES = 20_000_000


def refusals(graph: Graph, tasks: Sequence[Task]) -> Iterator[Finding]:
    """The errors of the tasks whose needs are among them and succeed. The graph's market must be a scratch one."""
    wanted, outcomes = set(tasks), dict[Task, bool]()
    errors, stopped = list[Finding](), set[Task]()

    def succeeds(task: Task) -> bool:
        if task not in outcomes:
            outcomes[task] = False
            if task in wanted and _is_quick(graph, task) and all(map(succeeds, graph.needs(task))):
                try:
                    refresh(graph, task, "check")
                    outcomes[task] = True
                except DayclearError as error:
                    errors.extend([] if isinstance(error, WaitingError) else as_findings(error))
                    stopped.add(task)
            elif task in wanted and stopped.intersection(graph.needs(task)):
                stopped.add(task)
        return outcomes[task]

    with sitting():
        for task in tasks:
            succeeds(task)
    yield from errors
    if stages := dict.fromkeys(task.step.stage for task in tasks if task in stopped):
        yield Finding(
            "info", f"because of the errors, these stages could not be tried to their end: {', '.join(stages)}"
        )


def as_findings(error: DayclearError) -> list[Finding]:
    return error.findings if isinstance(error, InputError) else [Finding("error", str(error))]


def _is_quick(graph: Graph, task: Task) -> bool:
    """It neither solves nor issues, and has no large file. The screens speak for those that do."""
    step, market = task.step, graph.market
    issues = step.writes_files or ACCEPTED_VALUES in step.writes or any(table.append_only for table in step.writes)
    bulk = (table for table in graph.inputs_read(step) if table.bulk)
    paths = (
        path for table in bulk for path in table_paths(market.root, table, folder_partition(table, task.partition))
    )
    solves = step.stage == "clearing" and market.clears
    return not (issues or solves) and sum(path.stat().st_size for path in paths) <= MOST_BYTES
