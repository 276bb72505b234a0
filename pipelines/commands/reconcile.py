"""`dayclear reconcile`."""

import logging
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import Format, MarketFolder, MaybeDay, MaybeMonth, TableFormat, day_or_month
from pipelines.commands.printing import print_rows

_FILE_HELP = "CSV or Excel with item and yuan; date or month; and optionally participant_id, hour and mwh."
_SIGN_HELP = "The statement shows what is paid as positive, as buyers' statements do."


def reconcile(
    market: MarketFolder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP, show_default=False)],
    participant: Annotated[str | None, typer.Option(metavar="P", help="Whose it is, if it does not say.")] = None,
    day: MaybeDay = None,
    month: MaybeMonth = None,
    paid_positive: Annotated[bool, typer.Option("--paid-positive", help=_SIGN_HELP)] = False,
    tolerance: Annotated[float, typer.Option(min=0, help="Leave out differences up to this many yuan.")] = 0,
    form: Format = TableFormat.table,
) -> None:
    """List the differences from an official statement by item and hour, largest first."""
    period = day_or_month(day, month).key if day or month else None
    import polars as pl

    from assets.settlement.reconciling import reconciled, sole_participant
    from data.market import Market
    from data.statements.official import read_official

    opened = Market.open(market)
    official = read_official(opened, file, participant or sole_participant(opened), period)
    if paid_positive:
        official = official.with_columns(-pl.col("yuan", "mwh"))
    lines = reconciled(opened, official)
    difference = pl.col("difference_yuan")
    listed = lines.filter(difference.is_null() | (difference.abs() > Decimal(str(tolerance))))
    if listed.height or form is not TableFormat.table:
        print_rows(listed.columns, listed.iter_rows(), form, worded=["item", "note"])
    log = logging.getLogger("dayclear")
    unknown = listed["difference_yuan"].null_count()
    summary = (
        f"{listed.height - unknown:,} of {lines.height:,} lines differ"
        + (f" and {unknown:,} cannot be computed" if unknown else "")
        + f"; the statement is {lines['difference_yuan'].sum():+,} yuan from the computed amounts"
    )
    (say if form is TableFormat.table else log.info)(summary)
    opposite = lines.filter(pl.col("official_yuan") != 0, pl.col("official_yuan") == -pl.col("computed_yuan"))
    if 2 * opposite.height > official.height:
        log.warning(f"most amounts differ only in sign; {'leave out' if paid_positive else 'give'} --paid-positive")
