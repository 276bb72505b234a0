"""Holds a round: checks its orders, matches them, and decides whether the result stands."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window
from rules.exact import MWH_PLACES, PRICE_PLACES
from rules.trading import admission, bands, caps, positions
from rules.trading.areas import within_area_ceilings
from rules.trading.listing_prices import mean_price, prescribed_price
from rules.trading.matching import Fill, Order, call_auction, rolling_match, take_listing
from rules.trading.parameters import PriceCheck
from rules.trading.rounds import GOODS
from rules.trading.session import Session

CHECKS = (
    admission.check_method,
    admission.check_round_day,
    admission.check_daily_filing_day,
    admission.check_delivery,
    admission.check_parties,
    admission.check_market_entry,
    admission.check_idle_retailers,
    admission.check_sides,
    admission.check_grid_agent,
    bands.check_flat_price,
    bands.check_price_range,
    bands.check_flat_only,
    bands.check_band_ratios,
    bands.check_band_shares,
    positions.check_demand,
    positions.check_adjusted_contract,
    positions.check_holdings,
    bands.check_shares_after_buy_back,
    positions.check_daily_positions,
    caps.check_retailer_groups,
    caps.check_thermal_share,
    caps.check_thermal_capability,
    caps.check_renewable_cap,
)
_TRADE_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("start_date", "end_date"), pl.Date()),
        **dict.fromkeys(("slot", "sell_order_id", "seller_id", "buy_order_id", "buyer_id"), pl.String()),
        "mwh": pl.Decimal(18, MWH_PLACES),
        "price": pl.Decimal(18, PRICE_PLACES),
    }
)


@dataclass(frozen=True)
class Attempt:
    number: int
    session: Session
    trades: pl.DataFrame
    weighted_price: Decimal | None = None
    void: str | None = None
    """Why its trades do not stand."""


def hold_round(whole: Session, earlier_prices: pl.DataFrame) -> list[Attempt]:
    """Every attempt that has orders, of which at most one stands.

    A monthly or intra-month thermal auction stands only if its weighted price is near the reference, which from the
    second attempt on is the price of the attempt before. Jibei 2024, 三(六)1.
    """
    check = _price_check(whole)
    most = check.attempts if check else 1
    attempts: list[Attempt] = []
    is_concluded = False
    for (number,), orders in whole.orders.sort("attempt").group_by("attempt", maintain_order=True):
        session = replace(whole, orders=orders, refusals={}, warnings=[])
        if is_concluded or number > most or number != len(attempts) + 1:
            why = "an earlier one stands" if is_concluded else f"they count from 1 to at most {most} without a gap"
            rule = "auction_price_check" if check else "round_methods"
            session.refuse(orders, rule, f"there is no attempt {number}: {why}")
            attempts.append(Attempt(number, session, pl.DataFrame(schema=_TRADE_SCHEMA)))
            continue
        trades = _checked_trades(session, earlier_prices)
        price = mean_price(trades)
        if check and price is not None and abs(price - check.reference) > check.tolerance:
            void = f"the weighted price {price} is more than {check.tolerance} from {check.reference}"
            attempts.append(Attempt(number, session, trades, price, void))
            check = check.model_copy(update={"reference": price})
            continue
        attempts.append(Attempt(number, session, within_area_ceilings(session, trades), price))
        is_concluded = price is not None
    return attempts


def _price_check(session: Session) -> PriceCheck | None:
    held = session.round
    is_thermal_auction = (held.product, held.kind, held.method) == ("thermal", "trade", "auction")
    return session.rules.auction_price_check if is_thermal_auction and held.term in ("monthly", "intra_month") else None


def _checked_trades(session: Session, earlier_prices: pl.DataFrame) -> pl.DataFrame:
    for check in CHECKS:
        check(session)
    trades = _matched(session, earlier_prices)
    while caps.check_green_groups(session, trades):
        trades = _matched(session, earlier_prices)
    return trades


def _matched(session: Session, earlier_prices: pl.DataFrame) -> pl.DataFrame:
    trades = []
    for goods, rows in session.standing.sort(GOODS, maintain_order=True).group_by(GOODS, maintain_order=True):
        orders = [Order(*row) for row in rows.select(list(Order.__dataclass_fields__)).iter_rows()]
        match session.round.method:
            case "auction":
                fills = call_auction(orders, session.rules.marginal_price_split)
            case "rolling":
                fills = rolling_match(orders)
            case "listing":
                fills = _listings(session, Window(*goods), orders, rows["listing_id"].to_list(), earlier_prices)
            case "bilateral":
                fills = _deals(orders)
        for sell, buy, mwh, price in fills:
            trades.append((*goods, sell.order_id, sell.participant_id, buy.order_id, buy.participant_id, mwh, price))
    return pl.DataFrame(trades, schema=_TRADE_SCHEMA, orient="row")


def _deals(orders: list[Order]) -> list[Fill]:
    """双边协商: a deal that both its parties may make trades as agreed."""
    buyers = {order.order_id: order for order in orders if order.side == "buy"}
    sellers = [order for order in orders if order.side == "sell"]
    return [Fill(sell, buyers[sell.order_id], sell.mwh, sell.price) for sell in sellers if sell.price is not None]


def _listings(
    session: Session, window: Window, orders: list[Order], taken: list[str | None], earlier_prices: pl.DataFrame
) -> list[Fill]:
    takers = defaultdict(list)
    for order, listing_id in zip(orders, taken, strict=True):
        takers[listing_id].append(order)
    fills = []
    for listing in takers[None]:
        price = prescribed_price(session, window, earlier_prices) if listing.price is None else listing.price
        if price is None:
            unpriced = session.orders.filter(order_id=listing.order_id)
            session.refuse(unpriced, "grid_agent_methods", f"no price has formed for {window} at which to list")
        else:
            fills += take_listing(listing, price, takers[listing.order_id])
    return fills
