"""The market's persistent Dagster instance, shared by the command line and the UI."""

from pathlib import Path

import dagster as dg
from filelock import FileLock

from data.market import Market

_DEFAULT_CONFIG = "telemetry:\n  enabled: false\n"


def instance_folder(market: Market) -> Path:
    return market.home / "dagster"


def open_instance(market: Market) -> dg.DagsterInstance:
    folder = instance_folder(market)
    folder.mkdir(parents=True, exist_ok=True)
    # Two processes that create the instance's tables at once would collide.
    with FileLock(folder / "setup.lock"):
        if not (folder / "dagster.yaml").exists():
            (folder / "dagster.yaml").write_text(_DEFAULT_CONFIG)
        instance = dg.DagsterInstance.from_config(str(folder))
        for storage in ("run_storage", "event_log_storage", "schedule_storage"):
            getattr(instance, storage)
    return instance
