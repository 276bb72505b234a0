"""`dayclear import`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth
from pipelines.commands.printing import print_summary_table

log = logging.getLogger("dayclear")


def import_files(
    market: MarketFolder,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as published_prices.", show_default=False)],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The exports.", show_default=False)],
    day: MaybeDay = None,
    month: MaybeMonth = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace the table where it is already there.")] = False,
    add: Annotated[bool, typer.Option("--add", help="Add the rows to those already there.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Validate and list, but write nothing.")] = False,
) -> None:
    """File exports into the market's day, month or registry folders, as clean files.

    A row's date comes from a date column, the sheet's name, a title or the file's name; else give --date or --month.
    """
    from data.catalog import input_tables
    from data.importing.filing import Import
    from data.market import Market
    from data.reading.spelling import did_you_mean, listed

    tables = {name: known for known in input_tables().values() for name in (known.zh, known.name)}
    if table not in tables:
        fix = did_you_mean(table, tables) or f"; choose one of {listed(sorted(input_tables()), len(tables))}"
        raise typer.BadParameter(f"there is no input table {table}{fix}")
    chosen = tables[table]
    if replace and add:
        raise typer.BadParameter("give either --replace or --add")
    if (day and chosen.place != "day") or (month and chosen.place != "month"):
        raise typer.BadParameter(f"{'--date' if day else '--month'} does not fit {chosen.location}")
    opened = Market.open(market)
    job = Import(opened, chosen, "replace" if replace else "add" if add else "refuse")
    try:
        placements = job.run(list(dict.fromkeys(files)), day or month, write=not dry_run)
    finally:
        for finding in dict.fromkeys(job.findings):
            if finding.severity != "error":
                log.log(logging.WARNING if finding.severity == "warning" else logging.INFO, "%s", finding)
    rows = [(placed.target.relative_to(opened.root).as_posix(), placed.rows, placed.action) for placed in placements]
    print_summary_table(("file", "rows", "would be" if dry_run else "action"), rows, worded=["would be", "action"])
    if not dry_run and any(placed.action == "replaced" for placed in placements):
        log.info("the replaced files are kept in %s", job.attic)
