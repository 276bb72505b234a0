"""What settlement needs from single meters: when a unit produced, and energy without reverse meters."""

import polars as pl

from rules.exact import MWH_PLACES, quotient
from rules.metering.fleet import Fleet
from rules.metering.methods import Method

_OWNER = ("participant_id", "unit_id")
_KWH_PER_MWH = 1000
_NOT_COLLECTED = [Method.failed_zero.name, Method.pending.name]


def meter_parts(meters: pl.DataFrame, participants: pl.Series) -> pl.DataFrame:
    """The meters that make up these participants' energy, each with its `sign` and the `main_meter_id` that is read.

    A sub-meter counts for its own participant and unit, and against its parent's: Chongqing 2024, 三(七)8(3).
    """
    fleet = Fleet(meters)
    rows = fleet.rows.with_columns(is_reverse=fleet.is_reverse, main_meter_id=fleet.ids.gather(fleet.read_from))
    parents = rows.select(*_OWNER, parent_meter_id="meter_id")
    taken = rows.drop_nulls("parent_meter_id").drop(_OWNER).join(parents, on="parent_meter_id")
    parts = pl.concat(
        each.select("meter_id", "main_meter_id", *_OWNER, "is_reverse", sign=pl.lit(sign))
        for each, sign in ((rows, 1), (taken, -1))
    )
    return parts.filter(pl.col("participant_id").is_in(participants.implode()))


def output_by_period(parts: pl.DataFrame, meter_energy: pl.DataFrame) -> pl.DataFrame:
    """Whether each unit's meters, or with no `unit_id` a plant's other ones, show it `running`.

    That is null where they show nothing, but one of them was not collected: such a zero is no measurement.
    """
    energy = meter_energy.select("meter_id", "period", "kwh")
    methods = meter_energy.select("period", "method", main_meter_id="meter_id")
    rows = parts.join(energy, on="meter_id").join(methods, on=["main_meter_id", "period"])
    kwh, method = _signed_kwh(), pl.col("method").filter(~pl.col("is_reverse"))
    net = pl.when("is_reverse").then(-kwh).otherwise(kwh).sum()
    return rows.group_by(*_OWNER, "period").agg(
        running=pl.when(net > 0).then(True).when(~method.is_in(_NOT_COLLECTED).any()).then(False),
        fitted=(method != Method.measured.name).any(),
    )


def forward_energy(parts: pl.DataFrame, meter_energy: pl.DataFrame) -> pl.DataFrame:
    """Each participant's day on its forward meters: `mwh` on all of them, and `unitless_mwh` on those of no unit."""
    daily = meter_energy.group_by("meter_id").agg(pl.col("kwh").sum())
    kwh, is_forward = _signed_kwh(), ~pl.col("is_reverse")
    sums = {"mwh": is_forward, "unitless_mwh": is_forward & pl.col("unit_id").is_null()}
    return (
        parts.join(daily, on="meter_id")
        .group_by("participant_id")
        .agg(quotient(kwh.filter(which).sum(), _KWH_PER_MWH, MWH_PLACES).alias(name) for name, which in sums.items())
    )


def _signed_kwh() -> pl.Expr:
    return pl.when(pl.col("sign") > 0).then("kwh").otherwise(-pl.col("kwh"))
