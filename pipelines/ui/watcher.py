"""Keeps what the UI shows in step with `dayclear status`, with or without the schedules and sensors."""

import logging
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg

from assets.framework.attempts import file_stamps, fingerprint
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.input_events import report_inputs
from data.market import SETTINGS_FILE, Market
from data.storage.register import Issue
from pipelines.inspection.status import StageStatus, market_status
from pipelines.instance.liveness import UNFINISHED
from pipelines.ui.history_gaps import report_stored_results
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
_WATCHED = ("registry/**/*", "days/**/*", "months/**/*", ".dayclear/warehouse.duckdb*", ".dayclear/parquet/*/*/*.json")
_PAUSE_SECONDS = 1
_FIRST_LOOK_SECONDS = 20
_MOST_REASONS = 10


@dataclass(frozen=True)
class View:
    """The market at one moment."""

    market: Market | None = None
    statuses: list[StageStatus] = field(default_factory=list)
    results: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """By table and stored partition: why it is stale, or None."""
    issued: set[Issue] = field(default_factory=set)
    fault: str | None = None


class Watcher(threading.Thread):
    """Looks in the background, since a request must not wait for the store while a long commit holds it."""

    def __init__(self, root: Path, instance: dg.DagsterInstance) -> None:
        super().__init__(daemon=True)
        self.root, self._instance = root, instance
        self._view, self._has_looked = View(fault="the market's files are still being read"), threading.Event()

    @property
    def view(self) -> View:
        self._has_looked.wait(_FIRST_LOOK_SECONDS)
        self._has_looked.set()  # Only the first requests wait.
        return self._view

    def is_missing(self, asset: str, partition: str) -> bool:
        results = self.view.results
        return asset in results and partition not in results[asset]

    def reasons(self, asset: str, partition: str | None) -> dict[str, str]:
        stored = self.view.results.get(asset, {})
        stale = [(at, why) for at, why in stored.items() if why and partition in (None, at)]
        return {at: f"{at}: {why}" for at, why in sorted(stale)[:_MOST_REASONS]}

    def run(self) -> None:
        seen = None
        while True:
            start = time.monotonic()
            try:
                if (mark := self._mark()) != seen:
                    self._look()
                    seen = mark
            except Exception as error:  # The UI must outlive a broken market.toml or store, and say so.
                self._view, seen = View(fault=str(error)), None
                self._has_looked.set()
                if not isinstance(error, DayclearError | OSError):
                    log.exception("the market could not be looked at")
            # A large market is looked at less often, so that this never takes more than a part of one core.
            time.sleep(max(_PAUSE_SECONDS, 2 * (time.monotonic() - start)))

    def _mark(self) -> str:
        paths = [self.root / SETTINGS_FILE, *(path for pattern in _WATCHED for path in self.root.glob(pattern))]
        return fingerprint(file_stamps(self.root, paths), self._instance.get_runs_count(), self._is_running())

    def _is_running(self) -> bool:
        return bool(self._instance.get_run_ids(dg.RunsFilter(statuses=UNFINISHED), limit=1))

    def _look(self) -> None:
        market = Market.open(self.root)
        freshness = Freshness(graph := Graph(market))
        statuses = market_status(market, freshness=freshness)
        results: dict[str, dict[str, str | None]] = {table.name: {} for table in graph.writer}
        steps = {step.name: step for step in graph.steps}
        for name, partition in freshness.records:
            for table in steps[name].writes if name in steps else ():
                results[table.name][partition.key] = freshness.first_cause(Task(steps[name], partition))
        self._view = View(market, statuses, results, market.register.stored())
        self._has_looked.set()
        if not self._is_running():  # A run reports its own.
            report_inputs(self._instance, graph, sorted({status.partition for status in statuses}))
            report_stored_results(self._instance, freshness)
