"""Lists a month's implausible values, and writes down the user's word that some of them are true."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.scope import Scope
from assets.plausibility.day import day_input_doubts
from assets.plausibility.month import month_input_doubts
from data.importing.exports import Export
from data.importing.filing import Filing, Import
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.tables.plausibility import ACCEPTANCES, DAILY_IMPLAUSIBLE_VALUES, IMPLAUSIBLE_VALUES
from rules.errors import DayclearError
from rules.plausibility.doubts import together
from rules.plausibility.thresholds import Thresholds

_ID = pl.col("finding_id")


def implausible_in(market: Market, month: Partition) -> pl.DataFrame:
    """Each with whether it is `accepted`. Of what is not up to date, it has only those that `check` finds."""
    if not market.covers(month):
        raise DayclearError(f"{month} is before first_day in {SETTINGS_FILE}, {market.settings.first_day}")
    freshness = Freshness(Graph(market))
    scope = Scope(freshness, Task(freshness.graph.writer[IMPLAUSIBLE_VALUES], month), keep_files=False)
    accepted = scope.read(ACCEPTANCES)["finding_id"]
    return together(_doubts(freshness, month)).with_columns(accepted=_ID.is_in(accepted.implode()))


def accept_values(market: Market, month: Partition, ids: Sequence[str] | None, reason: str) -> pl.DataFrame:
    """Accept these findings, or with None all that stand, from this month on. Returns those newly accepted."""
    if not any(character.isalnum() for character in reason):
        raise DayclearError("give the reason why the values are true; it is kept with the statement")
    doubts = implausible_in(market, month)
    if unknown := sorted(set(ids or ()) - set(doubts["finding_id"])):
        fix = f"its value may have changed; `dayclear close` finds those of {month} again"
        raise DayclearError(f"{month} has no implausible value {', '.join(unknown)}, so nothing was accepted; {fix}")
    chosen = doubts.filter(~pl.col("accepted"), ids is None or _ID.is_in(list(ids)))
    if chosen.height:
        rows = chosen.select(_ID, "subject", "value", accepted_from=month.first, reason=pl.lit(reason))
        with TemporaryDirectory() as folder:
            rows.write_parquet(draft := Path(folder) / f"{ACCEPTANCES.name}.parquet")
            Import(Filing(market, "add"), ACCEPTANCES).run([Export.at(draft)])
    return chosen.with_columns(accepted=True)


def _doubts(freshness: Freshness, month: Partition) -> Iterator[pl.DataFrame]:
    market = freshness.market
    places = [(IMPLAUSIBLE_VALUES, month, month_input_doubts)]
    places += [(DAILY_IMPLAUSIBLE_VALUES, day, day_input_doubts) for day in market.days_of(month)]
    for table, partition, from_inputs in places:
        task = Task(freshness.graph.writer[table], partition)
        if freshness.why_stale(task):
            scope = Scope(freshness, task, keep_files=False)
            yield from_inputs(scope, scope.parameters(Thresholds))
        else:
            yield market.store.read(table, partition)[0]
            if partition == month:
                return
