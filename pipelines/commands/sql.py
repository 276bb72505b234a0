"""`dayclear sql`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from pipelines.commands.options import Format, MarketFolder, TableFormat
from pipelines.commands.printing import print_rows

_GUARD_HELP = "A CSV for spreadsheets, as `export` writes it: a UTF-8 mark, and an apostrophe before formulas."


def sql(
    market: MarketFolder,
    query: Annotated[str, typer.Argument(help='One SELECT statement; try "show tables".', show_default=False)],
    form: Format = TableFormat.table,
    guard: Annotated[bool, typer.Option("--guard", help=_GUARD_HELP)] = False,
) -> None:
    """Query the results, and the inputs as they were read, with read-only SQL."""
    if guard and form is not TableFormat.csv:
        raise typer.BadParameter("--guard goes with --format csv")
    from data.market import Market
    from data.queries import user_query

    answer = user_query(Market.open(market), query)

    def rows() -> Iterator[tuple[Any, ...]]:
        for batch in answer.to_batches(10_000):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)

    print_rows(answer.column_names, rows(), form, guard)
