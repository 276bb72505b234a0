"""A participant's contract position (持仓曲线), as platforms give it: energy and mean price, with no counterparty.

Each curve becomes a contract with `UNNAMED_PARTY`, so that all that follows treats it like any other.
"""

from datetime import date

import polars as pl

from rules.contracts.holdings import sides
from rules.errors import Finding, findings_at, refuse
from rules.exact import MWH_PLACES, PRICE_PLACES, product, quotient, weighted_mean
from rules.periods import DAY_MINUTES, HOURS, PERIODS, clock_text

UNNAMED_PARTY = "_market"
TABLE = "contract_positions"
_RESOLUTIONS = (HOURS, 2 * HOURS, PERIODS)
_USUAL_SIDES = {
    **dict.fromkeys(("generator", "storage"), "sell"),
    **dict.fromkeys(("wholesale_user", "retailer", "retail_user", "grid_agent"), "buy"),
}
_CURVE = ("participant_id", "contract_id", "side")
_PLACE = ("source_file", "source_row")
_PARTIES = ("contract_id", "seller_id", "buyer_id")
_TERMS = ("price", "product", "environmental_value")
_MWH, _PERIOD, _POINTS, _SIDE = pl.col("mwh"), pl.col("period"), pl.col("points"), pl.col("side")


def position_points(positions: pl.DataFrame, participants: pl.DataFrame) -> pl.DataFrame:
    """The points that have energy, each with its contract, its parties and its `start` and `end` in minutes.

    Energy is on the participant's usual side unless `side` names one; a negative point is on the other.
    """
    usual = pl.col("kind").replace_strict(_USUAL_SIDES, default=None, return_dtype=pl.String)
    rows = positions.join(participants.select("participant_id", usual=usual), on="participant_id").sort(_PLACE)
    rows = rows.with_columns(points=pl.col("periods_per_day").fill_null(_PERIOD.max().over(_CURVE)))
    refuse(_faults(rows))
    who, unnamed = pl.col("participant_id"), pl.lit(UNNAMED_PARTY)
    sells = (pl.coalesce(_SIDE, "usual") == "sell") == (_MWH > 0)
    side = pl.when(sells).then(pl.lit("sell")).otherwise(pl.lit("buy"))
    return rows.filter(_MWH != 0).with_columns(
        name="contract_id",
        contract_id=pl.concat_str(who, "contract_id", side, separator=":", ignore_nulls=True),
        seller_id=pl.when(sells).then(who).otherwise(unnamed),
        buyer_id=pl.when(sells).then(unnamed).otherwise(who),
        mwh=_MWH.abs(),
        start=(_PERIOD - 1) * (DAY_MINUTES // _POINTS),
        end=_PERIOD * (DAY_MINUTES // _POINTS),
    )


def _faults(rows: pl.DataFrame) -> list[Finding]:
    curves = rows.group_by(_CURVE, maintain_order=True).agg(
        pl.col(*_PLACE, "usual", "points").first(),
        count=pl.len(),
        net=_MWH.sum(),
        is_even=_POINTS.n_unique() == 1,
    )
    is_whole = pl.col("is_even") & _POINTS.is_in(_RESOLUTIONS) & (pl.col("count") == _POINTS)
    is_mixed = _SIDE.is_null() & _SIDE.is_not_null().any().over("participant_id", "contract_id")
    faults = [
        (
            curves.filter(~is_whole),
            "period",
            "the position of {participant_id} has {count} points; give all 24, 48 or 96, with 0 where there is none",
        ),
        (
            curves.filter(_SIDE.is_null(), pl.col("usual").is_null()),
            "side",
            "{participant_id} may buy or sell; give the side (买卖方向) of its position",
        ),
        (
            curves.filter(is_mixed),
            "side",
            "the position of {participant_id} is given both net and by side, which would count twice; keep one",
        ),
        (
            curves.filter(_SIDE.is_null(), pl.col("net") < 0),
            "mwh",
            "the position of {participant_id} adds up to {net} MWh, and a sign does not tell who sells; "
            "give positive energy, with its side (买卖方向)",
        ),
        (
            rows.filter(_SIDE.is_not_null(), _MWH < 0),
            "mwh",
            "{mwh} is negative although the row names its side; give positive energy",
        ),
        (
            rows.filter(_MWH != 0, pl.col("price").is_null()),
            "price",
            "the position of {participant_id} has {mwh} MWh but no price; give its mean price (合同均价)",
        ),
    ]
    return [finding for found, column, fault in faults for finding in findings_at(found, TABLE, column, fault)]


def counted_twice(points: pl.DataFrame, contracts: pl.DataFrame) -> list[Finding]:
    """A curve that names no contract is the whole position, so nothing may stand beside it."""
    held = pl.concat([sides(contracts).select("participant_id", other="contract_id"), _named(points)]).unique()
    beside = points.join(held, on="participant_id").filter(pl.col("name").is_null())
    again = points.join(
        sides(contracts), left_on=["participant_id", "name"], right_on=["participant_id", "contract_id"]
    )
    faults = [
        (
            beside.sort(*_PLACE, "other"),
            "this curve is the whole position of {participant_id}, so contract {other} would count twice; "
            "remove that contract, or name this curve under contract_id if it is a further one",
        ),
        (again.sort(_PLACE), "{name} is also in registry/contracts, and would count twice; keep one of them"),
    ]
    firsts = ((found.unique(["participant_id", "name"], keep="first", maintain_order=True), f) for found, f in faults)
    return [finding for found, fault in firsts for finding in findings_at(found, TABLE, "contract_id", fault)]


def _named(points: pl.DataFrame) -> pl.DataFrame:
    return points.select("participant_id", other="name").drop_nulls()


def decompose_positions(points: pl.DataFrame, day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each contract by period, and by hour with a row for each stretch of the hour that keeps one price.

    No price is averaged, so the amounts are those of the points. A point is spread over its periods by rounding the
    running total.
    """
    parts, part = PERIODS // _POINTS, pl.col("part")
    spread = points.with_columns(part=pl.int_ranges(1, parts + 1)).explode("part")
    until, before = (quotient(product(_MWH, count), parts, MWH_PLACES) for count in (part, part - 1))
    curve = spread.select("contract_id", "price", period=(_PERIOD - 1) * parts + part, mwh=until - before)

    rows = points.sort("contract_id", "start").with_columns(hour=pl.col("start") // 60 + 1)
    stretches = rows.group_by(*_PARTIES, "hour", *_TERMS, stretch=pl.struct(_TERMS).rle_id()).agg(
        _MWH.sum(), pl.col("start", *_PLACE).first(), pl.col("end").last()
    )
    slots = [f"{clock_text(start)}-{clock_text(end)}" for start, end in stretches.select("start", "end").iter_rows()]
    return curve, _of_day(stretches, day).with_columns(slot=pl.Series(slots, dtype=pl.String))


def as_contracts(points: pl.DataFrame, day: date) -> pl.DataFrame:
    """Each curve as one contract row of the day, at its mean prices: near enough to judge orders of magnitude."""
    means = (weighted_mean(pl.col(name), _MWH, PRICE_PLACES).alias(name) for name in ("price", "environmental_value"))
    days = points.group_by(_PARTIES, maintain_order=True).agg(_MWH.sum(), *means, pl.col("product", *_PLACE).first())
    return _of_day(days, day).with_columns(slot=pl.lit("all"), input_table=pl.lit(TABLE))


def _of_day(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.with_columns(start_date=day, end_date=day, kind=pl.lit("trade"))
