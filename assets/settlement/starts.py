"""The day's unit starts. No day waits for an earlier day's starts, so days run singly and in any order."""

from collections.abc import Collection
from datetime import timedelta
from functools import cache

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.gathering.few import meter_few
from assets.metering import meter_energy
from assets.settlement.sources import is_dispatch_only, units_of
from data.declaration import ResultTable
from data.files import table_files, table_paths
from data.inputs import read_input
from data.market import Market
from data.partitions import Partition
from data.tables.day_ahead import DA_DISPATCH, DA_UNIT_STATES
from data.tables.metering import METER_ENERGY, UNIT_ENERGY
from data.tables.meters import METERS
from data.tables.pricing import PUBLISHED_AWARDS
from data.tables.spot import METERED_STARTS, OWN_STARTS
from data.tables.units import UNIT_STATES, UNITS
from rules.clearing.starts import StartStates
from rules.clearing.trial import Trial
from rules.metering import results
from rules.settlement import starts
from rules.settlement.accounts import among
from rules.settlement.compensation import compensated
from rules.settlement.meters import meter_parts, output_by_period

# Waiving meter_energy drops the day before. The day's own metering is still waited for, through unit_energy.
_RESULTS = (METER_ENERGY, UNIT_ENERGY, DA_DISPATCH, DA_UNIT_STATES)


def _not_needed(market: Market, day: Partition) -> Collection[ResultTable]:
    files = table_files(market.root, UNITS, None)
    has_coal = files and compensated(read_input(market, UNITS, files, day, [])).height
    if is_dispatch_only(market, day) or not has_coal:
        return _RESULTS
    return () if any(table_paths(market.root, table, day.previous) for table in meter_energy.awaits) else _RESULTS[:1]


@step(
    stage="settlement",
    writes=(METERED_STARTS,),
    clauses=("Chongqing 2024, 三(七)2(1)", "Chongqing 2024, 附表2"),
    reads=(*_RESULTS, *meter_energy.tables_read(), UNIT_STATES, OWN_STARTS, PUBLISHED_AWARDS),
    previous=(METER_ENERGY,),
    waives=_not_needed,
    when=lambda market: market.applies("spot_fees"),
)
def metered_starts(scope: Scope, trial: Trial) -> Outcome:
    """The starts that happened (机组启动). A coal unit starts where its metered output rises from zero, and the start
    is hot, warm or cold by its metered time off. Zeros that stand for missing data are neither a stop nor time off. A
    start that is marked as the plant's own doing (自身原因) is listed, and not paid."""
    if trial.dispatch_only:
        return Outcome({METERED_STARTS: METERED_STARTS.empty()})
    coal = compensated(units_of(scope))

    @cache
    def days_back(count: int) -> starts.DayRunning:
        known = len(scope.findings)
        running = _running(scope, Partition.day(scope.day - timedelta(count)), coal)
        if count:  # Another day's warnings are left to that day.
            del scope.findings[known:]
        return running

    rows, doubts = starts.metered_starts(coal["unit_id"].to_list(), days_back, scope.parameters(StartStates))
    rows, stray = starts.with_own_marks(rows, scope.read(OWN_STARTS))
    figures = {"starts": rows.height, "of the plant's own doing": rows.filter("own_doing").height}
    return Outcome({METERED_STARTS: rows}, doubts + stray, figures)


def _running(scope: Scope, day: Partition, coal: pl.DataFrame) -> starts.DayRunning:
    if coal.is_empty() or not scope.market.covers(day) or not any(scope.has(each, day) for each in meter_energy.awaits):
        return starts.DayRunning(day.first)
    units, meters = units_of(scope, day), scope.read(METERS, day)
    owners = units.join(coal, on="unit_id", how="semi")
    units, parts = units.filter(among(owners)), meter_parts(meters, owners["participant_id"])
    output = output_by_period(parts, _meter_energy(scope, day, parts))
    sharing = starts.sharing_units(units, parts)
    awards, states = None, [_new_units(scope, day, units)]
    if sharing.height and not scope.market.clears:
        awards = scope.find(PUBLISHED_AWARDS, day)
    elif sharing.height and day == scope.partition:
        awards = scope.result(DA_DISPATCH)
        states.append(scope.result(DA_UNIT_STATES).join(sharing, on="unit_id", how="semi"))
    states.append(scope.read(UNIT_STATES, day))
    return starts.day_running(day.first, units, output, awards, pl.concat(states, how="diagonal_relaxed"))


def _new_units(scope: Scope, day: Partition, units: pl.DataFrame) -> pl.DataFrame:
    """The registry gives a unit's state on its, or the market's, first day; not where its row merely changed."""
    if not scope.market.covers(day.previous):
        return units
    new = units.filter(pl.col("valid_from") == day.first)
    return new.join(units_of(scope, day.previous), on="unit_id", how="anti") if new.height else new


def _meter_energy(scope: Scope, day: Partition, parts: pl.DataFrame) -> pl.DataFrame:
    """As stored for the day and the one before. Earlier days may not have been run, so their meters are fitted here."""
    ids = pl.concat([parts["meter_id"], parts["main_meter_id"]]).unique()
    if day >= scope.partition.previous:
        return scope.result(METER_ENERGY, day, ids=ids)
    if ids.is_empty():
        return METER_ENERGY.empty()
    batches = results.meter_energy(meter_few(scope, day.first, ids))
    return pl.concat(rows.cast({"meter_id": pl.String, "method": pl.String}) for rows in batches)
