"""Tells which table a sheet holds: by its headers, and between tables that they fit alike, by its names and titles.

All that it knows of a table comes from the declaration.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise, zip_longest
from pathlib import PurePath
from typing import NamedTuple

from data.catalog import input_tables, table_called
from data.declaration import Column, InputTable
from data.importing.exports import Export
from data.inputs import referred_table
from data.reading.cells.values import is_choice, spellings
from data.reading.context import Context, Registry
from data.reading.file_rows import titles_of
from data.reading.form import SEGMENT
from data.reading.formats.sheet import Row, Sheet
from data.reading.layout.columns import Layout, is_about_energy, lay_out, words_around
from data.reading.layout.header_row import find_header, line_of_words
from data.reading.layout.headers import Heading, Vocabulary, vocabulary_of
from data.reading.layout.surroundings import Surroundings, values_named
from data.reading.options import FileOptions, ReadingOptions
from data.reading.spelling import fold, is_number, plain
from data.statements.official import OFFICIAL_STATEMENT
from data.tables.columns import MARKET

_ROWS_OF_DATA, _FEWEST_ROWS = 3, 8
_FEW_TABLES = 6
_COLUMNS_ALIKE = 32
_FIGURE = re.compile(r"[-+]?\d+(\.\d+)?")
# In a name, these say nothing of which table it is.
_COMMON = {"电量", "电价", "结果", "日前", "实时", "曲线", "用户", "披露", "主体", "数据", "交易"}


class Verdict(NamedTuple):
    table: InputTable | None
    rivals: Sequence[InputTable] = ()
    """Where it is not placed, the tables that it may be, the likeliest first."""


@dataclass(frozen=True)
class _Fit:
    table: InputTable
    layout: Layout
    strange: float
    """How many headers mean nothing to the table."""
    is_telling: bool
    """One of its headers is known to few tables."""


@dataclass
class Recogniser:
    options: ReadingOptions
    registry: Registry
    _fits: dict[tuple[tuple[str, ...], ...], list[_Fit]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        tables = [*input_tables().values(), OFFICIAL_STATEMENT]
        self._vocabularies = {table: vocabulary_of(table, self.options.of(table.name)) for table in tables}
        names = {
            name for known in self._vocabularies.values() for name in (*known.names, *map(fold, known.options.headers))
        }
        self._known = re.compile(
            "|".join(map(re.escape, sorted({"0", *names, *spellings(MARKET)}, key=lambda name: (-len(name), name))))
        )

    def verdict(self, sheet: Sheet, export: Export, is_one_of_several: bool = False) -> Verdict:
        sheet = _narrowed(sheet)
        names = [sheet.name or "", PurePath(export.name).stem, *export.folders[:1]]
        fits = [fit for fit in self._header_fits(sheet) if self._cells_fit(fit, sheet, export)]
        named = next(filter(None, map(table_called, names)), None)
        if named and any(fit.table is named for fit in fits):
            return Verdict(named)
        scores = {fit.table: self._score(fit, sheet, export) for fit in fits}
        fits.sort(key=lambda fit: (fit.strange, -scores[fit.table], len(fit.layout.missing)))
        best = [fit for fit in fits if (fit.strange, scores[fit.table]) == (fits[0].strange, scores[fits[0].table])]
        if len(best) == 1 and self._is_sure(best[0], fits, scores):
            return Verdict(best[0].table)
        words = fold(" ".join([*names[:2], *(cell for row in sheet.head[:2] for cell in row.filled[:1])]))
        if any(word in words for word in OFFICIAL_STATEMENT.known_as):
            return Verdict(OFFICIAL_STATEMENT)
        words = fold(names[0]) if is_one_of_several else words
        alike = sorted(input_tables().values(), key=lambda table: -_covered(words, table))[:3]
        rivals = [fit.table for fit in fits if fit.strange <= fits[0].strange + 1] or [
            t for t in alike if _covered(words, t)
        ]
        return Verdict(None, [table for table in rivals if table is not OFFICIAL_STATEMENT])

    def _is_sure(self, best: _Fit, fits: list[_Fit], scores: dict[InputTable, int]) -> bool:
        """Common headers, such as 电量, need the names to bear them out; so do a few among many that are strange."""
        is_alone = all(fit.strange > best.strange for fit in fits if fit is not best)
        if is_alone and best.is_telling and best.strange <= len(best.layout.used):
            return True
        return scores[best.table] > 0 and (best.is_telling or scores[best.table] == max(scores.values()))

    def _header_fits(self, sheet: Sheet) -> list[_Fit]:
        """Worked out once for the files that differ only in their titles and data."""
        words = line_of_words(sheet.head)
        height = (sheet.head.index(words) + 1 if words else 0) + _ROWS_OF_DATA
        head = sheet.head[: max(height, _FEWEST_ROWS)]
        key = tuple(map(self._outline, head))
        if key not in self._fits:
            text = " ".join(fold(cell) for row in head for cell in row.filled)
            likely = (vocabulary for vocabulary in self._vocabularies.values() if _may_fit(text, vocabulary))
            fits = (self._fit(replace(sheet, head=head), vocabulary) for vocabulary in likely)
            self._fits[key] = [fit for fit in fits if fit]
        return self._fits[key]

    def _outline(self, row: Row) -> tuple[str, ...]:
        """A row without its figures and, unless it may be a header, without the words that no table knows."""
        cells = [cell.partition("：")[0] for cell in row.cells]
        if len(row.filled) > 1 and not any(map(is_number, row.filled)):
            return tuple(map(_shape, cells))
        return tuple(" ".join(self._known.findall(_shape(fold(cell)))) or (cell and "?") for cell in cells)

    def _fit(self, sheet: Sheet, vocabulary: Vocabulary) -> _Fit | None:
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
            self._vocabularies[referred_table(c.refers)]
            for c in table.columns
            if c.refers and c.name in table.key and c.name in layout.given
        ]
        unread = [*layout.with_role("unknown"), *(heading for heading, _ in layout.rivals)]
        strange = sum(0.5 if any(known.heading(each.text).is_plain for known in described) else 1 for each in unread)
        strange += sum(
            len(row.filled) > 2 and not any("：" in c or ":" in c for c in row.filled) for row in layout.header.titles
        )
        return _Fit(table, layout, strange, any(map(self._is_telling, layout.used[:8])))

    def _is_telling(self, heading: Heading) -> bool:
        return sum(bool(known.heading(heading.text).name) for known in self._vocabularies.values()) <= _FEW_TABLES

    def _cells_fit(self, fit: _Fit, sheet: Sheet, export: Export) -> bool:
        """Choices must be the table's. Under bare times, registers rise and energy does not."""
        layout, form = fit.layout, fit.layout.form
        options: FileOptions = self._vocabularies[fit.table].options
        for heading in (
            heading for heading in layout.used if heading.is_plain and heading.column and heading.column.choices
        ):
            cells = set(filter(None, sheet.sample(heading.index, layout.header.last_row)))
            if (
                cells
                and heading.column in form.needed
                and not any(is_choice(cell, heading.column, options) for cell in cells)
            ):
                return False
        around, own = self._around(fit, sheet, export), values_named(fit.table.zh, MARKET, None)
        if own and (named := around.value_of(MARKET)) and named[0] not in own:  # 实时中标结果 are no day-ahead awards.
            return False
        if not (fit.table.bulk and form.axis and all(h.is_bare for h in layout.used if h.column is form.main_value)):
            return True
        rises = _rises(layout, sheet)
        says_energy = "电量" in words_around(layout, sheet, around)
        if form.axis.kind == "clock":
            return bool(rises) or (rises is None and not says_energy)
        return (says_energy or not rises) and is_about_energy(layout, sheet, around) is not False

    def _around(self, fit: _Fit, sheet: Sheet, export: Export) -> Surroundings:
        header = fit.layout.header
        titles = titles_of(replace(fit.layout, header=replace(header, titles=list(sheet.head[: len(header.titles)]))))
        context = Context(self.registry, stated=export.stated, folders=export.folders)
        return Surroundings(fit.layout.form, context, export.name, sheet.name, titles)

    def _score(self, fit: _Fit, sheet: Sheet, export: Export) -> int:
        """How much of what is said around the sheet speaks for the table."""
        around = self._around(fit, sheet, export)
        words = fold(words_around(fit.layout, sheet, around))
        supplied = (column for column in fit.layout.missing if _is_peculiar(column))
        given = sum(
            bool(around.stated(column) and column.choices) or around.value_of(column) is not None for column in supplied
        )
        return _covered(words, fit.table) + 2 * given


