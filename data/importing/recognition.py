"""Tells which table a sheet holds: by its headers, and between tables that they fit alike, by its names and titles.

All that it knows of a table comes from the declaration.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from data.catalog import input_tables, table_called
from data.declaration import Column, InputTable
from data.importing.exports import Export
from data.importing.fits import FEW_TABLES, Fit, Fitter, narrowed
from data.reading.cells.values import is_choice
from data.reading.context import Context, Registry
from data.reading.file_rows import titles_of
from data.reading.formats.sheet import Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.completion import is_about_energy, words_around
from data.reading.layout.surroundings import Surroundings, values_named
from data.reading.options import FileOptions, ReadingOptions
from data.reading.spelling import fold, plain
from data.statements.official import OFFICIAL_STATEMENT
from data.tables.columns import MARKET

# In a name, these say nothing of which table it is.
_COMMON = {"电量", "电价", "结果", "日前", "实时", "曲线", "用户", "披露", "主体", "数据", "交易"}


class Verdict(NamedTuple):
    table: InputTable | None
    rivals: Sequence[InputTable] = ()
    """Where it is not placed, the tables that it may be, the likeliest first."""


class Recogniser:
    def __init__(self, options: ReadingOptions, registry: Registry) -> None:
        self.registry, self._fitter = registry, Fitter(options, registry)

    def verdict(self, sheet: Sheet, export: Export, is_one_of_several: bool = False) -> Verdict:
        sheet = narrowed(sheet)
        names = [sheet.name or "", PurePath(export.name).stem, *export.folders[:1]]
        fits = [fit for fit in self._fitter.fits(sheet) if self._cells_fit(fit, sheet, export)]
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

    def _is_sure(self, best: Fit, fits: list[Fit], scores: dict[InputTable, int]) -> bool:
        """Common headers, such as 电量, need the names to bear them out; so do a few among many that are strange."""
        is_alone = all(fit.strange > best.strange for fit in fits if fit is not best)
        if is_alone and best.is_telling and best.strange <= len(best.layout.used):
            return True
        return scores[best.table] > 0 and (best.is_telling or scores[best.table] == max(scores.values()))

    def _cells_fit(self, fit: Fit, sheet: Sheet, export: Export) -> bool:
        """Choices must be the table's. Under bare times, registers rise and energy does not."""
        layout, form = fit.layout, fit.layout.form
        options: FileOptions = self._fitter.vocabularies[fit.table].options
        for heading in layout.used:
            if heading.is_plain and (column := heading.column) and column.choices and column in form.needed:
                cells = set(filter(None, sheet.sample(heading.index, layout.header.last_row)))
                if cells and not any(is_choice(cell, column, options) for cell in cells):
                    return False
        around, own = self._around(fit, sheet, export), values_named(fit.table.zh, MARKET, None)
        if own and (named := around.value_of(MARKET)) and named[0] not in own:  # 实时中标结果 are no day-ahead awards.
            return False
        if not (fit.table.bulk and form.axis and all(h.is_bare for h in layout.used if h.column is form.main_value)):
            return True
        rises = _rises(layout, sheet)
        totals = [heading.text for heading in layout.with_role("total")] if not rises else []
        says_energy = any("电量" in text for text in (words_around(layout, sheet, around, folders=False), *totals))
        if form.axis.kind == "clock":
            return bool(rises) or (rises is None and not says_energy)
        return (says_energy or not rises) and is_about_energy(layout, sheet, around) is not False

    def _around(self, fit: Fit, sheet: Sheet, export: Export) -> Surroundings:
        header = fit.layout.header
        titles = titles_of(replace(fit.layout, header=replace(header, titles=list(sheet.head[: len(header.titles)]))))
        context = Context(self.registry, stated=export.stated, folders=export.folders)
        return Surroundings(fit.layout.form, context, export.name, sheet.name, titles)

    def _score(self, fit: Fit, sheet: Sheet, export: Export) -> int:
        """How much of what is said around the sheet speaks for the table."""
        around = self._around(fit, sheet, export)
        words = fold(words_around(fit.layout, sheet, around))
        supplied = (column for column in fit.layout.missing if _is_peculiar(column))
        given = sum(
            bool(around.stated(column) and column.choices) or around.value_of(column) is not None for column in supplied
        )
        return _covered(words, fit.table) + 2 * given


def _is_peculiar(column: Column) -> bool:
    """Whether few tables have it, so that finding its value tells the table."""
    return sum(column.name in table.key for table in input_tables().values()) <= FEW_TABLES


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
