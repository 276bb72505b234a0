"""`dayclear sql`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from pipelines.commands.options import Format, MarketFolder, TableFormat
from pipelines.commands.printing import print_rows


def sql(
    market: MarketFolder,
    query: Annotated[str, typer.Argument(help='One SELECT statement; try "show tables".', show_default=False)],
    form: Format = TableFormat.table,
) -> None:
    """Query the results with read-only SQL."""
    from data.market import Market
    from data.storage.queries import user_query

    answer = user_query(Market.open(market).store, query)

    def rows() -> Iterator[tuple[Any, ...]]:
        for batch in answer.to_batches(10_000):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)

    print_rows(answer.column_names, rows(), form)
