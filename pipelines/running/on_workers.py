"""Carries out batches on the workers, and follows them through Dagster's history."""

import logging
import time
from collections.abc import Iterator

import dagster as dg

from pipelines.instance.dagster_private import LaunchRunContext, ReconstructableRepository, WorkerStatus
from pipelines.instance.liveness import KILLED, run_leases
from pipelines.running.asset_jobs import asset_keys
from pipelines.running.batch import Finished, NextBatch
from pipelines.running.launch import QUIET, Launch
from rules.errors import PassingError

log = logging.getLogger("dayclear")
_POLL_SECONDS = 0.25
_ASK_SECONDS = 3
_SECONDS_TO_END = 10
_SECONDS_TO_LEASE = 120


class _Remote:
    """One run on a worker."""

    def __init__(self, launch: Launch) -> None:
        self.launch, self.instance = launch, launch.session.instance
        job, selection = launch.job, frozenset(asset_keys(launch.steps))
        origin = ReconstructableRepository.for_module("pipelines.definitions", "definitions")
        self.run_id = self.instance.create_run_for_job(
            job,
            run_config=QUIET,
            tags=launch.tags | {"dagster/partition": launch.batch.partition.key},
            asset_selection=selection,
            status=dg.DagsterRunStatus.STARTING,
            job_code_origin=origin.get_reconstructable_job(job.name).get_python_origin(),
        ).run_id
        self.instance.run_launcher.launch_run(LaunchRunContext(self.run, workspace=None))
        self.sent = self._asked = self._alive = time.monotonic()
        self._started = False

    @property
    def run(self) -> dg.DagsterRun:
        run = self.instance.get_run_by_id(self.run_id)
        assert run is not None
        return run

    def outcome(self) -> Finished | None:
        """None while it is under way."""
        if not self.run.is_finished:
            self._watch()
            return None
        events = [entry.dagster_event for entry in self.instance.all_logs(self.run_id) if entry.dagster_event]
        return self.launch.results(events), time.monotonic() - self.sent

    def _watch(self) -> None:
        """A worker that dies says nothing, and a run would wait for ever if there were none."""
        now = time.monotonic()
        just_started = not self._started and self.run.status == dg.DagsterRunStatus.STARTED
        if just_started or self.run_id in run_leases(self.launch.market).living():
            self._alive, self._started = now, True
        elif self._started:
            self._fail_after(_SECONDS_TO_END)
        elif now - self._asked > _ASK_SECONDS:
            self._ask_celery()
            self._asked = now

    def _ask_celery(self) -> None:
        launcher = self.instance.run_launcher
        status = launcher.check_run_worker_health(self.run).status
        if status != WorkerStatus.UNKNOWN:
            self._fail_after(_SECONDS_TO_LEASE if status == WorkerStatus.RUNNING else _SECONDS_TO_END)
        elif launcher.celery.control.ping(timeout=2, limit=1):  # type: ignore[attr-defined]
            self._alive = time.monotonic()
        elif time.monotonic() - self._alive >= self.launch.market.settings.operations.lock_wait_seconds:
            raise PassingError("no worker answers; start one with `dayclear worker MARKET`")
        elif self._asked == self.sent:
            log.warning("no worker answers; waiting for one")

    def _fail_after(self, seconds: float) -> None:
        if time.monotonic() - self._alive > seconds and not (run := self.run).is_finished:
            self.instance.report_run_failed(run, KILLED)


def on_workers(next_batch: NextBatch, jobs: int) -> Iterator[Finished]:
    running: list[_Remote] = []
    try:
        while True:
            while len(running) < jobs and (batch := next_batch()):
                launch = Launch(batch)
                if launch.steps:
                    running.append(_Remote(launch))
                else:
                    yield launch.results([]), 0
            if not running:
                return
            time.sleep(_POLL_SECONDS)
            for remote in list(running):
                if outcome := remote.outcome():
                    running.remove(remote)
                    yield outcome
    finally:
        for remote in running:
            remote.instance.run_launcher.terminate(remote.run_id)
