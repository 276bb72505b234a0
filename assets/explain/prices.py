"""From a settlement price down to the cap, and to published rows or to nodal prices and offers."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import polars as pl

from assets.explain.nodes import Node, place
from assets.explain.tracers import Row, list_tracer, tracer
from assets.explain.trail import Trail
from data.partitions import Partition
from data.tables.day_ahead import DA_DISPATCH, DA_PRICES
from data.tables.offers import VALID_OFFERS
from data.tables.pricing import PRICE_CAPS, SYSTEM_PRICES, UNIT_PRICES
from data.tables.real_time import RT_DISPATCH, RT_PRICES
from data.tables.units import UNITS
from rules.periods import hour_of, period_of

PRICE = "yuan/MWh"
_MEAN = "the mean of the hour's four prices, each times the cap factor"
_NODAL_TABLES = {"da": (DA_PRICES, DA_DISPATCH, "period"), "rt": (RT_PRICES, RT_DISPATCH, "interval")}


def day_of(partition: Partition, row: Row) -> Partition:
    """A monthly sheet names the day in its row."""
    return partition if partition.grain == "day" else Partition.day(row["date"])


def in_hour(rows: pl.DataFrame, hour: int) -> pl.DataFrame:
    return rows.filter(hour_of(pl.col("period")) == hour)


@tracer
def settlement_price(trail: Trail, partition: Partition, row: Row, term: str) -> Iterator[Node]:
    day, market = day_of(partition, row), term[:2]

    def periods() -> Iterator[Node]:
        for period in in_hour(trail.result(SYSTEM_PRICES, day).filter(market=market), row["hour"]).to_dicts():
            node = Node(f"period {period['period']}: system price", period["price"], PRICE, **place(period))
            if trail.market.clears:
                node.note, node.clause = "nodal prices weighted by output", "Fujian 2026, 第十二条"
                node.below, node.is_list = partial(_unit_prices, trail, day, market, period["period"]), True
            yield node

    yield _cap_factor(trail, day, market)
    yield Node(_MEAN, clause="Chongqing 2024, 三(七)1", below=periods, is_list=trail.market.clears)


@tracer
def unit_price(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    prices = in_hour(trail.result(UNIT_PRICES, day).filter(market="da", unit_id=row["unit_id"]), row["hour"])
    nodes = [_unit_price(trail, day, period, f"period {period['period']}") for period in prices.to_dicts()]
    yield _cap_factor(trail, day, "da")
    yield Node(_MEAN, below=lambda: nodes, is_list=trail.market.clears)


@list_tracer
def market_energy(trail: Trail, partition: Partition, row: Row, _term: str) -> Iterator[Node]:
    periods = in_hour(trail.result(SYSTEM_PRICES, day_of(partition, row)).filter(market="rt"), row["hour"])
    for period in periods.to_dicts():
        yield Node(f"period {period['period']}: cleared energy", period["mwh"], "MWh", **place(period))


def _cap_factor(trail: Trail, day: Partition, market: str) -> Node:
    cap = trail.result(PRICE_CAPS, day).row(by_predicate=pl.col("market") == market, named=True)
    factor = cap["factor"].normalize()
    if cap["cap"] is None:
        return Node("cap factor", factor, note="no secondary cap is set")
    files = trail.result(SYSTEM_PRICES, day).filter(market=market)["source_file"].drop_nulls()
    parts = [
        Node("the day's energy-weighted mean price", cap["mean_price"], PRICE, file=files[0] if files.len() else None),
        trail.parameter("secondary_price_cap", cap["cap"]),
    ]
    note = "the mean is within the cap" if factor == 1 else "the cap over the day's unrounded mean"
    clause = "Chongqing 2024, 三(八)2"
    return Node("cap factor", factor, note=note, clause=clause, below=lambda: parts, identity=(day, market, "cap"))


def _unit_prices(trail: Trail, day: Partition, market: str, period: int) -> Iterator[Node]:
    _, dispatch, step = _NODAL_TABLES[market]
    running = trail.result(dispatch, day).filter(_in_period(step, period), pl.col("mw") > 0)
    output = running.group_by("unit_id").agg(pl.col("mw").max()).sort("mw", "unit_id", descending=True)
    prices = trail.result(UNIT_PRICES, day).filter(market=market, period=period)
    for unit in output.join(prices, on="unit_id", maintain_order="left").to_dicts():
        yield _unit_price(trail, day, unit, f"unit {unit['unit_id']}")


def _unit_price(trail: Trail, day: Partition, price: Row, label: str) -> Node:
    if price["basis"] == "fuel_mean":
        note = "below 220 kV: the output-weighted mean of its fuel at 220 kV and above"
        return Node(f"{label}: spot price", price["price"], PRICE, note=note, clause="Fujian 2026, 第十一条")
    node = Node(f"{label}: nodal price", price["price"], PRICE, clause="Fujian 2026, 第十一条", **place(price))
    if trail.market.clears:
        node.below, node.is_list = partial(_nodal_prices, trail, day, price), True
    return node


def _nodal_prices(trail: Trail, day: Partition, price: Row) -> Iterator[Node]:
    prices, dispatch, step = _NODAL_TABLES[price["market"]]
    bus = trail.input(UNITS, SYSTEM_PRICES, day).filter(unit_id=price["unit_id"])["bus_id"][0]
    for lmp in trail.result(prices, day).filter(_in_period(step, price["period"]), bus_id=bus).to_dicts():
        output = trail.result(dispatch, day).filter(pl.col(step) == lmp[step], unit_id=lmp["set_by"] or "")
        note = f"energy {lmp['energy']}, congestion {lmp['congestion']}; set by {lmp['set_by'] or 'no single unit'}"
        offers = [node for unit, mw in output.select("unit_id", "mw").rows() for node in _offer(trail, day, unit, mw)]
        label = f"bus {bus}, {step} {lmp[step]}"
        yield Node(label, lmp["lmp"], PRICE, note=note, clause="Fujian 2026, 附录七", below=offers.copy)


def _offer(trail: Trail, day: Partition, unit_id: str, mw: Decimal) -> Iterator[Node]:
    """The segments in which the marginal unit's output lies."""
    segments = trail.result(VALID_OFFERS, day).filter(unit_id=unit_id)
    reached = segments.filter(pl.lit(mw).is_between("from_mw", "to_mw"))
    for segment in (reached if reached.height else segments.head(1)).to_dicts():
        label = f"offer of {unit_id} at {mw} MW, segment {segment['segment']}"
        yield Node(label, segment["price"], PRICE, note=segment["basis"].replace("_", " "), **place(segment))


def _in_period(step: str, period: int) -> pl.Expr:
    return (pl.col(step) if step == "period" else period_of(pl.col(step))) == period
