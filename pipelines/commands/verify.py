"""`dayclear verify`."""

from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import Format, MarketFolder, MaybeDay, MaybeMonth, TableFormat, day_or_month
from pipelines.commands.printing import print_rows
from pipelines.language.catalogue import shown, shown_words
from rules.errors import DayclearError


def verify(
    market: MarketFolder,
    day: MaybeDay = None,
    month: MaybeMonth = None,
    version: Annotated[
        int | None, typer.Option(min=1, help="The month's issued version; the latest by default.")
    ] = None,
    form: Format = TableFormat.table,
) -> None:
    """Recompute a day or an issued month from its recorded inputs, and compare."""
    from data.market import Market
    from pipelines.audit.verification import verify_day, verify_month

    partition, opened = day_or_month(day, month), Market.open(market)
    found = verify_month(opened, partition, version) if month else verify_day(opened, partition)
    faults = [entry for entry in found if entry.is_fault]
    if form != TableFormat.table:
        rows = [(entry.partition.key, entry.table, entry.verdict, entry.detail) for entry in found]
        print_rows(("partition", "table", "verdict", "detail"), rows, form)
    elif remarks := [entry for entry in found if entry.verdict != "ok"]:
        alike: dict[tuple[object, str, str], list[str]] = {}
        for entry in remarks:
            alike.setdefault((entry.partition, entry.verdict, entry.detail), []).append(entry.table)
        for (where, verdict, detail), tables in alike.items():
            print(f"{where}  {', '.join(tables)}: {shown_words(verdict)}. {shown(detail)}")
        if not faults:
            say(f"{partition}: what is stored is intact, but was made under rules that have been corrected since")
    else:
        say(f"{partition}: verified; {len(found)} stored results equal their recomputation from the recorded inputs")
    if faults:
        raise DayclearError(f"{partition}: {len(faults)} of {len(found)} stored results could not be verified")
