"""Launches one Dagster run, for some steps of one partition, in this process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import dagster as dg

from assets.framework.dagster_assets import FORCE_TAG
from assets.framework.faults import WAITING
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.market import Market
from data.partitions import Partition
from pipelines.definitions import build_definitions
from pipelines.instance import open_instance
from pipelines.jobs import JOB_NAMES, asset_keys
from pipelines.results import State, TaskResult

# Events still go to the instance; the console gets the product's own progress lines instead.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class _Session:
    definitions: dg.Definitions
    instance: dg.DagsterInstance


@cache
def _session(root: Path, until: date, _steps: tuple[str, ...], _settings: str) -> _Session:
    """Built once for each process, and again if the market's graph or settings change under it."""
    market = Market.open(root)
    return _Session(build_definitions(market, until), open_instance(market))


def launch(root: Path, partition: Partition, names: Sequence[str], until: date, force: bool) -> list[TaskResult]:
    graph = Graph(Market.open(root))
    steps = [step for step in graph.steps if step.name in names]
    if not force:
        # Upstream may have come out unchanged since the plan was made.
        freshness = Freshness(graph, trust_before=partition.previous.first)
        steps = [step for step in steps if freshness.why_stale(Task(step, partition))]
    results = {name: TaskResult(name, partition, "unchanged") for name in names}
    if steps:
        session = _session(root, until, tuple(map(repr, graph.steps)), graph.market.settings.model_dump_json())
        run = session.definitions.resolve_job_def(JOB_NAMES[partition.grain]).execute_in_process(
            run_config=_QUIET,
            instance=session.instance,
            partition_key=partition.key,
            asset_selection=asset_keys(steps),
            tags={FORCE_TAG: "true"} if force else None,
            raise_on_error=False,
        )
        results |= {step.name: TaskResult(step.name, partition, "skipped", "an earlier step failed") for step in steps}
        results |= {result.step: result for result in _step_results(run.all_events, partition)}
    return list(results.values())


def _step_results(events: Sequence[dg.DagsterEvent], partition: Partition) -> Iterator[TaskResult]:
    for event in events:
        name = event.step_key or ""
        if event.is_step_materialization:
            recomputed = event.step_materialization_data.materialization.metadata["recomputed"].value
            yield TaskResult(name, partition, "computed" if recomputed else "unchanged")
        elif event.is_step_failure:
            data = event.step_failure_data
            if failure := data.user_failure_data:
                state: State = "waiting" if WAITING in failure.metadata else "failed"
                yield TaskResult(name, partition, state, failure.description or "")
            else:
                yield TaskResult(name, partition, "failed", data.error_display_string.strip().splitlines()[0])
