"""Where orders are, and the contracts that they have become."""

from collections.abc import Iterator

import polars as pl

from assets.framework.observations import ABSENT, nearest_with
from assets.framework.scope import Scope
from data.declaration import InputTable, ResultTable
from data.files import table_paths
from data.market import Market
from data.partitions import Grain, Partition
from data.tables.orders import DAILY_ORDERS, ORDERS
from data.tables.trading import DAILY_TRADES, TRADED_CONTRACTS, TRADES
from rules.errors import DayclearError


def has_rounds(market: Market) -> bool:
    return _has_any(market, ORDERS, "month")


def has_daily_rounds(market: Market) -> bool:
    return _has_any(market, DAILY_ORDERS, "day")


def has_orders(market: Market) -> bool:
    return has_rounds(market) or has_daily_rounds(market)


def _has_any(market: Market, table: InputTable, grain: Grain) -> bool:
    if not market.applies("forward_trading"):
        return False
    return any(table_paths(market.root, table, folder) for folder in market.folders(grain))


def has_earlier_rounds(market: Market, partition: Partition) -> bool:
    return nearest_with(market, ORDERS, Partition.month(partition.first), "earlier") != ABSENT


def without_orders(market: Market, partition: Partition) -> list[ResultTable]:
    """The results of trading that a day or month can do without, because no orders reach it."""
    month = Partition.month(partition.first)
    waived = (
        []
        if table_paths(market.root, ORDERS, month) or has_earlier_rounds(market, month)
        else [TRADED_CONTRACTS, TRADES]
    )
    return waived if table_paths(market.root, DAILY_ORDERS, partition) else [*waived, DAILY_TRADES]


def traded_for_month(scope: Scope) -> pl.DataFrame:
    """The contracts from rounds that deliver in the month."""
    return _result(scope, TRADED_CONTRACTS) if _rounds_reach(scope) else TRADED_CONTRACTS.empty()


def traded_for_day(scope: Scope) -> pl.DataFrame:
    """The contracts from rounds and from daily trading that deliver on the day."""
    monthly = traded_for_month(scope).filter(pl.col("start_date") <= scope.day, pl.col("end_date") >= scope.day)
    daily = _result(scope, DAILY_TRADES) if scope.has(DAILY_ORDERS) else DAILY_TRADES.empty()
    return pl.concat([monthly.drop("month"), daily.drop("date")])


def traded_so_far(scope: Scope) -> pl.DataFrame:
    """The trades of the rounds in this and all earlier months' folders."""
    own = _result(scope, TRADES) if _rounds_reach(scope) else TRADES.empty()
    return pl.concat([from_earlier_months(scope, TRADES), own])


def from_earlier_months(scope: Scope, table: ResultTable) -> pl.DataFrame:
    """A table of every earlier month that has orders, oldest first.

    They are up to date when the month before is, since each month of trading waits for the one before it.
    """
    return pl.concat([table.empty(), *(scope.stored(table, month) for month in sorted(_earlier_months(scope)))])


def _earlier_months(scope: Scope) -> Iterator[Partition]:
    month: Partition | None = Partition.month(scope.day)
    while month and (month := scope.nearest(ORDERS, "earlier", month)):
        if not scope.market.covers(month):
            first = Partition.month(scope.market.settings.first_day)
            raise DayclearError(f"{month.folder} has orders but lies before first_day; move them to {first.folder}")
        yield month


def _rounds_reach(scope: Scope) -> bool:
    """Looking is recorded, so a market's first orders make the days that they reach stale, and no others."""
    return scope.has(ORDERS) or scope.nearest(ORDERS, "earlier", Partition.month(scope.day)) is not None


def _result(scope: Scope, table: ResultTable) -> pl.DataFrame:
    if not scope.market.applies("forward_trading"):
        rulebook = scope.market.settings.rulebook
        raise DayclearError(f"{rulebook} has no forward trading; remove the orders, supply contracts")
    return scope.result(table)
