"""Reads what several of spot settlement's steps share."""

import polars as pl

from assets.framework.scope import Scope
from data.market import Market
from data.partitions import Partition
from data.tables.units import UNITS
from rules.clearing.trial import Trial


def is_dispatch_only(market: Market, day: Partition) -> bool:
    return market.rulebook.read(Trial, day.first).dispatch_only


def units_of(scope: Scope, partition: Partition | None = None) -> pl.DataFrame:
    """A market of buyers alone needs no registry of units."""
    units = scope.find(UNITS, partition)
    return UNITS.empty() if units is None else units
