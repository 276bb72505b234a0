"""Caps on how much one plant or one group of retailers may contract (交易限额)."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window, net_sold
from rules.errors import DayclearError
from rules.exact import MWH_PLACES, round_number
from rules.periods import HOURS
from rules.trading.parameters import RenewableShares
from rules.trading.session import FILING, IS_GENERATOR, SELLS, Session

PLANT_SELLS = IS_GENERATOR & SELLS
RETAILER_BUYS = (pl.col("role") == "retailer") & ~SELLS
RENEWABLE_PRODUCTS = ("green", "export")
DIRECT_PRODUCTS = ("thermal", "green")


def check_thermal_capability(session: Session) -> None:
    """A thermal plant contracts no more than it can generate in the month. Jibei 2024, 三(五)1."""
    held, rules = session.round, session.rules
    if rules.thermal_share_factor is None or held.product != "thermal" or held.is_daily:
        return
    for month in session.months(PLANT_SELLS):
        sold = net_sold(session.held(month).filter(product="thermal"))
        plants = _thermal_capacity(session, month, "on_grid_mw_days")
        room = {plant: rules.at_users(mw_days * HOURS) - sold.get(plant, 0) for plant, mw_days in plants.items()}
        session.refuse_beyond(PLANT_SELLS, month, room, "thermal_share_factor", "what it can generate", FILING)


def check_thermal_share(session: Session) -> None:
    """A thermal plant offers at most 1.4 times the round's scale times its share of capacity. Jibei 2024, 三(五)1.

    The share is among the thermal plants of its own area, inside or outside. An auction's scale defaults to its bids.
    """
    held, factor = session.round, session.rules.thermal_share_factor
    if factor is None or held.product != "thermal" or not held.adds_energy:
        return
    if held.scale_mwh is None and held.method == "bilateral":
        session.warnings.append("it has no scale_mwh, so plants were not held to their share of capacity")
        return
    scale = Decimal(session.standing.filter(~SELLS)["mwh"].sum()) if held.scale_mwh is None else held.scale_mwh
    window = Window(*session.orders.select(pl.col("start_date").min(), pl.col("end_date").max()).row(0))
    plants = _thermal_capacity(session, window, "rated_mw_days")
    outside = set(session.registry.ids(outside_area=True))
    areas = {side: sum(mw for plant, mw in plants.items() if (plant in outside) == side) for side in (True, False)}
    room = {plant: factor * scale * mw / areas[plant in outside] for plant, mw in plants.items()}
    limit = f"{factor} times its capacity share of {scale} MWh"
    session.refuse_beyond(PLANT_SELLS, window, room, "thermal_share_factor", limit, FILING)


def _thermal_capacity(session: Session, window: Window, measure: str) -> dict[str, Decimal]:
    units = session.registry.capacity(window, session.rules.trading_fuels.get("thermal"))
    return dict(units.group_by("participant_id").agg(pl.col(measure).sum()).iter_rows())


def check_renewable_cap(session: Session) -> None:
    """Green and export sales of a month stay within 50% or 60% of the city's mean hours, 1.3 times with a condenser.

    Jibei 2024, 三(五)2.
    """
    shares = session.rules.renewable_hour_shares
    if shares is None or session.round.product not in RENEWABLE_PRODUCTS:
        return
    if session.registry.renewable_hours.is_empty():
        session.warnings.append("registry/renewable_hours is absent, so renewables were not held to their caps")
        return
    for month in session.months(PLANT_SELLS):
        sold = net_sold(session.held(month).filter(pl.col("product").is_in(RENEWABLE_PRODUCTS)))
        caps = _renewable_caps(session, month, shares)
        room = {plant: session.rules.at_users(cap) - sold.get(plant, 0) for plant, cap in caps.items()}
        session.refuse_beyond(PLANT_SELLS, month, room, "renewable_hour_shares", "its share of mean hours", FILING)


def _renewable_caps(session: Session, month: Window, shares: RenewableShares) -> dict[str, Decimal]:
    known = session.registry.renewable_hours.filter(calendar_month=month.first.month)
    years = known.group_by("city", "fuel").agg(hours=pl.col("hours").sum(), years=pl.len())
    delivers = (pl.col("start_date") <= month.last) & (pl.col("end_date") >= month.first)
    sellers = session.standing.filter(PLANT_SELLS, delivers).unique("participant_id")
    units = session.registry.capacity(month, session.rules.trading_fuels.get(session.round.product))
    units = units.join(sellers, on="participant_id").join(years, on=["city", "fuel"], how="left")
    caps: dict[str, Decimal] = defaultdict(Decimal)
    for unit in units.sort("participant_id").iter_rows(named=True):
        if unit["hours"] is None:
            raise DayclearError(
                f"registry/renewable_hours has no {unit['fuel']} hours in month {month.first.month} for the city of "
                f"{unit['participant_id']} ({unit['city'] or 'not given in registry/traders'}); add them"
            )
        share = shares.grid_parity if unit["grid_parity"] else shares.subsidised
        share *= shares.condenser_factor if unit["condenser"] else 1
        caps[unit["participant_id"]] += unit["rated_mw_days"] * unit["hours"] * share / month.last.day / unit["years"]
    return caps


def check_retailer_groups(session: Session) -> None:
    """Retailers with a shareholder in common bid and hold at most 8% of the year's scale. Jibei 2024, 三(五)4."""
    share, scale = session.rules.retailer_group_share, session.rules.direct_trading_scale_mwh
    if share is None or scale is None or not session.round.adds_energy or session.round.product not in DIRECT_PRODUCTS:
        return
    for year in session.years(RETAILER_BUYS):
        bids = session.standing.filter(RETAILER_BUYS)
        bids = bids.with_columns(session.spreader.energy(bids, *year))
        bought = dict(bids.group_by("participant_id").agg(pl.col("mwh").sum()).iter_rows())
        contracts = session.held(year).filter(pl.col("product").is_in(DIRECT_PRODUCTS))
        _void_groups(session, bought, contracts, share * scale, "retailer_group_share")


