"""`dayclear statement`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth, day_or_month
from pipelines.language.catalogue import shown


def statement(
    market: MarketFolder,
    day: MaybeDay = None,
    month: MaybeMonth = None,
    participant: Annotated[str | None, typer.Option(metavar="P", help="Only this participant's.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="By default the latest.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default the market's folder statements/.")] = None,
) -> None:
    """Write statements as Excel workbooks, and print where they are. An altered one is written again."""
    partition = day_or_month(day, month)
    from data.market import Market
    from data.statements.shelf import copy_out
    from pipelines.audit.workbooks import statement_files

    paths = statement_files(Market.open(market), partition, participant, version)
    print("\n".join(map(str, copy_out(paths, out) if out else paths)) or shown(f"{partition} has no amounts"))
