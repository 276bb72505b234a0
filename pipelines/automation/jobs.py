"""The two jobs that span days. Each plans as `dayclear run` does, and launches a run for each day or month."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

import dagster as dg
from pydantic import Field

from assets.framework.graph import Graph, Task
from assets.framework.specs import LEASE
from data.market import Market
from data.partitions import Partition
from pipelines.automation.arrivals import look
from pipelines.running.asset_jobs import BACKFILL_JOB, CATCH_UP_JOB
from pipelines.running.batch import Parent
from pipelines.running.runner import parsed, run_tasks, tasks_of
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
_LOOKS = 600


class Backfill(dg.Config):
    first: str = Field(description="The first day, as 2024-11-01; or a month to close, as 2024-11.")
    last: str = Field(description="The last day or month.")
    stage: str = Field(default="all", description="One stage, with what it needs upstream; or all.")
    jobs: int = Field(default=2, ge=1, description="How many days to run at once.")
    force: bool = Field(default=False, description="Compute again even what is up to date.")
    issue_correction: bool = Field(default=False, description="Issue a new version of a month that has changed.")


class CatchUp(dg.Config):
    steps: dict[str, list[str]] = Field(description="The steps to bring up to date, by day or month.")


def backfill_job(market: Market) -> dg.JobDefinition:
    root, days = market.root, [day for day in market.folders("day") if market.covers(day)]
    first, last = (days[0].key, days[-1].key) if days else (market.settings.first_day.isoformat(),) * 2

    @dg.op(required_resource_keys={LEASE})
    def run_range(context: dg.OpExecutionContext, config: Backfill) -> None:
        with _reporting(context):
            graph = Graph(Market.open(root))
            stage = None if config.stage == "all" else config.stage
            _run(
                context,
                graph,
                tasks_of(graph, graph.market.span(parsed(config.first), parsed(config.last)), stage),
                config.jobs,
                config.force,
                config.issue_correction and not context.run.parent_run_id,
            )

    about = "A range of days: independent ones in parallel, dependent ones in order, on past a bad one."
    return _job(BACKFILL_JOB, about, run_range, dg.RunConfig({"run_range": Backfill(first=first, last=last)}))


def catch_up_job(root: Path) -> dg.JobDefinition:
    @dg.op(required_resource_keys={LEASE})
    def run_steps(context: dg.OpExecutionContext, config: CatchUp) -> None:
        with _reporting(context):
            graph = Graph(Market.open(root))
            partitions = [Partition.parse(key) for key in config.steps]
            _await_files(graph.market, partitions)
            tasks = [task for task in graph.tasks(partitions) if task.step.name in config.steps[task.partition.key]]
            operations = graph.market.settings.operations
            _run(context, graph, tasks, operations.jobs, force=False, corrects=operations.issue_statements == "always")

    return _job(CATCH_UP_JOB, "What a schedule or the file sensor found missing or stale.", run_steps, None)


def catch_up_request(tasks: list[Task], run_key: str | None = None) -> dg.RunRequest:
    steps: dict[str, list[str]] = {}
    for task in sorted(tasks, key=lambda task: task.partition):
        steps.setdefault(task.partition.key, []).append(task.step.name)
    first, *_, last = [*steps, *steps]
    tags = {"dayclear/for": first if first == last else f"{first} to {last}"}
    return dg.RunRequest(run_key, dg.RunConfig({"run_steps": CatchUp(steps=steps)}), tags)


def _job(name: str, about: str, op: Callable[[], None], config: dg.RunConfig | None) -> dg.JobDefinition:
    @dg.graph(name=name, description=about)
    def graph() -> None:
        op()

    return graph.to_job(config=config)


def _await_files(market: Market, partitions: list[Partition]) -> None:
    """A file may have begun to arrive since this run was asked for."""
    for count in range(_LOOKS):
        arrivals = look(market)
        if not any(map(arrivals.touch, partitions)):
            return
        if not count:
            log.info("waiting until these are fully written: %s", ", ".join(sorted(arrivals.arriving)))
        sleep(1)
    raise DayclearError(
        f"files have been arriving for {_LOOKS} s without a pause; the sensor takes over when they stop"
    )


def _run(
    context: dg.OpExecutionContext, graph: Graph, tasks: list[Task], jobs: int, force: bool, corrects: bool
) -> None:
    ref = dg.serialize_value(context.instance.get_ref())
    report = run_tasks(graph, tasks, jobs, force, Parent(context.run_id, ref), corrects)
    if not all(result.succeeded or result.held_back for result in report.results):
        raise DayclearError(report.problems())
    if not report.succeeded:
        log.warning("%s", report.problems())
    context.add_output_metadata({"steps computed": len(report.computed)})


@contextmanager
def _reporting(context: dg.OpExecutionContext) -> Iterator[None]:
    """Progress goes to the run's page, and a fault becomes its message."""
    handler, level = _RunLog(context), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except (DayclearError, OSError) as error:
        raise dg.Failure(str(error)) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _RunLog(logging.Handler):
    def __init__(self, context: dg.OpExecutionContext) -> None:
        super().__init__()
        self._context = context

    def emit(self, record: logging.LogRecord) -> None:
        self._context.log.log(record.levelno, record.getMessage())
