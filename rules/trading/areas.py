"""The split of a year's trading between plants inside and outside the area (区内、区外)."""

from decimal import Decimal

import polars as pl

from rules.contracts.holdings import Window, sides
from rules.exact import MWH_PLACES, round_number, split
from rules.trading.caps import DIRECT_PRODUCTS
from rules.trading.session import IS_AGENT, IS_GENERATOR, Session


def within_area_ceilings(session: Session, trades: pl.DataFrame) -> pl.DataFrame:
    """The trades, cut in proportion where they would pass an area's 70% or 30% of the year's scale.

    Direct users' scale is what annual green trades inside the area leave of it; the grid agent has a scale of its own.
    Jibei 2024, 一(一) to (三).
    """
    held, share = session.round, session.rules.inside_area_share
    if share is None or not held.adds_energy or held.product not in DIRECT_PRODUCTS:
        return trades
    trades = _labelled(session, trades.with_columns(term=pl.lit(held.term), product=pl.lit(held.product)))
    counted = trades.with_row_index().filter(~pl.col("comes_first")).with_columns(year=pl.col("start_date").dt.year())
    energy = trades["mwh"].to_list()
    for (year, for_agent, is_outside), rows in counted.group_by("year", "for_agent", "is_outside", maintain_order=True):
        room = _room(session, Window.year(year), for_agent, is_outside, 1 - share if is_outside else share)
        if room is not None and rows["mwh"].sum() > room:
            for index, mwh in zip(rows["index"], split(room, rows["mwh"].to_list(), MWH_PLACES), strict=True):
                energy[index] = mwh
            buyers, area = "the grid agent" if for_agent else "direct users", "outside" if is_outside else "inside"
            session.warnings.append(
                f"trades of {buyers} with plants {area} the area were cut from {rows['mwh'].sum()} to the {room} MWh "
                f"left of {year} (inside_area_share)"
            )
    return trades.with_columns(mwh=pl.Series(energy, dtype=trades.schema["mwh"])).filter(pl.col("mwh") > 0)


def _room(session: Session, year: Window, for_agent: bool, is_outside: bool, share: Decimal) -> Decimal | None:
    scale = session.rules.grid_agent_scale_mwh if for_agent else session.rules.direct_trading_scale_mwh
    if scale is None:
        return None
    generators = session.registry.ids(IS_GENERATOR)
    contracts = sides(session.held(year).filter(pl.col("product").is_in(DIRECT_PRODUCTS)))
    sales = contracts.filter(pl.col("participant_id").is_in(generators), ~pl.col("counterparty_id").is_in(generators))
    sales = _labelled(session, sales.with_columns(seller_id="participant_id", buyer_id="counterparty_id"))
    sales = sales.filter(for_agent=for_agent)
    green = Decimal(sales.filter("comes_first")["sold_mwh"].sum())
    used = Decimal(sales.filter(~pl.col("comes_first"), is_outside=is_outside)["sold_mwh"].sum())
    return max(round_number(share * (scale - green) - used, MWH_PLACES), Decimal(0))


def _labelled(session: Session, sales: pl.DataFrame) -> pl.DataFrame:
    is_outside = pl.col("seller_id").is_in(session.registry.ids(outside_area=True))
    return sales.with_columns(
        is_outside=is_outside,
        for_agent=pl.col("buyer_id").is_in(session.registry.ids(IS_AGENT)),
        comes_first=(pl.col("term") == "annual") & (pl.col("product") == "green") & ~is_outside,
    )
