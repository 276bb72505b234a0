"""Tells live Dagster runs from those whose process was killed, which would otherwise stay "started" for ever."""

import time
from collections.abc import Iterator

import dagster as dg

from data.market import Market
from data.storage.locks import Leases

KILLED = "its process ended before it finished; stored results are intact, and the next run goes on from them"

_Status = dg.DagsterRunStatus
UNFINISHED = [_Status.QUEUED, _Status.NOT_STARTED, _Status.STARTING, _Status.STARTED, _Status.CANCELING]
_SECONDS_TO_START = 600
_SECONDS_TO_LEASE = 60


def run_leases(market: Market) -> Leases:
    return Leases(market.home / "runs")


def lease_resource(market: Market) -> dg.ResourceDefinition:
    """Every job needs it, so that a run holds a lease wherever it was launched from."""

    @dg.resource(description="Shows that the run's process is alive.")
    def lease(context: dg.InitResourceContext) -> Iterator[None]:
        if context.run is None or _is_in_process(context.run):
            yield
            return
        with run_leases(market).hold(context.run.run_id):
            yield

    return lease


def fail_abandoned_runs(market: Market, instance: dg.DagsterInstance) -> None:
    """A run may be between its lease and its last event, so one that was launched elsewhere gets a second look."""
    suspects = _without_lease(market, instance)
    if not all(map(_is_in_process, suspects.values())):
        time.sleep(2)
    for run_id, run in (_without_lease(market, instance) if suspects else {}).items():
        if run_id in suspects:
            instance.report_run_failed(run, KILLED)


def _is_in_process(run: dg.DagsterRun) -> bool:
    """Whether the process that created the run carries it out. Its lease is then taken before it is created."""
    return run.job_code_origin is None


def _without_lease(market: Market, instance: dg.DagsterInstance) -> dict[str, dg.DagsterRun]:
    records = instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED[1:]))
    living = run_leases(market).living() if records else set()
    return {
        record.dagster_run.run_id: record.dagster_run
        for record in records
        if record.dagster_run.run_id not in living and _should_have_lease(market, record)
    }


def _should_have_lease(market: Market, record: dg.RunRecord) -> bool:
    if _is_in_process(record.dagster_run):
        return True
    if record.start_time:
        return time.time() - record.start_time > _SECONDS_TO_LEASE
    # In a cluster a run may queue for a free worker for as long as it takes.
    queues = market.settings.operations.cluster and record.dagster_run.asset_selection
    return not queues and time.time() - record.update_timestamp.timestamp() > _SECONDS_TO_START
