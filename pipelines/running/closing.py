"""Ends a close: its workbooks are as issued, and the closer is told of failed meters and of other months."""

import logging

import polars as pl

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.recorded import recorded_input
from assets.settlement.failed_meters import failed_meters
from assets.settlement.lineage import records_behind
from data.partitions import Partition
from data.statements.items import all_items
from data.statements.monthly import MonthlyStatements
from data.tables.ledgers import MONTHLY_LEDGER, UNCOMPUTED_ITEMS
from data.tables.participants import PARTICIPANTS
from data.tables.statements import STATEMENT_VERSIONS

log = logging.getLogger("dayclear")
_MOST_METERS_SHOWN = 20


def months_issued_by(tasks: list[Task]) -> list[Partition]:
    return [task.partition for task in tasks if STATEMENT_VERSIONS in task.step.writes]


def after_closing(graph: Graph, months: list[Partition]) -> None:
    for month in months:
        MonthlyStatements(graph.market, month).keep()
        _list_failed_meters(graph, month)
        _list_uncomputed(graph, month)
    freshness, issuing = Freshness(graph), graph.writer[STATEMENT_VERSIONS]
    for other in sorted({month for month, _ in graph.market.register.stored()} - set(months)):
        if freshness.why_stale(task := Task(issuing, other)):
            log.warning(
                "%s is touched too: since it was issued, %s. `dayclear close --month %s` books any difference",
                *(other, freshness.first_cause(task), other),
            )


def _list_uncomputed(graph: Graph, month: Partition) -> None:
    rows = graph.market.store.read(UNCOMPUTED_ITEMS, month)[0]
    for item, lacks in rows.select("item", "lacks").unique().sort("item", "lacks").iter_rows():
        log.warning("%s: the statements leave out %s (%s), which needs %s", month, item, all_items()[item].zh, lacks)


def _list_failed_meters(graph: Graph, month: Partition) -> None:
    market, records = graph.market, records_behind(graph, MONTHLY_LEDGER, month)
    issuing = Freshness(graph, month.first).record(Task(graph.writer[STATEMENT_VERSIONS], month))
    failed = failed_meters(market, month, records, recorded_input(market, PARTICIPANTS, month, filter(None, [issuing])))
    if failed.is_empty():
        return
    unknown = failed.filter(pl.col("unknown_days") > 0)["meter_id"].n_unique()
    count = failed["meter_id"].n_unique()
    lines = [
        f"{month}: the collection of {count:,} meter{'s' * (count > 1)} failed, and those periods are settled as zero; "
        f"unallocated: {failed['unallocated_kwh'].sum():,} kWh"
        + (f", and an unknown amount at {unknown:,} with no reading to tell" if unknown else "")
    ]
    for row in failed.head(_MOST_METERS_SHOWN).iter_rows(named=True):
        days = row["first_day"] if row["days"] == 1 else f"{row['days']} days, {row['first_day']} to {row['last_day']}"
        lost = [f"{row['unallocated_kwh']:,} kWh"] if row["unallocated_kwh"] or not row["unknown_days"] else []
        amount = " and ".join(lost + ["not known"] * bool(row["unknown_days"]))
        lines.append(f"  {row['meter_id']} of {row['participant_id']}: {days}; unallocated: {amount}")
    if failed.height > _MOST_METERS_SHOWN:
        lines.append(f"  {failed.height - _MOST_METERS_SHOWN:,} more are on the statements and in issued_failed_meters")
    log.warning("%s", "\n".join(lines))
