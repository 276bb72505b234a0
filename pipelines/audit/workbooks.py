"""The workbooks of a day or month: where they are, and whether they are still as they were issued."""

from collections.abc import Iterator
from pathlib import Path

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from assets.framework.recorded import recorded_input
from assets.settlement.reconciling import settled_record
from data.market import Market
from data.partitions import Partition
from data.statements.daily import DailyStatements
from data.statements.monthly import MonthlyStatements
from data.statements.shelf import Shelf
from data.statements.workbook import file_names
from data.storage.records import Record
from data.tables.participants import PARTICIPANTS
from rules.errors import DayclearError


def statement_files(market: Market, partition: Partition, who: str | None, version: int | None) -> list[Path]:
    """Those that are missing or altered are written from the store first."""
    if partition.grain == "month":
        return MonthlyStatements(market, partition, version).keep(who)
    if version:
        return _kept_version(market, partition, who, version)
    return _daily(market, settled_record(Freshness(Graph(market)), partition)).keep(who)


def daily_faults(market: Market, ledger: Record) -> Iterator[tuple[Path, str]]:
    return _daily(market, ledger).faults()


def _daily(market: Market, ledger: Record) -> DailyStatements:
    return DailyStatements(market, ledger, recorded_input(market, PARTICIPANTS, ledger.partition, [ledger]))


def _kept_version(market: Market, day: Partition, who: str | None, version: int) -> list[Path]:
    """The store has only a day's latest settlement, so an earlier version cannot be written again."""
    shelf = Shelf(market, day.key, version)
    if not shelf.hashes:
        kept = ", ".join(str(each.version) for each in Shelf.all_of(market, day.key)) or "none"
        raise DayclearError(f"{day} has no version {version}; those that are kept: {kept}")
    # A name that is another's but for its case carries a mark.
    own = {file_names(day.key, ids)[who] for ids in ([who], [who, who.swapcase()])} if who else None
    paths = [shelf.folder / name for name in shelf.hashes if own is None or name in own]
    if not paths:
        raise DayclearError(f"version {version} of {day} has no workbook of {who}")
    for path, fault in shelf.faults():
        if path in paths:
            raise DayclearError(f"{path} is not as it was issued ({fault}); `dayclear restore` brings it back")
    return paths
