"""Reads a month by time-of-use band."""

import polars as pl

from assets.framework.scope import Scope
from data.tables.contracts import CONTRACT_HOURS
from rules.bands import Bands
from rules.settlement.jibei.energy import band_calendar, contracts_by_band


def is_whole_market(scope: Scope) -> bool:
    return scope.market.settings.scope == "market"


def month_calendar(scope: Scope) -> pl.DataFrame:
    """The band of every hour of the month."""
    first, last = scope.partition.first, scope.partition.last
    return band_calendar(scope.timeline(Bands, first, last), pl.date_range(first, last, eager=True).to_list())


def month_contracts(scope: Scope) -> pl.DataFrame:
    """The month's contracts by band. They are summed day by day, since a month of hours can be large."""
    calendar = month_calendar(scope)
    days = (scope.result(CONTRACT_HOURS, day) for day in scope.market.days_of(scope.partition))
    return contracts_by_band(days, calendar)
