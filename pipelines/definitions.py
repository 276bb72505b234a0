"""The Dagster definitions of one market. The command line and the UI both run these."""

import os
import warnings
from datetime import date
from pathlib import Path

import dagster as dg

from assets.framework.dagster_assets import build_assets
from assets.framework.graph import Graph
from assets.framework.io_manager import WarehouseIOManager
from assets.framework.specs import IO_MANAGER, Calendars
from data.market import SETTINGS_FILE, Market
from pipelines.jobs import build_jobs

MARKET_VARIABLE = "DAYCLEAR_MARKET"
SAMPLE_FOLDER = Path("dayclear-demo")

# Partitioned checks and some partition mappings are not yet marked stable in the pinned Dagster release.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def build_definitions(market: Market, until: date | None = None) -> dg.Definitions:
    graph = Graph(market)
    return dg.Definitions(
        assets=build_assets(graph, Calendars.of(market, until)),
        jobs=build_jobs(graph),
        resources={IO_MANAGER: WarehouseIOManager(market.root)},
        # A process for each step costs seconds; days run in parallel instead.
        executor=dg.in_process_executor,
    )


@dg.definitions
def definitions() -> dg.Definitions:
    """For `dagster dev`: the market that DAYCLEAR_MARKET names, or else the sample, written if it is not there."""
    folder = Path(os.environ.get(MARKET_VARIABLE) or SAMPLE_FOLDER)
    if folder == SAMPLE_FOLDER and not (folder / SETTINGS_FILE).exists():
        from data.sample.writing import write_sample

        write_sample(folder)
    return build_definitions(Market.open(folder))
