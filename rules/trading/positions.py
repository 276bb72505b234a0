"""Limits that keep an order within what its party holds, can generate or has declared."""

from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window, net_sold, sides
from rules.trading.session import IS_AGENT, IS_GENERATOR, REDUCES, SELLS, Session

IS_DIRECT_USER = ~IS_GENERATOR & ~IS_AGENT


def check_demand(session: Session) -> None:
    """A user's bids in a monthly or intra-month thermal round lie within 10% of its declared demand in every slot.

    Otherwise its whole filing is void. An annual round only needs a declaration. Jibei 2024, 三(三).
    """
    held, tolerance, demand = session.round, session.rules.demand_tolerance, session.registry.demand
    is_bounded = held.product == "thermal" and held.term in ("monthly", "intra_month")
    orders = session.filed.filter(IS_DIRECT_USER)
    if tolerance is None or not held.adds_energy or orders.is_empty():
        return
    if demand.is_empty():
        if is_bounded:
            session.warnings.append("no demand is declared for it in declared_demand, so bids were not held to demand")
        return
    undeclared = orders.join(demand, on="participant_id", how="anti")
    session.refuse(undeclared, "demand_tolerance", "{participant_id} declared no demand for this round")
    if not is_bounded:
        return
    bids = orders.group_by("participant_id", "slot").agg(bid=pl.col("mwh").sum())
    slots = bids.join(demand, on=["participant_id", "slot"], how="full", coalesce=True).sort("slot")
    for user, slot, bid, declared in slots.select("participant_id", "slot", "bid", "mwh").iter_rows():
        if abs((bid or 0) - (declared or 0)) > tolerance * (declared or 0):
            fault = f"bids {bid or 0} MWh in slot {slot}, more than {tolerance:.0%} from its demand of {declared or 0}"
            reason = f"{{participant_id}} {fault}; its whole filing is void"
            session.refuse(orders.filter(participant_id=user), "demand_tolerance", reason)


def check_holdings(session: Session) -> None:
    """What is transferred or bought back in a slot is no more than is held in that slot of the month.

    Jibei 2024, 三(五)3. A bilateral buy-back or adjustment also stays within what its two parties hold with each other.
    """
    held, rule = session.round, "reductions_within_holdings"
    if held.kind == "trade" or not session.rules.reductions_within_holdings:
        return
    for window in session.months(REDUCES, by_slot=True):
        contracts = session.held(window).filter(product=held.product)
        session.refuse_beyond(REDUCES, window, _positions(session, contracts), rule, "what it holds")
        if held.method == "bilateral" and held.contract_kind != "transfer":
            pair = pl.format("{} with {}", "participant_id", "counterparty_id")
            shared = dict(sides(contracts).group_by(pair).agg(pl.col("sold_mwh").sum()).iter_rows())
            session.refuse_beyond(REDUCES & IS_GENERATOR, window, shared, rule, "what they hold", holder=pair)


def check_adjusted_contract(session: Session) -> None:
    """An adjustment changes an annual contract, so its two parties must have one. Jibei 2024, 三(一)3."""
    if session.round.kind != "adjustment":
        return
    pair = ["participant_id", "counterparty_id"]
    for year in session.years(pl.lit(True)):
        annual = sides(session.held(year).filter(term="annual", product=session.round.product))
        orders = session.standing.filter(pl.col("start_date").dt.year() == year.first.year)
        reason = "{participant_id} has no annual contract with {counterparty_id} to adjust"
        session.refuse(orders.join(annual, on=pair, how="anti"), "round_methods", reason)


def check_daily_positions(session: Session) -> None:
    """In each hour a generator sells up to its on-grid capacity, and anyone gives up no more than its net position.

    The net position is what is held less priority-generation substitution. Chongqing 2024, 三(五)1(2).
    """
    if not (session.round.is_daily and session.rules.daily_position_limits):
        return
    rule = "daily_position_limits"
    for day, hour in session.standing.select("start_date", "slot").unique(maintain_order=True).iter_rows():
        window = Window(day, day, hour)
        position, substituted = _positions(session, session.held(window)), session.registry.substituted(window)
        net = {holder: mwh - substituted.get(holder, 0) for holder, mwh in position.items()}
        session.refuse_beyond(REDUCES, window, net, rule, "its net contract position")
        plants = session.registry.capacity(window).group_by("participant_id").agg(pl.col("on_grid_mw_days").sum())
        unsold = {plant: session.rules.at_users(mw) - position.get(plant, 0) for plant, mw in plants.iter_rows()}
        session.refuse_beyond(IS_GENERATOR & SELLS, window, unsold, rule, "its on-grid capacity")


def _positions(session: Session, contracts: pl.DataFrame) -> dict[str, Decimal]:
    """What generators have sold and what everyone else has bought, net."""
    generators = set(session.registry.ids(IS_GENERATOR))
    return {holder: mwh if holder in generators else -mwh for holder, mwh in net_sold(contracts).items()}
