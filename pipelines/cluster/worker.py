"""A Celery worker for one market."""

import os
import socket

from data.market import Market
from pipelines.instance import dagster_environment, open_instance
from rules.errors import DayclearError


def work(market: Market, jobs: int) -> None:
    """Until Ctrl-C or SIGTERM, after which it finishes the runs that it has."""
    if not market.settings.operations.cluster:
        raise DayclearError("market.toml has no [operations.cluster], so there is nothing for a worker to join")
    os.environ.update(dagster_environment(market))
    instance = open_instance(market)
    from dagster_celery.tasks import create_execute_job_task

    app = instance.run_launcher.celery  # type: ignore[attr-defined]
    create_execute_job_task(app)
    app.conf.update(task_acks_late=False, worker_prefetch_multiplier=1, worker_disable_prefetch=True)
    options = {
        "--hostname": f"dayclear-{os.getpid()}@{socket.gethostname()}",
        "--concurrency": jobs,
        # A new process for each run sees market.toml as it is now, and gives its memory back.
        "--max-tasks-per-child": 1,
        "--loglevel": "INFO",
    }
    flags = ["--without-gossip", "--without-mingle"]
    app.worker_main(["--quiet", "worker", *flags, *(f"{name}={value}" for name, value in options.items())])
