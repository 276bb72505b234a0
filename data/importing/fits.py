"""The tables that a sheet's header could be the header of."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from data.catalog import input_tables
from data.declaration import InputTable
from data.inputs import referred_table
from data.reading.cells.values import spellings
from data.reading.context import Registry
from data.reading.form import SEGMENT
from data.reading.formats.sheet import Row, Sheet
from data.reading.layout.columns import Layout, lay_out
from data.reading.layout.header_row import find_header, line_of_words
from data.reading.layout.headers import Heading, Vocabulary, vocabulary_of
from data.reading.options import ReadingOptions
from data.reading.spelling import fold, is_number
from data.statements.official import OFFICIAL_STATEMENT
from data.tables.columns import MARKET

_ROWS_OF_DATA, _FEWEST_ROWS = 3, 8
_COLUMNS_ALIKE = 32
_FIGURE = re.compile(r"[-+]?\d+(\.\d+)?")
FEW_TABLES = 6


@dataclass(frozen=True)
class Fit:
    table: InputTable
    layout: Layout
    strange: float
    """How many headers mean nothing to the table."""
    is_telling: bool
    """One of its headers is known to few tables."""


@dataclass
class Fitter:
    options: ReadingOptions
    registry: Registry
    _fits: dict[tuple[tuple[str, ...], ...], list[Fit]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        tables = [*input_tables().values(), OFFICIAL_STATEMENT]
        self.vocabularies = {table: vocabulary_of(table, self.options.of(table.name)) for table in tables}
        names = {
            name for known in self.vocabularies.values() for name in (*known.names, *map(fold, known.options.headers))
        }
        self._known = re.compile(
            "|".join(map(re.escape, sorted({"0", *names, *spellings(MARKET)}, key=lambda name: (-len(name), name))))
        )

    def fits(self, sheet: Sheet) -> list[Fit]:
        """Worked out once for the files that differ only in their titles and data."""
        words = line_of_words(sheet.head)
        height = (sheet.head.index(words) + 1 if words else 0) + _ROWS_OF_DATA
        head = sheet.head[: max(height, _FEWEST_ROWS)]
        key = tuple(map(self._outline, head))
        if key not in self._fits:
            text = " ".join(fold(cell) for row in head for cell in row.filled)
            likely = (vocabulary for vocabulary in self.vocabularies.values() if _may_fit(text, vocabulary))
            fits = (self._fit(replace(sheet, head=head), vocabulary) for vocabulary in likely)
            self._fits[key] = [fit for fit in fits if fit]
        return self._fits[key]

    def _outline(self, row: Row) -> tuple[str, ...]:
        """A row without its figures and, unless it may be a header, without the words that no table knows."""
        cells = [cell.partition("：")[0] for cell in row.cells]
        if len(row.filled) > 1 and not any(map(is_number, row.filled)):
            return tuple(map(_shape, cells))
        return tuple(" ".join(self._known.findall(_shape(fold(cell)))) or (cell and "?") for cell in cells)

    def _fit(self, sheet: Sheet, vocabulary: Vocabulary) -> Fit | None:
        table, header = vocabulary.form.table, find_header(sheet.head, vocabulary, self.registry)
        if header is None:
            return None
        layout = lay_out(sheet, header, vocabulary, self.registry)
        lacks_little = all(column.refers or column.name == MARKET.name for column in layout.missing)
        has_values = any(c.name in layout.given for c in layout.form.values) or not (
            layout.form.values or layout.missing
        )
        is_listing = table.place == "registry" and any(column.name in table.key for column in layout.missing)
        if not (lacks_little and has_values) or is_listing or any(c not in layout.omissible for c in layout.missing):
            return None
        # Beside a meter's id, its owner or multiplier is only half a stranger.
        described = [
            self.vocabularies[referred_table(c.refers)]
            for c in table.columns
            if c.refers and c.name in table.key and c.name in layout.given
        ]
        unread = [*layout.with_role("unknown"), *(heading for heading, _ in layout.rivals)]
        strange = sum(0.5 if any(known.heading(each.text).is_plain for known in described) else 1 for each in unread)
        strange += sum(
            len(row.filled) > 2 and not any("：" in c or ":" in c for c in row.filled) for row in layout.header.titles
        )
        return Fit(table, layout, strange, any(map(self._is_telling, layout.used[:8])))

    def _is_telling(self, heading: Heading) -> bool:
        return sum(bool(known.heading(heading.text).name) for known in self.vocabularies.values()) <= FEW_TABLES


def narrowed(sheet: Sheet) -> Sheet:
    """Of 96 columns of one shape, the first tell as much as all."""
    shapes = zip_longest(*(map(_shape, row.cells) for row in sheet.head[:_FEWEST_ROWS]), fillvalue="")
    counts, kept = Counter[tuple[str, ...]](), []
    for index, shape in enumerate(shapes):
        counts[shape] += 1
        kept += [index] * (counts[shape] <= _COLUMNS_ALIKE)
    head = [row._replace(cells=[row.cells[index] for index in kept if index < len(row.cells)]) for row in sheet.head]
    return replace(sheet, head=[row for row in head if row.filled]) if len(kept) < counts.total() else sheet


def _shape(cell: str) -> str:
    return _FIGURE.sub("0", cell)


def _may_fit(text: str, vocabulary: Vocabulary) -> bool:
    """A quick test: the columns that only a header of their own can give are named somewhere."""
    form = vocabulary.form
    named = {heading.name for name, heading in vocabulary.names.items() if name in text}
    others = (form.axis, form.main_value, *(form.ids if form.table.place != "registry" else ()))
    own = [column for column in form.needed if column not in others and not column.refers]
    lacking = [
        c for c in own if c.name not in named and not (c.name in form.table.key and (c.choices or c.name == SEGMENT))
    ]
    return bool(vocabulary.options.headers) or all(
        fold(column.name.rpartition("_")[0] or column.name) in text for column in lacking
    )
