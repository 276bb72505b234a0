"""Dagster's Celery run launcher, except for the jobs that only launch other runs."""

import warnings
from functools import cached_property

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher

from pipelines.instance.dagster_private import LaunchRunContext
from pipelines.running.asset_jobs import BACKFILL_JOB, CATCH_UP_JOB

# On a worker, these would hold the very place that their own runs wait for.
_STAY_HERE = (BACKFILL_JOB, CATCH_UP_JOB)


class ClusterLauncher(CeleryRunLauncher):
    @cached_property
    def _here(self) -> dg.DefaultRunLauncher:
        launcher = dg.DefaultRunLauncher()
        launcher.register_instance(self._instance)
        return launcher

    def launch_run(self, context: LaunchRunContext) -> None:
        if context.dagster_run.job_name in _STAY_HERE:
            self._here.launch_run(context)
        else:
            with warnings.catch_warnings():
                # dagster-celery declares its task anew for each run.
                warnings.filterwarnings("ignore", "Task name .* is already registered")
                super().launch_run(context)

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.job_name in _STAY_HERE:
            return self._here.terminate(run_id)
        found = super().terminate(run_id)
        # A revoked task that had not started would never say so itself.
        self._instance.report_run_canceled(run)
        return found
