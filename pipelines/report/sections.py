"""The report's figures, read from the store. A section with nothing to show is None."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from assets.framework.freshness import Freshness
from assets.framework.recorded import recorded_input
from data.declaration import InputTable
from data.market import Market
from data.partitions import Partition
from data.statements.items import all_items
from data.tables.boundary import TIES
from data.tables.participants import PARTICIPANTS
from data.tables.units import UNITS
from pipelines.report.charts import DAY_AHEAD, REAL_TIME, Line, price_chart, stack_chart, time_ticks
from pipelines.report.wording import Wording
from rules.periods import HOURS, PERIODS
from rules.ranking import PARTICULARS

MOST_ROWS = 20
MOST_PARTICIPANTS = 40
Section = dict[str, Any] | None
_MARKETS = {"da": ("day-ahead", DAY_AHEAD), "rt": ("real-time", REAL_TIME)}


@dataclass(frozen=True)
class Source:
    """The stored results of a day, or of a month's days."""

    freshness: Freshness
    partition: Partition
    wording: Wording

    @property
    def market(self) -> Market:
        return self.freshness.market

    @cached_property
    def days(self) -> list[Partition]:
        return self.market.days_of(self.partition)

    def rows(self, sql: str) -> pl.DataFrame:
        """In the query, `{span}` stands for the condition on `date`."""
        condition = f"date between '{self.days[0]}' and '{self.days[-1]}'"
        return self.market.store.query(sql.format(span=condition))

    def input(self, table: InputTable, day: Partition) -> pl.DataFrame:
        """An input as the day's results saw it."""
        records = [record for record in self.freshness.records.values() if record.partition == day]
        return recorded_input(self.market, table, day, records)

    def series(self, rows: pl.DataFrame, step: str, value: str, per_day: int) -> np.ndarray:
        """A value for each step of each day, NaN where there is none."""
        values = np.full(len(self.days) * per_day, np.nan)
        day = (rows["date"] - self.days[0].first).dt.total_days()
        values[(day * per_day + rows[step] - 1).to_numpy()] = rows[value].cast(pl.Float64).to_numpy()
        return values


def prices(source: Source) -> Section:
    cleared = source.rows("select * from system_prices where {span}")
    settled = source.rows("select * from settlement_prices where {span}")
    caps = source.rows("select *, 1 as step from price_caps where {span} order by date, market")
    if caps.is_empty():
        return None
    lines = []
    for market, (name, colour) in _MARKETS.items():
        if market in caps["market"]:
            before = source.series(cleared.filter(market=market), "period", "price", PERIODS)
            after = source.series(settled.filter(market=market), "hour", "price", HOURS)
            lines += [
                Line(f"{name} uncapped", before, colour, faint=True),
                Line(f"{name} settled", after, colour),
            ]
    cap = None if caps["cap"].is_null().all() else source.series(caps, "step", "cap", 1)
    shown = caps if len(source.days) == 1 else caps.filter(pl.col("factor") < 1)
    means = dict(
        source.rows(
            "select market, sum(price * mwh) / nullif(sum(mwh), 0) from system_prices where {span} group by 1"
        ).iter_rows()
    )
    return {"chart": price_chart(source.days, lines, source.wording, cap), "caps": shown.to_dicts(), "means": means}


def dispatch(source: Source) -> Section:
    output = source.rows("select * from da_dispatch where {span}")
    if output.is_empty():
        return None
    days = [Partition.day(day) for day in output["date"].unique()]
    units = pl.concat(source.input(UNITS, day).with_columns(date=pl.lit(day.first)) for day in days)
    ties = pl.concat(source.input(TIES, day).with_columns(date=pl.lit(day.first), fuel=pl.lit("ties")) for day in days)
    output = output.join(units.select("date", "unit_id", "fuel", "mode"), on=["date", "unit_id"])
    flows = pl.concat([rows.select("date", "period", "fuel", "mw") for rows in (output, ties)])
    by_fuel = {
        str(fuel): source.series(rows.group_by("date", "period").agg(pl.col("mw").sum()), "period", "mw", PERIODS)
        for (fuel,), rows in flows.group_by("fuel")
    }
    committed = output.filter(pl.col("mode") == "offer", ~pl.col("fuel").is_in(["wind", "solar"])).sort("unit_id")
    starts = source.rows("select * from da_starts where {span} order by date, period, unit_id")
    return {
        "chart": stack_chart(source.days, {fuel: np.nan_to_num(mw) for fuel, mw in by_fuel.items()}, source.wording),
        "units": [
            {
                "id": unit,
                "runs": _runs(source.series(rows, "period", "is_on", PERIODS) == 1),
                "mwh": rows["mw"].sum() / 4,
            }
            for (unit,), rows in committed.group_by("unit_id", maintain_order=True)
        ],
        "ticks": [(100 * position / len(source.days), label) for position, label in time_ticks(source.days)],
        "starts": starts.to_dicts(),
        "summary": source.rows("select sum(cost) as cost, max(gap) as gap from da_summary where {span}").row(
            0, named=True
        ),
    }


