"""Makes each step of a market a partitioned Dagster asset with its blocking checks."""

import inspect
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import dagster as dg

from assets.framework.attempts import Attempt
from assets.framework.corrections import CONFIG_SCHEMA, held_back
from assets.framework.execution import MOST_FAULTS_SHOWN, CheckError, compute, exclusively
from assets.framework.faults import remembering, retrying
from assets.framework.graph import Graph, Task, graph_of_run
from assets.framework.metadata import table_metadata
from assets.framework.specs import INPUT_REPORTER, LEASE, Calendars, input_spec, result_spec
from assets.framework.step import Step
from data.partitions import Partition
from data.storage.locks import locked
from data.storage.store import Delivery
from data.tables.statements import STATEMENT_VERSIONS
from rules.errors import DayclearError
from rules.ranking import headlines

FORCE_TAG = "dayclear/force"
Events = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult | dg.AssetObservation]

log = logging.getLogger("dayclear")


def build_assets(graph: Graph, calendars: Calendars) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    return [
        *(input_spec(graph, table, calendars) for table in graph.inputs),
        *(_step_assets(graph, step, calendars) for step in graph.steps),
    ]


def _step_assets(graph: Graph, step: Step, calendars: Calendars) -> dg.AssetsDefinition:
    root, partitions = graph.market.root, calendars.by(step.grain)
    checks = [
        dg.AssetCheckSpec(
            check.__name__, asset=step.name, description=inspect.getdoc(check), blocking=True, partitions_def=partitions
        )
        for check in step.checks
    ]

    @dg.multi_asset(
        name=step.name,
        description=step.description,
        specs=[result_spec(graph, step, table) for table in step.writes],
        check_specs=checks,
        partitions_def=partitions,
        required_resource_keys={LEASE, INPUT_REPORTER},
        config_schema=CONFIG_SCHEMA if STATEMENT_VERSIONS in step.writes else None,
        # A Dagster backfill never starts an indivisible step that follows its own day before. All its tables are
        # still stored together; those that were not asked for are reported when they are.
        can_subset=bool(step.previous),
    )
    def assets(context: dg.AssetExecutionContext) -> Events:
        yield from _materialize(context, root, Task(step, Partition.parse(context.partition_key)))

    return assets


def _materialize(context: dg.AssetExecutionContext, root: Path, task: Task) -> Events:
    step, run_id = task.step, context.run.run_id
    graph = _graph_with(step, root, run_id)
    with ExitStack() as locks, retrying(graph.market):
        if STATEMENT_VERSIONS in step.writes:
            # Issuing reads what other months have issued, so two at once could carry one correction twice.
            locks.enter_context(locked(graph.market.home / "locks" / "issuing.lock"))
        freshness = locks.enter_context(exclusively(graph, task))()
        attempt = Attempt(freshness, task)
        with remembering(attempt, run_id):
            reusable = context.run.tags.get(FORCE_TAG) != "true" and not freshness.why_stale(task)
            try:
                result = (reusable and freshness.record(task)) or compute(freshness, task, run_id)
            except CheckError as error:
                yield from _check_results(context, step, error.faults)
                raise
            if isinstance(result, Delivery) and (differences := held_back(context, graph.market, result)):
                yield differences
                return
            record = graph.market.commit(result) if isinstance(result, Delivery) else result
            details = result.details if isinstance(result, Delivery) else graph.market.store.details(record)
            attempt.succeeded()
    for table in step.writes:
        if dg.AssetKey(table.name) in context.selected_asset_keys:
            metadata = table_metadata(graph.market, step, table.name, record, details)
            # As part of the result, it would be stored a second time, with the step's output.
            context.add_asset_metadata(metadata | {"recomputed": isinstance(result, Delivery)}, table.name)
            yield dg.MaterializeResult(asset_key=table.name, data_version=dg.DataVersion(record.digests[table.name]))
    yield from _check_results(context, step, {})
    if isinstance(result, Delivery):
        _show_warnings(context, task, result)


def _graph_with(step: Step, root: Path, run_id: str) -> Graph:
    try:
        graph = graph_of_run(root, run_id)
    except DayclearError as error:
        raise dg.Failure(str(error)) from None
    if step not in graph.steps:
        raise dg.Failure(f"the market's steps have changed, and {step.name} is not among them; reload the definitions")
    return graph


def _check_results(context: dg.AssetExecutionContext, step: Step, faults: dict[str, list[str]]) -> Events:
    selected = {key.name for key in context.selected_asset_check_keys}
    for check in (check for check in step.checks if check.__name__ in selected):
        found = faults.get(check.__name__, [])
        yield dg.AssetCheckResult(
            asset_key=step.name,
            check_name=check.__name__,
            passed=not found,
            description="\n".join(found[:MOST_FAULTS_SHOWN]) or None,
            metadata={"faults": len(found)},
        )


def _show_warnings(context: dg.AssetExecutionContext, task: Task, delivery: Delivery) -> None:
    """The worst first; `input_findings` has them all."""
    lines, hidden = headlines(finding for finding in delivery.findings if finding.severity == "warning")
    if hidden:
        lines.append(f"{hidden} more warnings of {task.step.name} are in the table input_findings")
    for line in lines:
        log.warning("%s  %s", task.partition, line)
    if lines:
        context.log.warning("\n".join(lines))
