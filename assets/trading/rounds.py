"""Annual, multi-month, monthly, ten-day and intra-month rounds."""

from dataclasses import replace

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.trading.exchange import TRADING_INPUTS, Exchange
from assets.trading.sources import from_earlier_months, has_earlier_rounds, has_rounds
from data.partitions import Partition
from data.tables.orders import ORDERS
from data.tables.trading import ORDER_RESULTS, ROUND_PRICES, TRADED_CONTRACTS, TRADES
from rules.errors import Finding, findings_at, refuse
from rules.trading.audit import trade_faults
from rules.trading.rounds import order_faults, rounds_in_order


@step(
    stage="contracts",
    writes=(TRADES, ROUND_PRICES, ORDER_RESULTS, TRADED_CONTRACTS),
    clauses=("Jibei 2024, 一 to 三", "Chongqing 2024, 三(五)1"),
    reads=TRADING_INPUTS,
    previous=(TRADES,),
    waives=lambda market, month: () if has_earlier_rounds(market, month) else (TRADES,),
    when=has_rounds,
)
def trades(scope: Scope, trading_rounds: pl.DataFrame, orders: pl.DataFrame, declared_demand: pl.DataFrame) -> Outcome:
    """Forward trading (中长期交易): the rounds in this month's folder, in the order in which they were held. Orders
    are checked against prices, bands, caps and the contracts that stand; those that pass meet by call auction, rolling
    matching, listing or bilateral deal. Each trade is a contract, and each refused order is given its clause."""
    refuse(orders_can_be_understood(scope, trading_rounds, orders, declared_demand))
    month, earlier = scope.partition, from_earlier_months(scope, TRADES)
    if scope.nearest(ORDERS, "earlier", month):
        scope.result(TRADES, month.previous)
    exchange = Exchange(scope, "orders", earlier, from_earlier_months(scope, ROUND_PRICES))
    for held in rounds_in_order(trading_rounds):
        exchange.hold(held, orders.filter(round_id=held.round_id), declared_demand.filter(round_id=held.round_id))
    outcome = exchange.outcome((TRADES, ROUND_PRICES, ORDER_RESULTS))
    traded = pl.concat([earlier, exchange.book.made], how="diagonal_relaxed")
    delivering = traded.filter(pl.col("start_date") <= month.last, pl.col("end_date") >= month.first)
    return replace(outcome, tables={**outcome.tables, TRADED_CONTRACTS: delivering})


@trades.check
def trades_keep_to_their_orders(trades: pl.DataFrame, order_results: pl.DataFrame) -> list[str]:
    """Every trade joins two orders that stood, at no worse than their limits and for no more than their energy."""
    return trade_faults(trades, order_results)


@trades.screen
def orders_can_be_understood(
    scope: Scope, trading_rounds: pl.DataFrame, orders: pl.DataFrame, declared_demand: pl.DataFrame
) -> list[Finding]:
    month = Partition.month(scope.day)
    findings = order_faults(
        orders.join(trading_rounds.select("round_id", "method"), on="round_id", how="left"), "orders"
    )
    if scope.market.covers(month.previous):
        message = "order {order_id} delivers from {start_date}; move its round to the folder of that month"
        findings += findings_at(orders.filter(pl.col("start_date") < month.first), "orders", "start_date", message)
    strays = declared_demand.join(trading_rounds, on="round_id", how="anti")
    return findings + findings_at(strays, "declared_demand", "round_id", "trading_rounds has no round {round_id}")