def check_green_groups(session: Session, trades: pl.DataFrame) -> bool:
    """Such a group wins and holds at most 30% of the year's green energy, this round's included.

    True if a filing was voided, so that the round must be matched again. Jibei 2024, 三(五)4.
    """
    share, refused = session.rules.retailer_group_green_share, len(session.refusals)
    if share is None or not session.round.adds_energy or session.round.product != "green":
        return False
    for year in session.years(RETAILER_BUYS):
        won = trades.with_columns(session.spreader.energy(trades, *year))
        contracts = session.held(year).filter(product="green")
        sold = net_sold(contracts)
        market = sum(sold.get(plant, 0) for plant in session.registry.ids(IS_GENERATOR)) + Decimal(won["mwh"].sum())
        bought = dict(won.group_by("buyer_id").agg(pl.col("mwh").sum()).iter_rows())
        _void_groups(session, bought, contracts, share * market, "retailer_group_green_share")
    return len(session.refusals) > refused


def _void_groups(
    session: Session, bought: Mapping[str, Decimal], contracts: pl.DataFrame, cap: Decimal, rule: str
) -> None:
    sold, cap = net_sold(contracts), round_number(cap, MWH_PLACES)
    groups = session.registry.traders.filter(role="retailer").group_by("shareholder_group").agg("participant_id")
    for _, members in groups.iter_rows():
        total = sum(bought.get(member, 0) - sold.get(member, 0) for member in members)
        if total > cap and any(bought.get(member) for member in members):
            reason = f"the group {{shareholder_group}} would hold {total} MWh, above {cap}; its whole filing is void"
            session.refuse(session.standing.filter(pl.col("participant_id").is_in(members)), rule, reason)
