"""The prices at which the grid agent lists (挂牌), which it does not choose itself."""

from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window
from rules.exact import PRICE_PLACES, weighted_mean
from rules.trading.session import IS_AGENT, Session


def prescribed_price(session: Session, window: Window, earlier_prices: pl.DataFrame) -> Decimal | None:
    """None if no such price has formed. `earlier_prices` are those of the rounds before this one, in their order.

    Daily: the mean of the hour's auction and rolling trades (Chongqing 2024, 三(五)1(1)). Annual: the mean of that
    month's annual direct contracts. Otherwise the month's auction price, or the latest before it (Jibei 2024, 三(一)).
    Heating has a set price (Jibei 2024, 五1).
    """
    held = session.round
    if held.product == "heating":
        return session.rules.heating_price
    if held.term == "annual":
        direct = session.held(window).filter(~pl.col("buyer_id").is_in(session.registry.ids(IS_AGENT)))
        return mean_price(direct.filter(term="annual", kind="trade", product=held.product))
    if held.is_daily:
        return mean_price(session.book.made.filter(slot=window.slot))
    prices = earlier_prices.filter("stands", slot=window.slot, kind="trade", product=held.product)
    auctions = prices.filter(pl.col("start_date") <= window.last, term="monthly", method="auction")
    latest = auctions.sort(pl.col("start_date").dt.month_start(), "held_on", maintain_order=True)
    return latest["price"][-1] if latest.height else None


def mean_price(rows: pl.DataFrame) -> Decimal | None:
    return rows.select(weighted_mean(pl.col("price"), pl.col("mwh"), PRICE_PLACES)).item()
