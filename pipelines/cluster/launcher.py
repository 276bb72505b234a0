"""Dagster's Celery run launcher, with a queue for each release, and not for the jobs that only launch other runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import dagster as dg
import redis
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG
from kombu.exceptions import KombuError

from pipelines.cluster.release import release
from pipelines.instance.dagster_private import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from pipelines.running.asset_jobs import BACKFILL_JOB, CATCH_UP_JOB
from rules.errors import PassingError

# On a worker, these would hold the very place that their own runs wait for.
_STAY_HERE = (BACKFILL_JOB, CATCH_UP_JOB)
_ANSWER_SECONDS = 1
_CONNECT_SECONDS = 10


class ClusterLauncher(CeleryRunLauncher):
    def __init__(self, **settings: Any) -> None:
        # The queue is not taken from dagster.yaml, which machines of different releases may share.
        super().__init__(**settings | {"default_queue": release()})
        # Celery calls a task that is lost PENDING, like one that waits, so its results tell nothing of use.
        self.celery.conf.task_ignore_result = True

    @cached_property
    def _here(self) -> dg.DefaultRunLauncher:
        launcher = dg.DefaultRunLauncher()
        launcher.register_instance(self._instance)
        return launcher

    def launch_run(self, context: LaunchRunContext) -> None:
        if context.dagster_run.job_name in _STAY_HERE:
            self._here.launch_run(context)
        else:
            with self._redis(), warnings.catch_warnings():
                # dagster-celery declares its task anew for each run.
                warnings.filterwarnings("ignore", "Task name .* is already registered")
                super().launch_run(context)

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.job_name in _STAY_HERE:
            return self._here.terminate(run_id)
        if task := run.tags.get(DAGSTER_CELERY_TASK_ID_TAG):
            with suppress(PassingError), self._redis():
                self.celery.control.revoke(task, terminate=True)
        # A revoked task that had not started would never say so itself, and no worker starts a cancelled run.
        self._instance.report_run_canceled(run)
        return True

    def check_run_worker_health(self, run: dg.DagsterRun) -> CheckRunHealthResult:
        """UNKNOWN while its task is in the queue, RUNNING once a worker has it, and otherwise NOT_FOUND."""
        if task := run.tags.get(DAGSTER_CELERY_TASK_ID_TAG):
            with self._redis() as broker:
                # Celery keeps a list for each priority, named after the queue.
                lists = broker.scan_iter(f"{self.default_queue}*", count=1000)
                if any(task.encode() in message for name in lists for message in broker.lrange(name, 0, -1)):
                    return CheckRunHealthResult(WorkerStatus.UNKNOWN)
                if any((self.celery.control.inspect(timeout=_ANSWER_SECONDS).query_task(task) or {}).values()):
                    return CheckRunHealthResult(WorkerStatus.RUNNING)
        return CheckRunHealthResult(WorkerStatus.NOT_FOUND)

    def require_worker(self) -> None:
        """Raises unless one of this release answers."""
        with self._redis():
            ping = self.celery.control.ping
            if ping(timeout=2 * _ANSWER_SECONDS, limit=1, pattern=f"{self.default_queue}-*", matcher="glob"):
                return
            names = sorted(name for answer in ping(timeout=_ANSWER_SECONDS) for name in answer)
        if not names:
            raise PassingError("no worker answers; start one with `dayclear worker MARKET`")
        if not any(name.startswith(f"{self.default_queue}-") for name in names):
            raise PassingError(
                f"no worker answers that has this release, {self.default_queue}; "
                f"install it on these and start them again: {', '.join(names)}"
            )

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        """Asked first, because Celery's own calls try again for a long time."""
        try:
            with redis.Redis.from_url(
                self.broker or "", socket_connect_timeout=_CONNECT_SECONDS, socket_timeout=_CONNECT_SECONDS
            ) as broker:
                broker.ping()
                yield broker
        except (redis.RedisError, KombuError) as error:
            raise PassingError(f"Redis of [operations.cluster] cannot be reached: {error}") from None
