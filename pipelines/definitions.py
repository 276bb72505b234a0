"""The Dagster definitions of one market. The command line and the UI both run these."""

import os
import warnings
from datetime import date
from pathlib import Path

import dagster as dg

from assets.framework.dagster_assets import build_assets
from assets.framework.graph import Graph
from assets.framework.io_manager import WarehouseIOManager
from assets.framework.specs import IO_MANAGER, LEASE, Calendars
from data.market import SETTINGS_FILE, Market
from pipelines.instance import MARKET_VARIABLE
from pipelines.jobs import build_jobs
from pipelines.liveness import lease_resource

# Partitioned checks and some partition mappings are not yet marked stable in the pinned Dagster release.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def asset_definitions(market: Market, until: date | None = None) -> dg.Definitions:
    """All that a run of one day or month needs."""
    graph = Graph(market)
    return dg.Definitions(
        assets=build_assets(graph, Calendars.of(market, until)),
        jobs=build_jobs(graph),
        resources={IO_MANAGER: WarehouseIOManager(market.root), LEASE: lease_resource(market)},
        # A process for each step costs seconds; days run in parallel instead.
        executor=dg.in_process_executor,
    )


def build_definitions(market: Market) -> dg.Definitions:
    from pipelines.automation.definitions import automation_definitions

    return dg.Definitions.merge(asset_definitions(market), automation_definitions(market))


@dg.definitions
def definitions() -> dg.Definitions:
    """The market that DAYCLEAR_MARKET names, or else the sample, written if it is not there."""
    if folder := os.environ.get(MARKET_VARIABLE):
        return build_definitions(Market.open(folder))
    return build_definitions(Market.open(_sample()))


def _sample() -> Path:
    from data.sample.writing import DEFAULT_RULEBOOK, default_folder
    from pipelines.demo import prepare_sample

    folder = default_folder()
    if not (folder / SETTINGS_FILE).exists():
        prepare_sample(folder, DEFAULT_RULEBOOK, None, None, False)
    return folder