def _shape(cell: str) -> str:
    return _FIGURE.sub("0", cell)


def _narrowed(sheet: Sheet) -> Sheet:
    """Of 96 columns of one shape, the first tell as much as all."""
    shapes = zip_longest(*(map(_shape, row.cells) for row in sheet.head[:_FEWEST_ROWS]), fillvalue="")
    counts, kept = Counter[tuple[str, ...]](), []
    for index, shape in enumerate(shapes):
        counts[shape] += 1
        kept += [index] * (counts[shape] <= _COLUMNS_ALIKE)
    head = [row._replace(cells=[row.cells[index] for index in kept if index < len(row.cells)]) for row in sheet.head]
    return replace(sheet, head=[row for row in head if row.filled]) if len(kept) < counts.total() else sheet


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


def _is_peculiar(column: Column) -> bool:
    """Whether few tables have it, so that finding its value tells the table."""
    return sum(column.name in table.key for table in input_tables().values()) <= _FEW_TABLES


def _covered(text: str, table: InputTable) -> int:
    """How many letters of a text belong to the table's words."""
    spans = (range(*match.span()) for word in _words_of(table) for match in re.finditer(re.escape(word), text))
    return len({place for span in spans for place in span})


@cache
def _words_of(table: InputTable) -> set[str]:
    pairs = {first + second for first, second in pairwise(table.zh)}
    english = {word.removesuffix("s") for word in table.name.split("_") if len(word) > 3}
    return (pairs - _COMMON) | english | {table.zh, fold(table.name), *table.known_as}


def _rises(layout: Layout, sheet: Sheet) -> bool | None:
    """Whether the first curves never fall; None if they are flat, or fall as seldom as a register is reset."""
    indices = [heading.index for heading in layout.used if heading.labels]
    lines = [
        [row.cells[i] if i < len(row.cells) else "" for i in indices]
        for row in sheet.head
        if row.number > layout.header.last_row
    ]
    is_across = layout.form.axis is not None and layout.header.count_labelled(layout.form.axis.name)
    curves: Iterable[Iterable[str]] = lines if is_across else zip(*lines, strict=True)
    steps = [later > earlier for curve in curves for earlier, later in pairwise(_figures(curve)) if later != earlier]
    return None if not steps or 0 < steps.count(False) * 10 < len(steps) else all(steps)


def _figures(cells: Iterable[str]) -> Iterable[float]:
    for cell in cells:
        with suppress(ValueError):
            yield float(plain(cell).replace(",", ""))
