"""Launches one Dagster run, for some steps of one partition, in this process."""

import uuid
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

import dagster as dg

from assets.framework.corrections import ASKING, HELD_BACK
from assets.framework.dagster_assets import FORCE_TAG
from assets.framework.faults import PASSING, WAITING
from assets.framework.freshness import Freshness
from assets.framework.graph import Task, graph_of_run
from assets.framework.step import Step
from data.market import Market
from data.partitions import Partition
from data.tables.statements import STATEMENT_VERSIONS
from pipelines.instance.dagster_private import (
    InstanceRef,
    JobFailureData,
    RunFailureReason,
    batching_events,
    remembering_subsets,
)
from pipelines.instance.liveness import fail_abandoned_runs
from pipelines.instance.opening import LOCATION, open_instance
from pipelines.running.asset_jobs import JOB_NAMES, PARENT_TAG, asset_definitions, asset_keys
from pipelines.running.batch import Batch, Request
from pipelines.running.run_report import State, TaskResult

# Events still go to the instance; the console gets the product's own progress lines instead.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# By this the UI lists a run under its job.
_LOCATION_TAG = {".dagster/repository": f"__repository__@{LOCATION}"}


class Session:
    def __init__(self, definitions: dg.Definitions, instance: dg.DagsterInstance) -> None:
        self.instance = instance
        self.job = cache(lambda name: remembering_subsets(definitions.resolve_job_def(name)))


@lru_cache(maxsize=1)
def _session(request: Request, _shape: str) -> Session:
    """Built again if the market's settings or steps change under it."""
    market = Market.open(request.root)
    if request.parent:
        instance = dg.DagsterInstance.from_ref(dg.deserialize_value(request.parent.instance_ref, InstanceRef))
    else:
        instance = open_instance(market)
    fail_abandoned_runs(market, instance)
    return Session(asset_definitions(market, request.until), instance)


class Launch:
    """A batch, less the steps whose upstream has come out unchanged since the plan was made."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self._run_id = batch, str(uuid.uuid4())
        graph = graph_of_run(batch.request.root, self._run_id)
        self.market = graph.market
        self._shape = f"{self.market.settings} {graph.steps}"
        self.steps: list[Step] = [step for step in graph.steps if step.name in batch.steps]
        if not batch.force:
            freshness = Freshness(graph, trust_before=batch.partition.previous.first)
            self.steps = [step for step in self.steps if freshness.why_stale(Task(step, batch.partition))]

    @property
    def session(self) -> Session:
        return _session(self.batch.request, self._shape)

    @property
    def job(self) -> dg.JobDefinition:
        return self.session.job(JOB_NAMES[self.batch.partition.grain])

    @property
    def run_config(self) -> dict[str, Any]:
        issues = any(STATEMENT_VERSIONS in step.writes for step in self.steps)
        return _QUIET | (ASKING if issues and self.batch.request.corrects else {})

    @property
    def tags(self) -> dict[str, str]:
        force, parent = {FORCE_TAG: "true"} if self.batch.force else {}, self.batch.request.parent
        return _LOCATION_TAG | force | ({PARENT_TAG: parent.run_id} if parent else {})

    def in_process(self) -> list[TaskResult]:
        if not self.steps:
            return self.results([])
        with self.market.runs.hold(self._run_id), batching_events(self.session.instance):
            run = self.job.execute_in_process(
                run_config=self.run_config,
                instance=self.session.instance,
                partition_key=self.batch.partition.key,
                asset_selection=asset_keys(self.steps),
                tags=self.tags,
                raise_on_error=False,
                run_id=self._run_id,
            )
        if any(map(_is_interruption, run.all_events)):
            raise KeyboardInterrupt
        return self.results(run.all_events)

    def results(self, events: Sequence[dg.DagsterEvent]) -> list[TaskResult]:
        partition = self.batch.partition
        found = {result.step: result for result in _step_results(events, partition)}
        unfinished = _unfinished_state(events)
        launched = {step.name for step in self.steps}
        return [
            found.get(name) or TaskResult(name, partition, *(unfinished if name in launched else ("unchanged", "")))
            for name in self.batch.steps
        ]


def _is_interruption(event: dg.DagsterEvent) -> bool:
    """Dagster takes Ctrl-C as the end of one run only."""
    data = event.event_specific_data
    interrupted = isinstance(data, JobFailureData) and data.failure_reason == RunFailureReason.UNEXPECTED_TERMINATION
    return interrupted or event.event_type == dg.DagsterEventType.RUN_CANCELED


def _unfinished_state(events: Sequence[dg.DagsterEvent]) -> tuple[State, str]:
    """For the steps that the run never got to."""
    if any(event.is_step_failure for event in events):
        return "skipped", "an earlier step failed"
    ends = [event for event in events if event.is_job_event]
    error = ends and getattr(ends[-1].event_specific_data, "error", None)
    reason = error.message.strip().splitlines()[0] if error else ends[-1].message if ends else None
    return "failed", f"the run stopped: {reason}"


def _step_results(events: Sequence[dg.DagsterEvent], partition: Partition) -> Iterator[TaskResult]:
    for event in events:
        name = event.step_key or ""
        if event.is_step_materialization:
            recomputed = event.step_materialization_data.materialization.metadata["recomputed"].value
            yield TaskResult(name, partition, "computed" if recomputed else "unchanged")
        elif event.is_asset_observation:
            differences = event.asset_observation_data.asset_observation.metadata[HELD_BACK].value
            yield TaskResult(name, partition, "waiting", str(differences), held_back=True)
        elif event.is_step_skipped:
            yield TaskResult(name, partition, "skipped", "nothing was issued", held_back=True)
        elif event.is_step_failure:
            data = event.step_failure_data
            if failure := data.user_failure_data:
                state: State = "waiting" if WAITING in failure.metadata else "failed"
                yield TaskResult(name, partition, state, failure.description or "", PASSING in failure.metadata)
            else:
                # Not the step's doing, but Dagster's or its storage's.
                yield TaskResult(name, partition, "failed", data.error_display_string.strip().splitlines()[0], True)
