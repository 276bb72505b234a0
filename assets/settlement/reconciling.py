"""Sets an official statement beside the stored amounts."""

import polars as pl

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.storage.records import Record
from data.tables.ledgers import DAILY_LEDGER, MONTHLY_LEDGER, UNCOMPUTED_ITEMS
from data.tables.spot import DAILY_TOTALS
from data.tables.statements import CARRIED_CORRECTIONS
from rules.errors import DayclearError, findings_at, refuse
from rules.settlement.reconciliation import carried_lines, compare


def settled_record(freshness: Freshness, partition: Partition) -> Record:
    """The record of a day's or month's ledger, which must be up to date."""
    table, command = (DAILY_LEDGER, "run --date") if partition.grain == "day" else (MONTHLY_LEDGER, "close --month")
    if table not in freshness.graph.writer:
        raise DayclearError(f"{freshness.market.rulebook.name} settles by the month, so {partition} has no amounts")
    task = Task(freshness.graph.writer[table], partition)
    record, reason = freshness.record(task), freshness.why_stale(task)
    if record is None or reason:
        fix = f"`dayclear {command} {partition}` does that"
        raise DayclearError(f"{partition} is not settled on today's inputs ({reason}); {fix}")
    return record


def reconciled(market: Market, official: pl.DataFrame) -> pl.DataFrame:
    freshness = Freshness(Graph(market))
    is_listed = pl.col("participant_id").is_in(official["participant_id"].unique().implode())

    def stored(table: ResultTable, partition: Partition) -> pl.DataFrame:
        return market.store.read(table, partition)[0].filter(is_listed).with_columns(period=pl.lit(partition.key))

    computed, uncomputed = [DAILY_LEDGER.empty()], []
    for partition in sorted(map(Partition.parse, official["period"].unique())):
        settled_record(freshness, partition)
        is_day = partition.grain == "day"
        computed.append(stored(DAILY_LEDGER if is_day else MONTHLY_LEDGER, partition))
        if not is_day:
            computed.append(carried_lines(official, stored(CARRIED_CORRECTIONS, partition)))
        uncomputed.append(stored(DAILY_TOTALS if is_day else UNCOMPUTED_ITEMS, partition).drop_nulls("lacks"))
    ours, lacking = pl.concat(computed, how="diagonal"), pl.concat(uncomputed, how="diagonal")
    known = pl.concat([ours["participant_id"], lacking["participant_id"]])
    strangers = official.filter(~pl.col("participant_id").is_in(known.implode())).unique("participant_id")
    message = "{participant_id} has no amounts here; check the id against registry/participants"
    refuse(findings_at(strangers, "official_statement", "participant_id", message))
    return compare(official, ours, lacking)


def sole_participant(market: Market) -> str | None:
    """In one participant's view, who that is, if only one is settled beside its retail users."""
    sql = """
        (select participant_id from daily_totals union select participant_id from monthly_ledger)
        except (
            select participant_id from daily_energy where account_id <> participant_id
            union select participant_id from band_energy where account_id <> participant_id
        )
    """
    settled = market.store.query(sql)["participant_id"]
    return settled[0] if settled.len() == 1 else None
