"""The Dagster definitions of one market. The command line and the UI both run these."""

import os
from pathlib import Path

import dagster as dg

from data.market import SETTINGS_FILE, Market
from pipelines.automation.definitions import automation_definitions
from pipelines.instance.opening import MARKET_VARIABLE
from pipelines.running.asset_jobs import asset_definitions


def build_definitions(market: Market) -> dg.Definitions:
    return dg.Definitions.merge(asset_definitions(market), automation_definitions(market))


@dg.definitions
def definitions() -> dg.Definitions:
    """The market that DAYCLEAR_MARKET names, or else the sample, written if it is not there."""
    if folder := os.environ.get(MARKET_VARIABLE):
        return build_definitions(Market.open(folder))
    return build_definitions(Market.open(_sample()))


def _sample() -> Path:
    from data.sample.writing import DEFAULT_RULEBOOK, default_folder
    from pipelines.starting.sample import prepare_sample

    folder = default_folder()
    if not (folder / SETTINGS_FILE).exists():
        prepare_sample(folder, DEFAULT_RULEBOOK, None, None, False)
    return folder
