"""The engine's floats as tables of decimals, and what in them deserves a warning."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rules.clearing.conditions.faults import spans
from rules.clearing.conditions.fleet import MW_PLACES
from rules.clearing.model.problem import Dispatch, Phase, Problem
from rules.clearing.slack_findings import PRICE_WEIGHT
from rules.errors import Finding
from rules.exact import PRICE_PLACES, rounded

_LIMIT = {"kind": pl.String, "subject_id": pl.String, "outage_id": pl.String}


def by_step(key: str, ids: Sequence[str], step: str, **arrays: np.ndarray) -> pl.DataFrame:
    """Arrays with a row for each id and a column for each step, as one row for each id and step."""
    count = next(iter(arrays.values())).shape[1]
    labels = pl.Series(key, ids, pl.String).gather(np.repeat(np.arange(len(ids)), count))
    steps = np.tile(np.arange(1, count + 1, dtype=np.int32), len(ids))
    return pl.DataFrame({key: labels, step: steps} | {name: array.ravel() for name, array in arrays.items()})


def power(*names: str) -> list[pl.Expr]:
    """Float columns as decimal MW; an infinite limit becomes null."""
    return [rounded(pl.when(pl.col(name).is_finite()).then(name), MW_PLACES) for name in names]


def dispatch_table(
    fleet: pl.DataFrame, problem: Problem, dispatch: Dispatch, phase: np.ndarray, step: str
) -> pl.DataFrame:
    """Every unit's output. A unit that is not committed is on where its output is not zero."""
    arrays = {"mw": dispatch.unit_mw, "phase": phase, "may_set_price": dispatch.prices.may_set}
    offering = by_step("unit_id", [unit.id for unit in problem.units], step, **arrays)
    count = fleet.height - len(problem.units)  # Tie lines follow the units' schedules.
    ids = [schedule.id for schedule in problem.schedules[:count]]
    scheduled = by_step("unit_id", ids, step, mw=dispatch.schedule_mw[:count])
    names = {member.value: member.name.lower() for member in Phase}
    rows = pl.concat([offering, scheduled], how="diagonal").join(fleet.select("unit_id", "committed"), on="unit_id")
    return rows.with_columns(
        *power("mw"), phase=pl.when("committed").then(pl.col("phase").replace_strict(names, return_dtype=pl.String))
    ).with_columns(is_on=pl.coalesce(pl.col("phase") != "off", pl.col("mw") != 0))


def price_table(problem: Problem, dispatch: Dispatch, step: str) -> pl.DataFrame:
    """Nodal prices (节点电价). Congestion is what rounding leaves, so the parts add up. Fujian 2026, 附录七."""
    prices = dispatch.prices
    energy = np.broadcast_to(prices.energy, prices.lmp.shape)
    rows = by_step("bus_id", problem.network.buses, step, lmp=prices.lmp, energy=energy)
    setters = pl.Series([str(setter) if setter else None for setter in prices.setter.ravel()], dtype=pl.String)
    return rows.with_columns(rounded(pl.col("lmp", "energy"), PRICE_PLACES), set_by=setters).with_columns(
        congestion=pl.col("lmp") - pl.col("energy")
    )


def price_findings(dispatch: Dispatch, table: str, step: str) -> list[Finding]:
    """A warning where a price is not the cost of one more MW."""
    from_less = dispatch.prices.from_less
    if not from_less.any():
        return []
    count, buses, steps = from_less.any(axis=1).sum(), len(from_less), spans(np.flatnonzero(from_less.any(axis=0)) + 1)
    message = (
        f"in {step} {steps} no unit that may set the price can give one more MW at {count} of {buses} buses, "
        "so the price there is what one MW less would save"
    )
    return [Finding("warning", message, table, weight=PRICE_WEIGHT)]


def binding_table(dispatch: Dispatch, step: str) -> pl.DataFrame:
    rows = [
        (str(b.kind), b.id or None, b.outage or None, b.period + 1, b.mw, b.limit_mw, b.shadow_price)
        for b in dispatch.binding
    ]
    schema = _LIMIT | {step: pl.Int32} | dict.fromkeys(("mw", "limit_mw", "shadow_price"), pl.Float64)
    table = pl.DataFrame(rows, schema, orient="row")
    return table.with_columns(*power("mw", "limit_mw"), rounded(pl.col("shadow_price"), PRICE_PLACES))


def slack_table(dispatch: Dispatch, step: str) -> pl.DataFrame:
    rows = [(str(s.kind), s.id or None, s.outage or None, s.period + 1, s.mw) for s in dispatch.slacks]
    table = pl.DataFrame(rows, _LIMIT | {step: pl.Int32, "mw": pl.Float64}, orient="row")
    return table.with_columns(power("mw")).filter(pl.col("mw") > 0)
