"""Arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition


def _partition(text: str, grain: str, example: str) -> Partition:
    try:
        partition = Partition.parse(text)
    except ValueError:
        partition = None
    if partition is None or partition.grain != grain:
        raise typer.BadParameter(f"{text!r} is not a {grain} like {example}")
    return partition


def parse_day(text: str) -> Partition:
    return _partition(text, "day", "2024-11-05")


def parse_month(text: str) -> Partition:
    return _partition(text, "month", "2024-11")


def parse_rulebook(name: str) -> str:
    from rules.rulebook import rulebook_names

    if name not in rulebook_names():
        raise typer.BadParameter(f"choose one of {', '.join(rulebook_names())}")
    return name


def day_or_month(day: Partition | None, month: Partition | None) -> Partition:
    if day and not month:
        return day
    if month and not day:
        return month
    raise typer.BadParameter("give either --date or --month")


class TableFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


_DAY = typer.Option("--date", parser=parse_day, metavar="D", help="The operating day, as 2024-11-05.")
_MONTH = typer.Option("--month", parser=parse_month, metavar="M", help="The month, as 2024-11.")

MarketFolder = Annotated[Path, typer.Argument(metavar="MARKET", help="The market folder.", show_default=False)]
Day = Annotated[Partition, _DAY]
Month = Annotated[Partition, _MONTH]
MaybeDay = Annotated[Partition | None, _DAY]
MaybeMonth = Annotated[Partition | None, _MONTH]
LastDay = Annotated[Partition | None, typer.Option("--to", parser=parse_day, metavar="D2", help="The last day.")]
_JOBS = "How many days to run at once. By default one, or up to four in a long range of a small market."
Jobs = Annotated[int | None, typer.Option("--jobs", min=1, help=_JOBS, show_default=False)]
Format = Annotated[TableFormat, typer.Option("--format", help="How to print the rows.")]
Force = Annotated[bool, typer.Option("--force", help="Compute again even what is up to date.")]
