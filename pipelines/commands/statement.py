"""`dayclear statement`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth, day_or_month

if TYPE_CHECKING:
    from data.market import Market
    from data.partitions import Partition
    from data.statements.daily import DailyStatements


def statement(
    market: MarketFolder,
    day: MaybeDay = None,
    month: MaybeMonth = None,
    participant: Annotated[str | None, typer.Option(metavar="P", help="Only this participant's.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="Of a month; by default the latest.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default inside .dayclear/statements.")] = None,
) -> None:
    """Write daily or monthly statements as Excel workbooks, and print where they are."""
    partition = day_or_month(day, month)
    if day and version:
        raise typer.BadParameter("only a month has versions")
    from data.market import Market
    from data.statements.monthly import MonthlyStatements
    from data.statements.parts import chosen

    opened = Market.open(market)
    if day:
        daily = _daily_statements(opened, partition)
        paths = daily.write(out or daily.folder, participant)
    elif out:
        paths = MonthlyStatements(opened, partition, version).write(out, participant)
    else:
        monthly = MonthlyStatements(opened, partition, version)
        names = chosen(monthly.files, participant, partition.key).values()
        folder = monthly.keep()
        paths = [folder / name for name in names]
    print("\n".join(map(str, paths)) or f"{partition} has no amounts")


def _daily_statements(market: "Market", day: "Partition") -> "DailyStatements":
    from assets.framework.freshness import Freshness
    from assets.framework.graph import Graph
    from assets.framework.recorded import recorded_input
    from assets.settlement.reconciling import settled_record
    from data.statements.daily import DailyStatements
    from data.tables.participants import PARTICIPANTS

    record = settled_record(Freshness(Graph(market)), day)
    return DailyStatements(market, record, recorded_input(market, PARTICIPANTS, day, [record]))
