"""The assets and their jobs: one cannot mix daily and monthly assets."""

import warnings
from datetime import date

import dagster as dg

from assets.framework.dagster_assets import build_assets
from assets.framework.graph import Graph
from assets.framework.input_events import input_reporter
from assets.framework.io_manager import WarehouseIOManager
from assets.framework.specs import INPUT_REPORTER, IO_MANAGER, LEASE, Calendars
from assets.framework.step import Step
from data.market import Market
from data.partitions import Grain
from pipelines.instance.liveness import lease_resource

JOB_NAMES: dict[Grain, str] = {"day": "settle_day", "month": "close_month"}
DAY_AHEAD_JOB = "clear_day_ahead"
BACKFILL_JOB = "backfill"
CATCH_UP_JOB = "catch_up"
_CLOSING = "Settles a month and issues it. A correction is only shown, unless the launchpad sets issue_correction."
PARENT_TAG = "dayclear/parent_run"
"""On a run that a backfill or a catch-up launched."""

# Partitioned checks and some partition mappings are not yet marked stable in the pinned Dagster release.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def asset_definitions(market: Market, until: date | None = None) -> dg.Definitions:
    """All that a run of one day or month needs."""
    graph = Graph(market)
    return dg.Definitions(
        assets=build_assets(graph, Calendars.of(market, until)),
        jobs=_jobs(graph),
        resources={
            IO_MANAGER: WarehouseIOManager(market.root),
            LEASE: lease_resource(market),
            INPUT_REPORTER: input_reporter(market.root),
        },
        # A process for each step costs seconds; days run in parallel instead.
        executor=dg.in_process_executor,
    )


def asset_keys(steps: list[Step]) -> list[dg.AssetKey]:
    return [dg.AssetKey(table.name) for step in steps for table in step.writes]


def _jobs(graph: Graph) -> list["dg.UnresolvedAssetJobDefinition"]:
    daily = [step for step in graph.steps if step.grain == "day"]
    jobs = [
        (JOB_NAMES["day"], daily, "Every daily asset of one operating day."),
        (DAY_AHEAD_JOB, [step for step in daily if step.day_ahead], "What is cleared on the day before."),
        (JOB_NAMES["month"], [step for step in graph.steps if step.grain == "month"], _CLOSING),
    ]
    return [dg.define_asset_job(name, _selection(steps), description=about) for name, steps, about in jobs if steps]


def _selection(steps: list[Step]) -> dg.AssetSelection:
    """With their blocking checks, but not the freshness checks, which are about today whatever day is run."""
    checks = [dg.AssetCheckKey(dg.AssetKey(step.name), check.__name__) for step in steps for check in step.checks]
    return dg.AssetSelection.assets(*asset_keys(steps)).without_checks() | dg.AssetSelection.checks(*checks)
