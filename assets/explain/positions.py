"""From contracts, awards, starts and the days' amounts down to their source rows."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from assets.explain.energy import days_of, hours_in, unit_period
from assets.explain.nodes import Node, place
from assets.explain.prices import in_hour
from assets.explain.tracers import Row, list_tracer, tracer
from assets.explain.trail import Trail
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS, CONTRACT_POSITIONS, CONTRACTS, SUBSTITUTION_HOURS, SUBSTITUTIONS
from data.tables.day_ahead import DA_DEMAND_AWARDS, DA_DISPATCH
from data.tables.ledgers import DAILY_LEDGER
from data.tables.offers import VALID_CURVES
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import PUBLISHED_AWARDS
from data.tables.spot import CONTRACT_AMOUNTS, DAILY_TOTALS, METERED_STARTS
from data.tables.units import UNIT_STATES, UNITS
from rules.contracts.positions import UNNAMED_PARTY, position_points
from rules.periods import clock_text

_QUARTER = "for a quarter of an hour"
_SPREAD = "spread over the hours of its slot and days"


@list_tracer
def contract_rows(trail: Trail, partition: Partition, row: Row, _term: str) -> Iterator[Node]:
    """The rows of a contract that deliver in a day or month, in the row's band or hour if it has one."""
    hours = trail.rows_of(CONTRACT_HOURS, partition, contract_id=row["contract_id"]).sort(pl.all())
    hours = hours.filter(True, **{key: row[key] for key in ("start_date", "end_date", "slot") if key in row})
    if (wanted := hours_in(trail, Partition.day(partition.first), row)) is not None:
        hours = hours.filter(pl.col("hour").is_in(wanted))
    for part in hours.unique(["start_date", "end_date", "slot"], maintain_order=True).to_dicts():
        if UNNAMED_PARTY in (part["seller_id"], part["buyer_id"]):
            yield from _position_points(trail, part)
            continue
        signed = trail.input(CONTRACTS, CONTRACT_HOURS, Partition.day(part["date"]))
        whole = signed.filter(**{key: part[key] for key in ("contract_id", "start_date", "end_date", "slot")})["mwh"]
        label = "{contract_id}, {seller_id} to {buyer_id}, {start_date} to {end_date}, slot {slot}".format_map(part)
        note = _SPREAD if whole.len() else f"traded; {_SPREAD}"
        yield Node(label, whole.first(), "MWh", note=note, **place(part))


def _position_points(trail: Trail, stretch: Row) -> Iterator[Node]:
    day = Partition.day(stretch["date"])
    points = position_points(*(trail.input(table, CONTRACT_HOURS, day) for table in (CONTRACT_POSITIONS, PARTICIPANTS)))
    first, last = stretch["slot"].split("-")
    for point in points.filter(contract_id=stretch["contract_id"]).sort("start").to_dicts():
        start, end = clock_text(point["start"]), clock_text(point["end"])
        if first <= start < last:
            yield Node(f"position of {day}, {start} to {end}", point["mwh"], "MWh", **place(point))


@list_tracer
def days_exports(trail: Trail, month: Partition, row: Row, term: str) -> Iterator[Node]:
    def contracts(day: Partition) -> Iterator[Node]:
        is_party = pl.any_horizontal(pl.col("seller_id", "buyer_id") == row["participant_id"])
        rows = trail.result(CONTRACT_HOURS, day).filter(is_party, product="export")
        for part in rows.group_by("contract_id", "source_file", "source_row").agg(pl.sum("mwh")).to_dicts():
            yield Node(f"contract {part['contract_id']}", part["mwh"], "MWh", **place(part))

    for day in days_of(trail, month, row, term):
        yield Node(str(day["date"]), day[term], "MWh", below=partial(contracts, Partition.day(day["date"])))


