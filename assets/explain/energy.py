"""From settled energy down to days, hours, meters, the fitting method and the rows of the meter files."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from assets.explain.nodes import Node
from assets.explain.tracers import Row, list_tracer
from assets.explain.trail import Trail
from assets.metering_trace import PeriodSource, meter_sources
from data.partitions import Partition
from data.tables.metering import PARTICIPANT_ENERGY, UNIT_ENERGY
from data.tables.spot import DAILY_ENERGY, FORWARD_ENERGY
from rules.bands import Bands
from rules.periods import PERIODS_PER_HOUR


@list_tracer
def account_energy(trail: Trail, day: Partition, row: Row, term: str) -> Iterator[Node]:
    """An account's hour: its own meters, and those of its retail users."""
    who, hour = row["participant_id"], row["hour"]
    if not row[term]:
        return
    members = trail.result(DAILY_ENERGY, day).filter(account_id=who)["participant_id"]
    if members.len() == 1:
        yield from _meters(trail, day, who, hour)
        return
    hours = trail.result(PARTICIPANT_ENERGY, day).filter(pl.col("participant_id").is_in(members.implode()), hour=hour)
    for member in hours.to_dicts():
        label = "its own meters" if member["participant_id"] == who else f"retail user {member['participant_id']}"
        yield _hour_node(trail, day, member, label)


@list_tracer
def unit_energy(trail: Trail, day: Partition, row: Row, _term: str) -> Iterator[Node]:
    return _meters(trail, day, row["participant_id"], row["hour"], row["unit_id"])


@list_tracer
def days_energy(trail: Trail, month: Partition, row: Row, term: str) -> Iterator[Node]:
    """A month's output or use, on the days on which the participant had this account and kind."""
    for day in days_of(trail, month, row, term):
        yield _day_node(trail, Partition.day(day["date"]), row["participant_id"], None, day[term], day["fitted_mwh"])


@list_tracer
def days_forward_energy(trail: Trail, month: Partition, row: Row, _term: str) -> Iterator[Node]:
    """The same without reverse meters. The hours below a day show every meter, and so are net."""
    who = row["participant_id"]
    main, forward = ("output_mwh", "mwh") if row["sells"] else ("use_mwh", "unitless_mwh")
    for day in trail.market.days_of(month):
        settled = trail.result(DAILY_ENERGY, day).filter(
            **{key: row[key] for key in ("participant_id", "account_id", "kind", "sells")}
        )
        for net in settled[main]:
            gross = trail.result(FORWARD_ENERGY, day).filter(participant_id=who)[forward]
            node = _day_node(trail, day, who, None, gross[0] if gross.len() else net, None)
            node.note = None if node.value == net else f"{net} MWh after its reverse meters"
            yield node


@list_tracer
def metered_energy(trail: Trail, partition: Partition, row: Row, _term: str) -> Iterator[Node]:
    """A participant's own meters over a day or month, in the row's band or hour if it has one."""
    who = row["participant_id"]
    hours = trail.rows_of(PARTICIPANT_ENERGY, partition, participant_id=who)
    for (date,), rows in hours.group_by("date", maintain_order=True):
        day = Partition.day(date)
        wanted = hours_in(trail, day, row)
        counted = rows if wanted is None else rows.filter(pl.col("hour").is_in(wanted))
        yield _day_node(trail, day, who, wanted, counted["mwh"].sum(), counted["fitted_mwh"].sum())


def unit_period(trail: Trail, day: Partition, owner: str, unit_id: str, period: int, label: str) -> Node:
    """A period, with the meters of its hour: the unit's, or its plant's if it has none."""
    label = f"{label}: {day}, period {period}"
    if trail.record(UNIT_ENERGY, day) is None:
        return Node(label, note=f"fitted from the files in {day.folder}; run that day to see its meters")
    own = unit_id if unit_id in trail.result(UNIT_ENERGY, day)["unit_id"] else None
    return Node(label, below=partial(_meters, trail, day, owner, (period - 1) // PERIODS_PER_HOUR + 1, own))


def days_of(trail: Trail, month: Partition, row: Row, term: str) -> list[dict[str, Any]]:
    """The rows of `daily_energy` behind a row of the month's meters, in which a column is not zero."""
    days = trail.rows_of(DAILY_ENERGY, month, participant_id=row["participant_id"])
    return days.filter(pl.col(term) != 0, **{key: row[key] for key in ("account_id", "kind", "sells")}).to_dicts()


def hours_in(trail: Trail, day: Partition, row: Row) -> list[int] | None:
    """The hours that a row's `hour` or `band` stands for on a day; None for all."""
    if row.get("hour"):
        return [row["hour"]]
    if row.get("band") in (None, "all"):
        return None
    bands = trail.market.rulebook.read(Bands, day.first).by_hour(day.first.month)
    return [hour for hour, band in enumerate(bands, 1) if band == row["band"]]


def _day_node(trail: Trail, day: Partition, who: str, hours: list[int] | None, mwh: Any, fitted: Any) -> Node:
    def below() -> Iterator[Node]:
        for hour in trail.result(PARTICIPANT_ENERGY, day).filter(participant_id=who).to_dicts():
            if hours is None or hour["hour"] in hours:
                yield _hour_node(trail, day, hour, f"hour {hour['hour']}")

    return Node(day.key, mwh, "MWh", note=_fitted(fitted), below=below, is_list=True)


def _hour_node(trail: Trail, day: Partition, hour: Row, label: str) -> Node:
    below = partial(_meters, trail, day, hour["participant_id"], hour["hour"])
    return Node(label, hour["mwh"], "MWh", note=_fitted(hour["fitted_mwh"]), below=below, is_list=True)


def _fitted(mwh: Any) -> str | None:
    return f"{mwh} MWh of it fitted" if mwh else None


def _meters(trail: Trail, day: Partition, who: str, hour: int, unit_id: str | None = None) -> Iterator[Node]:
    for meter in meter_sources(trail.market, day.first, who, hour, unit_id):
        methods = ", ".join(dict.fromkeys(period.method for period in meter.periods))
        yield Node(
            f"meter {meter.meter_id}",
            meter.kwh,
            "kWh",
            note="; ".join(part for part in (methods, meter.note) if part),
            file=meter.file,
            row=meter.row,
            below=partial(map, _period_node, meter.periods),
            identity=(day, hour, meter.meter_id, meter.kwh),
        )


def _period_node(period: PeriodSource) -> Node:
    inputs = [Node(each.label, each.value, file=each.file, row=each.row) for each in period.inputs]
    label = f"period {period.period}"
    return Node(label, period.kwh, "kWh", note=period.method, clause=period.clause, below=inputs.copy)
