"""`dayclear import`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from data.partitions import Partition
from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth
from rules.errors import DayclearError, Finding, refuse

if TYPE_CHECKING:
    from data.declaration import InputTable
    from data.importing.exports import Export
    from data.importing.filing import Filing

_WHAT_HELP = "A folder or files of exports. With a table's name first, such as published_prices, all are of that table."
_ID_HELP = "The meter, unit, bus or participant of exports that do not say."
_MARKET_HELP = "The market of prices that do not say: da (日前) or rt (实时)."
_PARTIAL_HELP = "File a last day even if it has only some of its values."


def import_files(
    market: MarketFolder,
    words: Annotated[list[str], typer.Argument(metavar="[TABLE] PATH...", help=_WHAT_HELP, show_default=False)],
    day: MaybeDay = None,
    month: MaybeMonth = None,
    whose: Annotated[str | None, typer.Option("--id", metavar="ID", help=_ID_HELP)] = None,
    spot: Annotated[str | None, typer.Option("--market", metavar="da|rt", help=_MARKET_HELP)] = None,
    is_replacing: Annotated[
        bool, typer.Option("--replace", help="Replace the table where it is already there.")
    ] = False,
    add: Annotated[bool, typer.Option("--add", help="Add the rows to those already there.")] = False,
    keep_partial: Annotated[bool, typer.Option("--keep-partial", help=_PARTIAL_HELP)] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Validate and list, but write nothing.")] = False,
) -> None:
    """File exports into the market's day, month or registry folders, as clean files.

    Each file's table is told from its headers and names. A date, id or market that its columns leave out comes from
    its title, its sheet's name or its own; else give --date, --month, --id or --market.
    """
    from data.importing.exports import exports_in
    from data.importing.filing import Filing, IfPresent
    from data.market import Market
    from pipelines.commands.import_summary import log_notes

    table, paths = _table_and_paths(words)
    if is_replacing and add:
        raise typer.BadParameter("give either --replace or --add")
    if table and ((day and table.place != "day") or (month and table.place == "registry")):
        raise typer.BadParameter(f"{'--date' if day else '--month'} does not fit {table.location}")
    stated, skipped = _stated(table, whose, spot), list[Finding]()
    exports = [replace(export, stated=stated) for export in exports_in(paths, Market.open(market), skipped)]
    log_notes(skipped)
    if not exports:
        raise DayclearError(f"there is no export in {', '.join(map(str, paths))}")

    def filing() -> Filing:
        if_present: IfPresent = "replace" if is_replacing else "add" if add else "refuse" if table else "merge"
        return Filing(Market.open(market), if_present, keep_partial)

    if table:
        _import_table(filing(), table, exports, day or month, dry_run)
    else:
        _import_any(filing, exports, day or month, dry_run)


def _table_and_paths(words: list[str]) -> tuple["InputTable | None", list[Path]]:
    from data.catalog import input_tables
    from data.reading.spelling import did_you_mean, listed

    tables = {name: known for known in input_tables().values() for name in (known.zh, known.name)}
    first, *rest = words
    if first in tables and rest:
        return tables[first], list(map(Path, rest))
    if Path(first).exists():
        return None, list(map(Path, words))
    if first in tables:
        raise typer.BadParameter(f"name the files or the folder of {first} after it")
    if not rest or Path(first).suffix:
        raise typer.BadParameter(f"there is no file or folder {first}")
    fix = did_you_mean(first, tables) or f"; choose one of {listed(sorted(input_tables()), len(tables))}"
    raise typer.BadParameter(f"there is no input table {first}{fix}")


def _stated(table: "InputTable | None", whose: str | None, spot: str | None) -> dict[str, str]:
    from data.reading.cells.values import spellings
    from data.reading.context import ID
    from data.reading.form import form_of
    from data.reading.spelling import fold
    from data.tables.columns import MARKET

    if spot and fold(spot) not in spellings(MARKET):
        raise typer.BadParameter("--market is da (日前) or rt (实时)")
    if table and ((spot and MARKET.name not in table.key) or (whose and not form_of(table).ids)):
        raise typer.BadParameter(f"{'--market' if spot else '--id'} does not fit {table.location}")
    stated = {ID: whose, MARKET.name: spot and spellings(MARKET)[fold(spot)]}
    return {name: value for name, value in stated.items() if value}


def _import_table(
    filing: "Filing", table: "InputTable", exports: Sequence["Export"], span: Partition | None, dry_run: bool
) -> None:
    from data.importing.filing import Import
    from pipelines.commands.import_summary import log_notes, print_files

    try:
        placements = Import(filing, table).run(exports, span, write=not dry_run)
    finally:
        log_notes(filing.findings)
    print_files(filing, placements, dry_run)


def _import_any(
    new_filing: Callable[[], "Filing"], exports: Sequence["Export"], span: Partition | None, dry_run: bool
) -> None:
    """After each round of answers it starts again, since they are settings like any other."""
    from data.importing.folder import FolderImport
    from data.settings_file import SETTINGS_FILE, remember
    from pipelines.commands.asking import ask, doubts_of, has_terminal, print_lines
    from pipelines.commands.import_summary import log_notes, print_recognised, print_tables

    asked = set[str]()
    while True:
        filing = new_filing()
        job = FolderImport(filing, exports, span)
        with filing.drafting():
            plans = job.plan()
            doubts = doubts_of(job)
            fresh = [doubt for doubt in doubts if doubt.text not in asked and has_terminal() and not dry_run]
            if not (fresh or dry_run or filing.has_errors):
                filing.place([placed for placements in plans.values() for placed in placements])
        if not fresh:
            break
        for doubt in fresh:
            asked.add(doubt.text)
            if answer := ask(doubt):
                remember(filing.market.root / SETTINGS_FILE, [answer], doubt.file)
    log_notes(filing.findings, is_brief=True)
    print_recognised(job)
    if plans and not filing.has_errors:
        print_tables(filing, plans, dry_run)
    if doubts:
        print_lines(doubts)
    unplaced = [
        Finding("error", "this was not imported, since its table is not known", file=each.name) for each in job.unplaced
    ]
    errors = [finding for finding in dict.fromkeys(filing.findings) if finding.severity == "error"]
    refuse([*errors, *unplaced, *[Finding("error", "nothing was imported")] * bool(errors)])
