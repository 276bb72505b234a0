"""Daily trading, for the hours of one operating day."""

from datetime import date, timedelta

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.trading.exchange import TRADING_INPUTS, Exchange, workdays
from assets.trading.sources import has_daily_rounds, traded_for_month, without_orders
from data.tables.orders import ORDERS
from data.tables.trading import DAILY_ORDER_RESULTS, DAILY_ROUND_PRICES, DAILY_TRADES, ROUND_PRICES, TRADED_CONTRACTS
from rules.errors import Finding, refuse
from rules.trading.audit import trade_faults
from rules.trading.parameters import TradingRules
from rules.trading.rounds import DAILY_METHODS, Round, order_faults

RESULTS = (DAILY_TRADES, DAILY_ROUND_PRICES, DAILY_ORDER_RESULTS)


@step(
    stage="contracts",
    writes=RESULTS,
    clauses=("Chongqing 2024, 三(五)1", "Jibei 2024, 三(一)4"),
    reads=(TRADED_CONTRACTS, *TRADING_INPUTS),
    waives=without_orders,
    when=has_daily_rounds,
)
def daily_trades(scope: Scope, daily_orders: pl.DataFrame) -> Outcome:
    """Daily trading (日交易) of this day's hours: a call auction, rolling matching, then the grid agent's listings.
    Anyone may buy or sell, within its price range, its net contract position and its on-grid capacity."""
    if daily_orders.is_empty():
        return Outcome({table: table.empty() for table in RESULTS})
    refuse(daily_orders_can_be_understood(scope, daily_orders))
    orders, held_on = _as_orders(daily_orders, scope.day), _last_trading_day(scope)
    exchange = Exchange(scope, "daily_orders", traded_for_month(scope), ROUND_PRICES.empty())
    for method in DAILY_METHODS:
        exchange.hold(Round(method, "daily", method, held_on), orders.filter(method=method))
    return exchange.outcome(RESULTS)


@daily_trades.check
def daily_trades_keep_to_their_orders(daily_trades: pl.DataFrame, daily_order_results: pl.DataFrame) -> list[str]:
    """Every trade joins two orders that stood, at no worse than their limits and for no more than their energy."""
    return trade_faults(daily_trades, daily_order_results)


@daily_trades.screen
def daily_orders_can_be_understood(scope: Scope, daily_orders: pl.DataFrame) -> list[Finding]:
    return order_faults(_as_orders(daily_orders, scope.day), "daily_orders")


def _as_orders(daily_orders: pl.DataFrame, day: date) -> pl.DataFrame:
    orders = daily_orders.with_columns(round_id="method", start_date=day, end_date=day, attempt=pl.lit(1, pl.Int32))
    return pl.concat([ORDERS.empty(), orders], how="diagonal")


def _last_trading_day(scope: Scope) -> date:
    """D-3, or the last working day before it."""
    day = scope.day - timedelta(scope.parameters(TradingRules).daily_trading_lead_days)
    while not workdays(scope, day, day):
        day -= timedelta(1)
    return day
