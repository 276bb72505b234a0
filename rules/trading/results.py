"""What a round publishes (交易结果): its trades as contracts, its prices, and what became of each order."""

from collections.abc import Callable

import polars as pl

from rules.exact import PRICE_PLACES, weighted_mean
from rules.trading.clearing import Attempt
from rules.trading.rounds import GOODS, Round

_PRICE = pl.Decimal(18, PRICE_PLACES)


def contracts_of(attempt: Attempt, prefix: str) -> pl.DataFrame:
    """A contract for each trade that stands, which points at the row of the seller's order. Jibei 2024, 三(七)."""
    held, orders = attempt.session.round, attempt.session.orders
    sells = orders.select("source_file", "source_row", "environmental_value", sell_order_id="order_id")
    buys = orders.select(buy_order_id="order_id", buyers_value="environmental_value")
    trades = attempt.trades.clear() if attempt.void else attempt.trades
    trades = trades.join(sells, on="sell_order_id", maintain_order="left")
    number = pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(4)
    return trades.join(buys, on="buy_order_id", maintain_order="left").with_columns(
        *_about(held),
        contract_id=pl.lit(f"{prefix}-{held.round_id}-") + number,
        signed_on=pl.lit(held.held_on),
        environmental_value=pl.coalesce("environmental_value", "buyers_value"),
    )


def prices_of(attempt: Attempt) -> pl.DataFrame:
    """The energy and mean price of each range and slot; those of a void attempt are published too."""
    mwh = pl.col("mwh")
    prices = attempt.trades.group_by(GOODS).agg(mwh.sum(), price=weighted_mean(pl.col("price"), mwh, PRICE_PLACES))
    return prices.with_columns(
        *_about(attempt.session.round),
        held_on=pl.lit(attempt.session.round.held_on),
        attempt=pl.lit(attempt.number),
        weighted_price=pl.lit(attempt.weighted_price, _PRICE),
        stands=pl.lit(attempt.void is None),
    )


def outcomes_of(attempt: Attempt, clause_of: Callable[[str], str]) -> pl.DataFrame:
    """Every order with what it traded, or the rule and clause by which it was refused."""
    session = attempt.session
    refusals = [(order, rule, clause_of(rule), reason) for order, (rule, reason) in session.refusals.items()]
    refused = pl.DataFrame(refusals, dict.fromkeys(("order_id", "rule", "clause", "reason"), pl.String), orient="row")
    orders = session.orders.join(refused, on="order_id", how="left")
    orders = orders.join(
        _traded_by_order(attempt.trades.clear() if attempt.void else attempt.trades), on="order_id", how="left"
    )
    traded = pl.col("traded_mwh").fill_null(0)
    status = (
        pl.when(pl.col("rule").is_not_null())
        .then(pl.lit("refused"))
        .when(pl.lit(attempt.void is not None))
        .then(pl.lit("void"))
        .when(traded == 0)
        .then(pl.lit("unfilled"))
        .when(traded < pl.col("mwh"))
        .then(pl.lit("partly_filled"))
        .otherwise(pl.lit("filled"))
    )
    orders = orders.with_columns(traded, status=status)
    if attempt.void:
        void = {"rule": "auction_price_check", "clause": clause_of("auction_price_check"), "reason": attempt.void}
        orders = orders.with_columns(pl.col(name).fill_null(text) for name, text in void.items())
    return orders


def _traded_by_order(trades: pl.DataFrame) -> pl.DataFrame:
    """A bilateral deal is one order on both sides of its trade, and counts once."""
    buys = trades.filter(pl.col("buy_order_id") != pl.col("sell_order_id")).select("mwh", order_id="buy_order_id")
    sells = trades.select("mwh", order_id="sell_order_id")
    return pl.concat([sells, buys]).group_by("order_id").agg(traded_mwh=pl.col("mwh").sum())


def _about(held: Round) -> list[pl.Expr]:
    facts = {"round_id": held.round_id, "method": held.method, "product": held.product, "term": held.term}
    return [pl.lit(value).alias(name) for name, value in (facts | {"kind": held.contract_kind}).items()]
