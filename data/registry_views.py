"""A registry table as some days see it. Most days see the same rows, so what follows from those is worked out once."""

import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable
from datetime import date
from typing import Any, TypeVar

import polars as pl

from data.declaration import VALID_FROM, VALID_TO, InputTable
from data.partitions import Partition

T = TypeVar("T")
_MOST_ROWS_KEPT = 100_000


def once_for_each(function: Callable[..., T]) -> Callable[..., T]:
    """Remembers the answer for as long as the first argument lives: a frame or series that nobody changes."""
    answers: dict[tuple[Hashable, ...], T] = {}

    def remembered(subject: Any, *others: Hashable) -> T:
        if (key := (id(subject), *others)) not in answers:
            answers[key] = function(subject, *others)
            weakref.finalize(subject, answers.pop, key, None)
        return answers[key]

    return remembered


column_of = once_for_each(pl.DataFrame.get_column)


def during(rows: pl.DataFrame, table: InputTable, span: Partition) -> pl.DataFrame:
    """The rows that matter at any time in the span; the very same frame as last time, if they are the same rows."""
    return rows if (cut := _cutter(rows, table).cut(rows, span)) is None else cut


class _Cutter:
    def __init__(self, rows: pl.DataFrame, table: InputTable) -> None:
        self._pairs = {table.span, (VALID_FROM.name, VALID_TO.name)}
        self._starts, self._ends = (_dates(rows, names) for names in zip(*self._pairs, strict=True))
        self._last: tuple[tuple[int, int], pl.DataFrame] | None = None

    def cut(self, rows: pl.DataFrame, span: Partition) -> pl.DataFrame | None:
        """None if every row matters."""
        begun, ended = era = bisect_right(self._starts, span.last), bisect_left(self._ends, span.first)
        if begun == len(self._starts) and not ended:
            return None
        if (last := self._last) and last[0] == era:
            return last[1]
        started = [(pl.col(start) <= span.last).fill_null(True) for start, _ in self._pairs]
        not_ended = [(pl.col(end) >= span.first).fill_null(True) for _, end in self._pairs]
        cut = rows.filter(*started, *not_ended)
        self._last = (era, cut) if cut.height <= _MOST_ROWS_KEPT else None
        return cut


_cutter = once_for_each(_Cutter)


def _dates(rows: pl.DataFrame, columns: tuple[str, ...]) -> list[date]:
    return sorted({day for name in columns for day in rows[name].drop_nulls().unique()})
