"""Tells live Dagster runs from those whose process was killed, which would otherwise stay "started" for ever."""

import time
from collections.abc import Iterator
from contextlib import nullcontext

import dagster as dg

from data.market import Market
from pipelines.instance.dagster_private import WorkerStatus
from rules.errors import PassingError

KILLED = "its process ended before it finished; stored results are intact, and the next run goes on from them"
LOST = "its task is neither in Redis nor with a worker, so one of them lost it; run it again"

_Status = dg.DagsterRunStatus
UNFINISHED = [_Status.QUEUED, _Status.NOT_STARTED, _Status.STARTING, _Status.STARTED, _Status.CANCELING]
_SECONDS_TO_START = 600
_SECONDS_TO_LEASE = 60


def lease_resource(market: Market) -> dg.ResourceDefinition:
    """Every job needs it, so that a run holds a lease wherever it was launched from."""

    @dg.resource(description="Shows that the run's process is alive.")
    def lease(context: dg.InitResourceContext) -> Iterator[None]:
        leases = market.runs
        # A run that this process launched has had its lease since before it was created.
        run = context.run
        with leases.hold(run.run_id) if run and run.run_id not in leases.living() else nullcontext():
            yield

    return lease


def fail_abandoned_runs(market: Market, instance: dg.DagsterInstance) -> None:
    """A run may be between its lease and its last event, so it gets a second look."""
    if not (suspects := _without_lease(market, instance)):
        return
    time.sleep(1)
    for run_id, run in _without_lease(market, instance).items():
        if run_id in suspects:
            instance.report_run_failed(run, LOST if _is_for_workers(market, run) else KILLED)


def _without_lease(market: Market, instance: dg.DagsterInstance) -> dict[str, dg.DagsterRun]:
    records = instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED[1:]))
    living = market.runs.living() if records else set()
    return {
        record.dagster_run.run_id: record.dagster_run
        for record in records
        if record.dagster_run.run_id not in living and _should_have_lease(market, instance, record)
    }


def _should_have_lease(market: Market, instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    if record.dagster_run.job_code_origin is None:  # The process that created it carries it out.
        return True
    if record.start_time:
        return time.time() - record.start_time > _SECONDS_TO_LEASE
    waited = time.time() - record.update_timestamp.timestamp()
    if _is_for_workers(market, record.dagster_run):  # It may queue for a free one for as long as it takes.
        return waited > _SECONDS_TO_LEASE and _is_lost(instance, record.dagster_run)
    return waited > _SECONDS_TO_START


def _is_for_workers(market: Market, run: dg.DagsterRun) -> bool:
    return bool(market.settings.operations.cluster and run.asset_selection and run.status != _Status.STARTED)


def _is_lost(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    launcher = instance.run_launcher
    try:
        return (
            launcher.supports_check_run_worker_health
            and launcher.check_run_worker_health(run).status == WorkerStatus.NOT_FOUND
        )
    except PassingError:  # Redis may come back with it.
        return False