@list_tracer
def substitution(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    rows = trail.input(SUBSTITUTIONS, SUBSTITUTION_HOURS, day).filter(participant_id=row["participant_id"])
    for part in rows.to_dicts():
        label = "{start_date} to {end_date}, slot {slot}".format_map(part)
        yield Node(label, part["mwh"], "MWh", note=_SPREAD, **place(part))


@tracer
def generation_award(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    if trail.market.clears:
        periods = trail.result(DA_DISPATCH, day).filter(unit_id=row["unit_id"])
        return _cleared_periods(trail, day, in_hour(periods, row["hour"]), row["unit_id"])
    own = _published(trail, day, row)
    named = own.filter(pl.col("unit_id") == row["unit_id"]) if row["unit_id"] else own.clear()
    return _published_periods(named if named.height else own.filter(pl.col("unit_id").is_null()))


@tracer
def demand_award(trail: Trail, day: Partition, row: Row, term: str) -> Iterator[Node]:
    if not row[term]:
        return iter(())
    if trail.market.clears:
        periods = trail.result(DA_DEMAND_AWARDS, day).filter(participant_id=row["participant_id"])
        return _cleared_periods(trail, day, in_hour(periods, row["hour"]), row["participant_id"])
    return _published_periods(_published(trail, day, row).filter(pl.col("unit_id").is_null()))


@tracer
def start(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    """A start by award, as the workings of release 0.1 hold it, and the state that the day began with."""
    unit, period = row["unit_id"], row["period"]
    if trail.market.clears:
        yield from _cleared_periods(
            trail, day, trail.result(DA_DISPATCH, day).filter(unit_id=unit, period=period), unit
        )
    else:
        yield from _published_periods(
            trail.input(PUBLISHED_AWARDS, DAILY_LEDGER, day).filter(unit_id=unit, period=period)
        )
    reader = DA_DISPATCH if trail.market.clears else DAILY_LEDGER
    states = trail.input(UNIT_STATES, reader, day).filter(unit_id=unit)
    if states.is_empty() and day.first == trail.market.settings.first_day:
        states = trail.input(UNITS, reader, day).filter(unit_id=unit).drop_nulls("initial_on")
    for state in states.to_dicts():
        yield Node(
            f"{'on' if state['initial_on'] else 'off'} at 00:00, for", state["initial_hours"], "h", **place(state)
        )
    yield from _start_thresholds(trail, day)


@tracer
def metered_start(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    """The meters where the unit's output rose, and where it last ran or else its stated state."""
    unit = row["unit_id"]
    found = trail.result(METERED_STARTS, day).filter(unit_id=unit, period=row["period"])
    owner = trail.input(UNITS, DAILY_LEDGER, day).filter(unit_id=unit)["participant_id"][0]
    yield unit_period(trail, day, owner, unit, row["period"], "first output")
    for each in found.to_dicts():
        if each["ran_on"]:
            yield unit_period(trail, Partition.day(each["ran_on"]), owner, unit, each["ran_in_period"], "last output")
        elif each["state_file"]:
            yield Node(
                "its stated state at 00:00, where the meters end", file=each["state_file"], row=each["state_row"]
            )
        else:
            yield Node("no earlier output is metered, so it had been off for at least this long")
    yield from _start_thresholds(trail, day)


@list_tracer
def days_sales(trail: Trail, _month: Partition, row: Row, term: str) -> list[Node]:
    """The contract hours that a participant sold on a day."""
    return trail.terms(Partition.day(row["date"]), CONTRACT_AMOUNTS.name, term, seller_id=row["participant_id"])


@list_tracer
def daily_amounts(trail: Trail, month: Partition, row: Row, term: str) -> Iterator[Node]:
    """A daily item's month, day by day."""
    who, item = row["participant_id"], row["item"]

    def hours(day: Partition) -> Iterator[Node]:
        if term == "yuan":
            yield from trail.item(day, who, item).below()
            return
        for hour, mwh in trail.lines(day).filter(participant_id=who, item=item).select("hour", "mwh").iter_rows():
            yield Node(f"hour {hour}", mwh, "MWh", below=trail.item(day, who, item, hour).below)

    for total in trail.rows_of(DAILY_TOTALS, month, participant_id=who).filter(item=item).to_dicts():
        day = Partition.day(total["date"])
        note = total["lacks"] and f"needs {total['lacks']}"
        yield Node(
            day.key,
            total[term],
            "yuan" if term == "yuan" else "MWh",
            note=note,
            below=partial(hours, day),
            is_list=True,
        )


def _start_thresholds(trail: Trail, day: Partition) -> Iterator[Node]:
    for name in ("warm_start_from_hours", "cold_start_after_hours"):
        yield trail.parameter(name, trail.market.rulebook.parameters[name].on(day.first))


def _published(trail: Trail, day: Partition, row: Row) -> pl.DataFrame:
    awards = trail.input(PUBLISHED_AWARDS, DAILY_LEDGER, day)
    return in_hour(awards.filter(participant_id=row["participant_id"]), row["hour"])


def _published_periods(periods: pl.DataFrame) -> Iterator[Node]:
    for period in periods.sort("period").to_dicts():
        yield Node(f"period {period['period']}", period["mw"], "MW", note=_QUARTER, **place(period))


def _cleared_periods(trail: Trail, day: Partition, periods: pl.DataFrame, filer_id: str) -> Iterator[Node]:
    """Each with the curve that was filed for it, if any; an offering unit's output is the clearing's own result."""
    curves = trail.result(VALID_CURVES, day).filter(filer_id=filer_id)
    for period in periods.to_dicts():
        filed = [
            Node(f"filed in {curve['curve']}", curve["mw"], "MW", **place(curve))
            for curve in curves.filter(period=period["period"]).to_dicts()
        ]
        note = f"cleared day-ahead, {_QUARTER}"
        yield Node(f"period {period['period']}", period["mw"], "MW", note=note, below=filed.copy)
