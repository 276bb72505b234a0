"""What a text file, a worksheet and a Parquet file have in common: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import polars as pl

from data.reading import limits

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


class Looks(NamedTuple):
    """What a workbook keeps beside its values."""

    merges: Sequence[Merge] = ()
    hidden_rows: Sequence[int] = ()
    hidden_columns: Sequence[int] = ()
    counts_from_1904: bool = False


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
    lacks_line_end: bool = False
    looks: Looks = field(default_factory=Looks)

    def sample(self, column: int, after: int) -> list[str]:
        """The first cells of a column below a row, blank ones included."""
        return [row.cells[column].strip() for row in self.head if row.number > after and len(row.cells) > column]


def sheet_of_cells(columns: Sequence[pl.Series], name: str | None, is_hidden: bool, looks: Looks) -> Sheet | None:
    """One that is held whole, from its columns of text; None if it is empty."""
    cells = pl.DataFrame({str(index): column for index, column in enumerate(columns)})
    cells = cells.with_columns(pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias(ROW))
    filled = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null())).head(HEAD_ROWS)
    rows = [Row(number, [cell or "" for cell in row]) for *row, number in filled.iter_rows()]
    if not (head := [row for row in rows if row.filled]):
        return None
    height = max(1, limits.BATCH_ROWS // cells.width)
    return Sheet(
        head=head,
        blocks=partial(_slices, cells, height),
        is_one_block=cells.height <= height,
        name=name,
        is_hidden=is_hidden,
        looks=looks,
    )


def _slices(cells: pl.DataFrame, height: int, after: int, width: int) -> Iterator[pl.DataFrame]:
    return cells.filter(pl.col(ROW) > after).iter_slices(height)
