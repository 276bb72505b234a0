"""A statement's page as it is printed: written from top to bottom, like the `Page` of earlier releases."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import zip_longest

from data.statements.spreadsheet import Box, Grid
from data.statements.workbook import Cell, Heading

_BESIDE = 2
"""The column in which a second list of facts begins."""


class Printout:
    def __init__(self, name: str, widths: Sequence[int], footer: str) -> None:
        self.grid = Grid(name, list(widths), footer)
        self._rows, self._width = self.grid.rows, len(widths)

    def line(self, text: str, style: str) -> None:
        self._rows += [[]] * (style == "section")
        self._rows.append([Box(text, style, None, self._width)])

    def fact(self, label: str, value: Cell, number_format: str | None = None) -> None:
        self._rows.append([Box(label, "label"), Box(value, "fact", number_format, self._width - 1)])

    def beside(self, facts: dict[str, Cell]) -> None:
        """More facts, to the right of those under the title."""
        for row, (label, value) in zip(self._rows[1:], facts.items(), strict=False):
            row[1:] = [
                row[1]._replace(span=1),
                Box(label, "label"),
                Box(value, "fact", None, self._width - _BESIDE - 1),
            ]

    def sum(self, label: str, value: Cell, number_format: str | None = None) -> None:
        self._rows.append([Box(label, "total"), Box(value, "sum", number_format, self._width - 1)])

    def blanks(self, *labels: str) -> None:
        """Places to sign."""
        spans = [1] * (len(labels) - 1) + [self._width - len(labels) + 1]
        self._rows += [[], [], [Box(label, "fact", None, span) for label, span in zip(labels, spans, strict=True)]]

    def table(
        self, headings: Sequence[Heading], rows: Iterable[Sequence[Cell]], totals: Iterable[Sequence[Cell]] = ()
    ) -> None:
        formats, body, sums = [heading.number_format for heading in headings], list(rows), list(totals)
        self._rows.append([Box(f"{heading.zh}\n{heading.en}", "head") for heading in headings])
        for style, part in (("body", body), ("total", sums)):
            self._rows += [[Box(value, style, form) for value, form in zip_longest(row, formats)] for row in part]
        for column, values in enumerate(zip_longest(*body, *sums)):
            if form := formats[column]:
                self._make_room(column, values, form)

    def long_table(
        self,
        headings: Sequence[Heading],
        rows: Iterable[Sequence[Cell]],
        totals: Iterable[Sequence[Cell]] = (),
        groups: Sequence[tuple[str, int]] = (),
    ) -> None:
        """One whose headings are printed on every page. `groups` stand above them, each across some columns."""
        first = len(self._rows) + 1
        self._rows += [[Box(text, "head", None, span) for text, span in groups]] if groups else []
        self.grid.repeated_rows = (first, len(self._rows) + 1)
        self.table(headings, rows, totals)

    def _make_room(self, column: int, values: Iterable[Cell], number_format: str) -> None:
        """A number that is wider than its column is shown as ####."""
        largest = max((abs(value) for value in values if isinstance(value, Decimal)), default=0)
        needed = len(f"-{largest:,.0f}") + len(number_format.partition("0")[2]) + 2
        self.grid.widths[column] = max(self.grid.widths[column], needed)
