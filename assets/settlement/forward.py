"""The energy that a monthly bill is compared with, where a participant has reverse meters."""

from collections.abc import Collection

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.sources import is_dispatch_only
from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.tables.metering import METER_ENERGY
from data.tables.meters import METERS
from data.tables.spot import FORWARD_ENERGY
from rules.clearing.trial import Trial
from rules.settlement import meters
from rules.settlement.items import LEVELLING


def _not_needed(market: Market, day: Partition) -> Collection[ResultTable]:
    return (METER_ENERGY,) if is_dispatch_only(market, day) else ()


@step(
    stage="settlement",
    writes=(FORWARD_ENERGY,),
    clauses=(LEVELLING.clause,),
    reads=(METERS, METER_ENERGY),
    waives=_not_needed,
    when=lambda market: market.applies("spot_fees"),
)
def forward_energy(scope: Scope, trial: Trial) -> Outcome:
    """The day's energy on the forward meters (正向电量) of each participant that also has reverse ones, such as a
    storage plant's discharge. Levelling compares billed energy with this, and not with the net."""
    registered = METERS.empty() if trial.dispatch_only else scope.read(METERS)
    if "reverse" not in registered["direction"]:
        return Outcome({FORWARD_ENERGY: FORWARD_ENERGY.empty()})
    parts = meters.meter_parts(registered, registered["participant_id"])
    parts = parts.filter(pl.col("is_reverse").any().over("participant_id"))
    rows = meters.forward_energy(parts, scope.result(METER_ENERGY, ids=parts["meter_id"].unique()))
    return Outcome({FORWARD_ENERGY: rows}, figures={"participants": rows.height})
