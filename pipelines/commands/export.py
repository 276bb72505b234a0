"""`dayclear export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition
from pipelines.commands.console import say
from pipelines.commands.options import LastDay, MarketFolder, MaybeDay, MaybeMonth


class FileFormat(StrEnum):
    csv = "csv"
    parquet = "parquet"
    xlsx = "xlsx"


def export(
    market: MarketFolder,
    table: Annotated[str | None, typer.Argument(metavar="TABLE", help="Such as daily_ledger.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Its ending gives the format.")] = None,
    form: Annotated[FileFormat | None, typer.Option("--format", help="Without --out: write TABLE.FORMAT here.")] = None,
    day: MaybeDay = None,
    last: LastDay = None,
    month: MaybeMonth = None,
    plain: Annotated[bool, typer.Option("--plain", help="A CSV for programs: no UTF-8 mark, no guards.")] = False,
    snapshot: Annotated[Path | None, typer.Option(metavar="FILE", help="Copy every table to a DuckDB file.")] = None,
) -> None:
    """Write a table as CSV, Parquet or Excel, or a snapshot of all tables for other SQL tools."""
    if snapshot and any((table, out, form, day, last, month, plain)):
        raise typer.BadParameter("--snapshot copies everything, and takes no table or other option")
    if out and form and out.suffix.lower() != f".{form}":
        raise typer.BadParameter(f"{out.name} does not end in .{form}")
    span = _span(day, last, month)
    from data.exports import export_snapshot, export_table
    from data.market import Market

    if snapshot:
        export_snapshot(Market.open(market), snapshot)
        print(snapshot)
    elif table:
        path = out or Path(f"{table}.{form or FileFormat.csv}")
        say(f"{path}: {export_table(Market.open(market), table, path, span, plain):,} rows")
    else:
        raise typer.BadParameter("give a table, or --snapshot FILE")


def _span(day: Partition | None, last: Partition | None, month: Partition | None) -> Partition | None:
    if (day and month) or (last and (not day or last < day)):
        raise typer.BadParameter("give --month, or --date with perhaps a later --to")
    return Partition(day.first, (last or day).first) if day else month
