"""The day's unit starts. With published awards they are found from files, so that days need not run in order."""

from collections.abc import Iterator

import polars as pl

from assets.framework.scope import Scope
from data.tables.day_ahead import DA_STARTS
from data.tables.pricing import PUBLISHED_AWARDS
from data.tables.units import UNIT_STATES
from rules.clearing.starts import StartStates, start_state
from rules.errors import findings_at
from rules.settlement.awards import with_sole_units
from rules.settlement.published_starts import Midnight, periods_on, published_starts, stated_hours_off


def starts_of(scope: Scope, units: pl.DataFrame, coal: pl.DataFrame, awards: pl.DataFrame) -> pl.DataFrame:
    if scope.market.clears:
        return scope.result(DA_STARTS)
    states = scope.parameters(StartStates)
    today = periods_on(awards.join(coal, on="unit_id", how="semi"))
    starts = published_starts(today, _midnights(scope, units), states.cold_start_after_hours)
    starts = starts.with_columns(state=start_state(pl.col("hours_off"), states))
    message = (
        "unit {unit_id} starts in period {period}, and how long it had been off is not known, so it counts as a "
        "{state} start; give its state in unit_states, or supply the earlier days' published_awards"
    )
    scope.findings += findings_at(starts.filter(~pl.col("known")), "unit_states", None, message, "warning")
    return starts


def _midnights(scope: Scope, units: pl.DataFrame) -> Iterator[Midnight]:
    """From this day's 00:00 backwards. The registry gives a unit's state on its, or the market's, first day."""
    day, first_day = scope.partition, scope.market.settings.first_day
    while True:
        earlier = scope.find(PUBLISHED_AWARDS, day.previous) if day.first > first_day else None
        earlier = None if earlier is None else with_sole_units(earlier, units)
        new = units if day.first <= first_day else units.filter(pl.col("valid_from") == day.first)
        if earlier is not None:  # A unit whose registry row merely changed goes on from the day before.
            new = new.join(earlier, on="unit_id", how="anti")
        states = stated_hours_off(new) | stated_hours_off(scope.read(UNIT_STATES, day))
        yield Midnight(states, None if earlier is None else periods_on(earlier))
        day = day.previous
