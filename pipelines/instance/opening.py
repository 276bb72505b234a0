"""The market's persistent Dagster instance, shared by the command line, the UI and the workers."""

import json
from pathlib import Path
from typing import Any

import dagster as dg

from data.market import Market
from data.storage.durable import replace_text
from data.storage.locks import locked
from pipelines.instance.cluster_settings import cluster_configuration
from pipelines.instance.dagster_private import InstanceRef, NoOpComputeLogManager

MARKET_VARIABLE = "DAYCLEAR_MARKET"
LOCATION = "dayclear"
"""The name of the code location, as in workspace.yaml."""
SESSION_VARIABLE = "DAYCLEAR_SESSION"
"""Set by `dayclear ui`, to a new value at each start."""
_HEADING = "# Written from market.toml at every start; changes made here are lost.\n"
_TICK_DAYS = {"skipped": 2, "failure": 30, "success": 30}


def instance_folder(market: Market) -> Path:
    return market.home / "dagster"


def dagster_environment(market: Market) -> dict[str, str]:
    """By which Dagster's own processes find the market and its instance."""
    return {MARKET_VARIABLE: str(market.root), "DAGSTER_HOME": str(instance_folder(market))}


def open_instance(market: Market) -> dg.DagsterInstance:
    folder = instance_folder(market)
    configuration = _configuration(market)
    path, text = folder / "dagster.yaml", _HEADING + json.dumps(configuration, indent=2, ensure_ascii=False)
    # Two processes that create the instance's tables at once would collide.
    with locked(folder / "setup.lock"):
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            replace_text(path, text)
        return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(folder), overrides=_as_imported(configuration)))


def _as_imported(setting: Any) -> Any:
    """Beside a user's own `data.py`, this process knows the product's modules by longer names; see `dayclear.aside`."""
    if not isinstance(setting, dict):
        return setting
    if setting.get("module", "").startswith("pipelines."):
        return setting | {"module": __name__.removesuffix("pipelines.instance.opening") + setting["module"]}
    return {name: _as_imported(value) for name, value in setting.items()}


def _configuration(market: Market) -> dict[str, Any]:
    history = {"base_dir": str(instance_folder(market) / "sqlite")}
    configuration = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "storage": {"custom": {"module": "pipelines.history", "class": "History", "config": history}},
        # Capturing a run's output takes two more processes; what a step has to say is in its events.
        "compute_logs": {"module": NoOpComputeLogManager.__module__, "class": NoOpComputeLogManager.__name__},
        # Two places more, so that a backfill never keeps the sensor or a schedule waiting for long.
        "run_queue": {"max_concurrent_runs": market.settings.operations.jobs + 2, "dequeue_interval_seconds": 1},
        "sensors": {"use_threads": True, "num_workers": 3},
        "retention": {"sensor": {"purge_after_days": _TICK_DAYS}},
    }
    if not market.settings.operations.cluster:
        return configuration
    return configuration | cluster_configuration(market)
