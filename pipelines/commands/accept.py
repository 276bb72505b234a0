"""`dayclear accept`."""

from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import Format, MarketFolder, Month, TableFormat
from pipelines.commands.printing import print_rows
from pipelines.language.catalogue import shown, shown_words


def accept(
    market: MarketFolder,
    month: Month,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="The findings to accept.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Accept all that the month has now.")] = False,
    reason: Annotated[str, typer.Option(help="Why the values are true. It is kept with the statement.")] = "",
    form: Format = TableFormat.table,
) -> None:
    """Accept implausible values as true, so that the month can be issued. Without ids or --all, list them."""
    from data.market import Market
    from pipelines.inspection.accepting import accept_values, implausible_in

    if ids and everything:
        raise typer.BadParameter("give either ids or --all")
    if reason and not (ids or everything):
        raise typer.BadParameter("name the ids to accept, or give --all")
    opened, accepts = Market.open(market), bool(ids or everything)
    rows = accept_values(opened, month, ids or None, reason) if accepts else implausible_in(opened, month)
    if form is not TableFormat.table:
        print_rows(rows.columns, rows.iter_rows(), form)
        return
    from assets.plausibility.wording import finding_of

    for row in rows.iter_rows(named=True):
        state = "accepted" if row["accepted"] else "standing"
        print(f"{row['finding_id']}  {shown_words(state)}  {shown(finding_of(row, 'info'))}")
    counts = f"{rows.height:,} newly accepted" if accepts else f"{rows.filter(accepted=False).height:,} standing"
    say(f"{month}: {counts}")
