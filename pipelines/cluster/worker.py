"""A Celery worker for one market."""

import os
import socket

from data.market import Market
from pipelines.cluster.release import release
from pipelines.instance.dagster_private import ReconstructableJob
from pipelines.instance.opening import dagster_environment, open_instance
from rules.errors import DayclearError

_MOST_KB_KEPT = 2_000_000
"""A process that has grown beyond this is replaced after its run."""


def work(market: Market, jobs: int) -> None:
    """Until Ctrl-C or SIGTERM, after which it finishes the runs that it has."""
    if not market.settings.operations.cluster:
        raise DayclearError("market.toml has no [operations.cluster], so there is nothing for a worker to join")
    os.environ.update(dagster_environment(market))
    instance = open_instance(market)
    from celery.signals import task_prerun
    from dagster_celery.tasks import create_execute_job_task

    task_prerun.connect(_forget_definitions)
    app = instance.run_launcher.celery  # type: ignore[attr-defined]
    create_execute_job_task(app)
    # A run that is fetched ahead would wait here while another worker stands idle.
    app.conf.update(worker_prefetch_multiplier=1, worker_disable_prefetch=True)
    options = {
        "--hostname": f"{release()}-{os.getpid()}@{socket.gethostname()}",
        "--queues": release(),
        "--concurrency": jobs,
        "--max-memory-per-child": _MOST_KB_KEPT,
        "--loglevel": "INFO",
    }
    flags = ["--without-gossip", "--without-mingle"]
    app.worker_main(["--quiet", "worker", *flags, *(f"{name}={value}" for name, value in options.items())])


def _forget_definitions(**_: object) -> None:
    """So that each run sees the market's steps and days as they are now."""
    ReconstructableJob.get_repository_definition.cache_clear()
    ReconstructableJob.get_definition.cache_clear()
