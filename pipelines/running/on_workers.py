"""Carries out batches on the workers, and follows them through Dagster's history."""

import logging
import time
from collections.abc import Iterator

import dagster as dg

from pipelines.instance.dagster_private import LaunchRunContext, ReconstructableRepository, WorkerStatus
from pipelines.instance.liveness import KILLED, LOST
from pipelines.running.asset_jobs import asset_keys
from pipelines.running.batch import Finished, NextBatch
from pipelines.running.launch import Launch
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
        self._resends_left = launch.market.settings.operations.retries
        self.sent = time.monotonic()
        self._send()

    def _send(self) -> None:
        launch = self.launch
        job, selection = launch.job, frozenset(asset_keys(launch.steps))
        origin = ReconstructableRepository.for_module("pipelines.definitions", "definitions")
        self.run_id = self.instance.create_run_for_job(
            job,
            run_config=launch.run_config,
            tags=launch.tags | {"dagster/partition": launch.batch.partition.key},
            asset_selection=selection,
            status=dg.DagsterRunStatus.STARTING,
            job_code_origin=origin.get_reconstructable_job(job.name).get_python_origin(),
        ).run_id
        try:
            self.instance.run_launcher.launch_run(LaunchRunContext(self.run, workspace=None))
        except PassingError as error:
            self.instance.report_run_failed(self.run, str(error))
            raise
        self._asked = self._alive = time.monotonic()
        self._started = self._warned = self._missed = False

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
        if just_started or self.run_id in self.launch.market.runs.living():
            self._alive, self._started = now, True
        elif self._started:
            self._fail_after(_SECONDS_TO_END)
        elif now - self._asked > _ASK_SECONDS:
            self._ask_celery()
            self._asked = time.monotonic()

    def _ask_celery(self) -> None:
        launcher = self.instance.run_launcher
        try:
            status = launcher.check_run_worker_health(self.run).status
            if status == WorkerStatus.UNKNOWN:
                launcher.require_worker()  # type: ignore[attr-defined]
                self._alive = time.monotonic()
        except PassingError as error:
            self._wait_for_cluster(error)
            return
        # A task on its way from Redis to a worker is in neither place, so it must be missed twice.
        missed_before, self._missed = self._missed, status == WorkerStatus.NOT_FOUND
        if self._missed and missed_before:
            self._send_again()
        elif status == WorkerStatus.RUNNING:
            self._fail_after(_SECONDS_TO_LEASE)

    def _wait_for_cluster(self, fault: PassingError) -> None:
        if time.monotonic() - self._alive >= self.launch.market.settings.operations.lock_wait_seconds:
            raise fault
        if not self._warned:
            log.warning("%s; waiting", fault)
            self._warned = True

    def _send_again(self) -> None:
        """As a new run: should the old task turn up after all, a worker finds its run cancelled."""
        if (run := self.run).status != dg.DagsterRunStatus.STARTING:
            return
        if not self._resends_left:
            self.instance.report_run_failed(run, LOST)
            return
        log.warning("%s  Redis or a worker lost its task; sending it again", self.launch.batch.partition)
        self.instance.report_run_canceled(run, "its task was lost, and is sent again as a new run")
        self._resends_left -= 1
        self._send()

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