def _runs(on: np.ndarray) -> list[tuple[float, float]]:
    """Each stretch of being on, as its start and length in percent of the whole."""
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)) * 100 / len(on)
    return [(start, end - start) for start, end in edges.reshape(-1, 2)]


def congestion(source: Source) -> Section:
    spread = source.rows(
        "select date, period, min(lmp) as low, max(lmp) as high from da_prices where {span} group by all"
    )
    if spread.is_empty():
        return None
    limits = source.rows(
        "select kind, subject_id, outage_id, count(*) as periods, max(abs(limit_mw)) as limit_mw, "
        "max(abs(shadow_price)) as shadow_price from da_binding_limits where {span} "
        "group by all order by periods desc, 2"
    )
    slacks = source.rows(
        "select kind, subject_id, count(*) as periods, max(abs(mw)) as mw from da_slacks where {span} "
        "group by all order by mw desc"
    )
    lines = [
        Line("dearest node", source.series(spread, "period", "high", PERIODS), REAL_TIME),
        Line("cheapest node", source.series(spread, "period", "low", PERIODS), DAY_AHEAD),
    ]
    chart = price_chart(source.days, lines, source.wording) if limits.height else None
    return {"chart": chart, "limits": limits.to_dicts(), "slacks": slacks.to_dicts()}


def meters(source: Source) -> Section:
    totals = source.rows(
        "select max(meters) as meters, sum(kwh) as kwh, sum(fitted_kwh) as fitted_kwh, "
        "sum(unallocated_kwh) as unallocated_kwh from metering_summary where {span}"
    ).row(0, named=True)
    if totals["meters"] is None:
        return None
    methods = source.rows(
        "select method, count(*) as periods, sum(kwh) as kwh from meter_energy where {span} group by 1 order by 2 desc"
    )
    faults = source.rows(
        "select *, count(*) over () as total from meter_faults where {span} order by status = 'pending' desc, "
        f"status = 'failed' desc, abs(fitted_kwh) desc, date, meter_id limit {MOST_ROWS}"
    )
    return {**totals, "methods": methods.to_dicts(), "faults": faults.to_dicts()}


def money(source: Source) -> Section:
    totals = "select participant_id, item, sum(yuan) as yuan from {} group by all"
    month = source.partition.grain == "month"
    lines = source.rows(totals.format(f"monthly_ledger where month = '{source.partition}'")) if month else None
    closed = lines is not None and not lines.is_empty()
    if lines is None or not closed:
        lines = source.rows(totals.format("daily_ledger where {span}"))
    if lines.is_empty():
        return None
    yuan, items = pl.col("yuan"), all_items()
    by_item = lines.group_by("item").agg(received=yuan.filter(yuan > 0).sum(), paid=-yuan.filter(yuan < 0).sum())
    described = [row | {"about": items[row["item"]]} for row in by_item.to_dicts()]
    names = source.input(PARTICIPANTS, source.partition if closed else _settled_day(source))
    by_participant = (
        lines.group_by("participant_id").agg(yuan.sum()).sort(yuan.abs(), "participant_id", descending=True)
    )
    largest = by_participant.head(MOST_PARTICIPANTS).join(
        names.unique("participant_id", keep="last").select("participant_id", "name"), on="participant_id", how="left"
    )
    return {
        "closed": closed,
        "by_item": sorted(described, key=lambda row: (row["about"].order, row["item"])),
        "participants": largest.sort("yuan", "participant_id", descending=True).to_dicts(),
        "count": by_participant.height,
        "received": by_participant.filter(yuan > 0)["yuan"].sum(),
        "balance": lines["yuan"].sum(),
    }


def _settled_day(source: Source) -> Partition:
    return Partition.day(source.rows("select max(date) from daily_ledger where {span}").item())


def warnings(source: Source) -> Section:
    """The heaviest first, and the first of every kind before the second of any."""
    kind = f"regexp_replace(message, '{PARTICULARS}', '', 'g')"
    found = source.rows(
        'select min(date) as date, file, "row", message, count(*) over () as total from input_findings '
        f"where (partition_key = '{source.partition}' or {{span}} and length(partition_key) = 10) "
        f"and severity = 'warning' group by 2, 3, 4 order by max(coalesce(weight, 0)) desc, "
        f'row_number() over (partition by {kind} order by min(date), file, "row", message), '
        f"1, 2, 3, 4 limit {MOST_ROWS}"
    )
    return {"rows": found.to_dicts()} if found.height else None
