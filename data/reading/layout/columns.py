"""Settles what each column of a sheet is."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from data.declaration import Column
from data.reading.context import Registry
from data.reading.form import Form, is_id
from data.reading.formats.sheet import Sheet
from data.reading.layout.header_row import Header
from data.reading.layout.headers import FAMILIAR, Heading, Vocabulary
from data.reading.layout.shapes import in_one_shape
from data.reading.layout.surroundings import Clue, ids_among
from data.reading.spelling import fold
from data.tables.columns import MARKET

BY_CELLS = 3 * FAMILIAR
"""The rank of an unknown header whose cells show what it is."""


class Constant(NamedTuple):
    value: str | None
    clue: Clue | None
    """None where the user gave it."""


class Owner(NamedTuple):
    """An id that the registry gives for another, as a unit's participant."""

    of: str
    ids: dict[str, str]


@dataclass(frozen=True)
class Layout:
    form: Form
    header: Header
    """With each heading's final role."""
    rivals: list[tuple[Heading, Heading]]
    """Each header that was not read, with the one that gives the same."""
    constants: dict[str, Constant] = field(default_factory=dict)
    owners: dict[str, Owner] = field(default_factory=dict)

    @property
    def used(self) -> list[Heading]:
        return [heading for heading in self.header.headings if heading.name]

    @property
    def groups(self) -> list[list[Heading]]:
        """In a wide sheet, the headings that make one row of the table, for each row that a line holds."""
        grouped = defaultdict[frozenset[Any], list[Heading]](list)
        for heading in self.used:
            if heading.labels:
                grouped[frozenset(heading.labels.items())].append(heading)
        return list(grouped.values())

    @property
    def given(self) -> set[str]:
        return self.header.given | self.constants.keys() | self.owners.keys()

    @property
    def missing(self) -> list[Column]:
        """A header that speaks of an id, as 节点电价 does, makes that id needed."""
        form, given = self.form, self.given
        texts = [fold(heading.text) for heading in self.used if heading.rank >= FAMILIAR]
        implied = [column for column in form.ids if any(alias in text for alias in column.zh for text in texts)]
        return [column for column in form.table.columns if column.name not in given and column in form.needed + implied]

    @property
    def omissible(self) -> list[Column]:
        """The columns that may be given around the sheet."""
        form = self.form
        return [*form.ids, *(column for column in form.needed if column.choices and column.name in form.table.key)]

    def with_role(self, role: str) -> list[Heading]:
        return [heading for heading in self.header.headings if heading.role == role]


def lay_out(sheet: Sheet, header: Header, vocabulary: Vocabulary, registry: Registry) -> Layout:
    """From the header and the first cells alone."""
    headings, rivals = in_one_shape(header, sheet, vocabulary, registry)
    return _by_cells(Layout(vocabulary.form, replace(header, headings=headings), rivals), sheet, vocabulary, registry)


def _by_cells(layout: Layout, sheet: Sheet, vocabulary: Vocabulary, registry: Registry) -> Layout:
    """Where only a market or an id is lacking, it is the one unknown column whose cells are all such."""
    headings, row = list(layout.header.headings), layout.header.last_row
    for column in layout.missing if all(column in layout.omissible for column in layout.missing) else ():
        fitting = []
        for heading in (h for h in headings if h.role == "unknown" and not vocabulary.mapping_of(h.text)):
            lines = (line.cells for line in sheet.head if line.number > row and len(line.filled) * 2 > len(headings))
            cells = [line[heading.index].strip() for line in lines if len(line) > heading.index]
            cells = cells[:-1] or cells  # The last may be a total.
            if is_id(column) and ids_among(cells, column, registry):
                fitting.append(replace(heading, role="column", column=column, rank=BY_CELLS))
            elif column.name == MARKET.name and cells and all(_is_item(cell, vocabulary) for cell in cells):
                fitting.append(replace(heading, role="column", column=_with_items(column, vocabulary), rank=BY_CELLS))
        if len(fitting) == 1:
            headings[fitting[0].index] = fitting[0]
    return replace(layout, header=replace(layout.header, headings=headings))


def _is_item(cell: str, vocabulary: Vocabulary) -> bool:
    """日前, or 日前电价."""
    heading = vocabulary.heading(cell)
    return heading.labels.keys() == {MARKET.name} and heading.column == vocabulary.form.main_value


def _with_items(column: Column, vocabulary: Vocabulary) -> Column:
    values = [name for name, heading in vocabulary.names.items() if heading.column == vocabulary.form.main_value]
    items = {key: (*words, *(words[0] + value for value in values)) for key, words in column.choices.items()}
    return column.but(choices=items)
