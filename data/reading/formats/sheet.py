"""What a text file, a worksheet and a Parquet file have in common: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

ROW = "source_row"
HEAD_ROWS = 40


class Row(NamedTuple):
    number: int
    cells: Sequence[str]

    @property
    def filled(self) -> list[str]:
        return [cell.strip() for cell in self.cells if cell.strip()]


class Merge(NamedTuple):
    """One column of a merged range, whose value only the first row holds."""

    column: int
    first_row: int
    last_row: int


@dataclass(frozen=True, kw_only=True)
class Sheet:
    head: Sequence[Row]
    """The first rows that are not empty. The header is among them."""
    blocks: Callable[[int, int], Iterator[pl.DataFrame]]
    """Given a row's number and a width, the rows below it: a column for each cell, "0" on, and `ROW`.

    In a text file a null is a cell that the line lacks, and one more column holds whatever is beyond the width.
    """
    is_one_block: bool
    name: str | None = None
    is_hidden: bool = False
    delimiter: str | None = None
    is_typed: bool = False
    """Cells keep the file's own types, and every row is data."""
    merges: Sequence[Merge] = ()
