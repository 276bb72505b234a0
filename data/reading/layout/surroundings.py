"""What the places around a sheet's cells say of them: its name, its titles, the file's name and its folders.

Each place is heard alike, whatever the subject. It allows some values or says nothing; the value that they all
allow is taken, and a place that allows none of what was read is a contradiction.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple, TypeVar

import polars as pl

from data.declaration import Column
from data.reading.cells.values import spellings
from data.reading.context import ID, Context, Registry
from data.reading.form import Form
from data.reading.formats.sheet import Row
from data.reading.moments import day_of_month, days_named, months_named, without_dates, zones_named
from data.reading.report import UnreadableError, quoted
from data.reading.spelling import fold, legible, plain

T = TypeVar("T")
FILE_NAME, SHEET_NAME, TITLE, FOLDER = "the file's name", "the sheet's name", "the title", "the folder's name"

_PRINTING_DATE = re.compile(
    r"(导出|打印|制表|填报|申报|发布|生成|查询|下载|exported|printed|generated)\D{0,8}[\d\-/.年月日: ]+", re.I
)
_PRINTING_TIME = re.compile(_PRINTING_DATE.pattern + r"\(?(utc|gmt)[-+:\d]*", re.I)
_MOMENT_OF_EXPORT = re.compile(r"(导出|下载)\D{0,3}20\d\d|(?<!\d)20\d{6}[ _T-]?[0-2]\d[0-5]\d[0-5]\d")
_REMARK = re.compile(r"注|说明|备注|notes?\b", re.I)
_SAYS_NOTHING = re.compile(r"(sheet|table|工作表|part)\d{0,3}|\d{0,2}")
_SAYS_NOTHING_IN_A_FOLDER = re.compile(_SAYS_NOTHING.pattern + r"|\d{3}")  # As `import --add` numbers its files.
_DEADLINE = re.compile(r"(?<=[月于])\d\d?日前")
_DAY_IN_MONTH = re.compile(r"(?<![\d年])\d\d?月\d\d?[日号]")
_LONGEST_TEXT, _LONGEST_ID = 400, 40


class Clue(NamedTuple):
    place: str
    text: str
    row: int | None = None

    @property
    def about(self) -> str:
        """Its text without the date on which a sheet was printed."""
        return _PRINTING_DATE.sub("", self.text) if self.place == TITLE else self.text

    def __str__(self) -> str:
        return f"{self.place} {quoted(self.text)}"


@dataclass(frozen=True)
class Surroundings:
    form: Form
    context: Context
    file_name: str
    sheet_name: str | None = None
    titles: tuple[Row, ...] = ()

    @cached_property
    def on_sheet(self) -> list[Clue]:
        lines = [row for row in self.titles if not _REMARK.match(row.filled[0])]
        title = " ".join(cell for row in lines for cell in row.filled)[:_LONGEST_TEXT]
        return self._telling(
            Clue(SHEET_NAME, self.sheet_name or ""), Clue(TITLE, title, lines[0].number if lines else None)
        )

    @cached_property
    def of_file(self) -> list[Clue]:
        """A file's name speaks for all its sheets together."""
        return self._telling(Clue(FILE_NAME, PurePath(legible(self.file_name)).stem))

    @cached_property
    def clues(self) -> list[Clue]:
        """The nearest first. A folder is heard only where the others leave a doubt."""
        folders = self._telling(*(Clue(FOLDER, legible(name)) for name in self.context.folders))
        return [*self.on_sheet, *self.of_file, *folders]

    def _telling(self, *clues: Clue) -> list[Clue]:
        """A clean file's name says nothing, so reading one never asks the registry."""
        own = (fold(self.form.table.name), fold(self.form.table.zh))
        silent = _SAYS_NOTHING if self.context.is_export else _SAYS_NOTHING_IN_A_FOLDER
        return [clue for clue in clues if fold(clue.text) not in own and not silent.fullmatch(fold(clue.text))]

    def stated(self, column: Column) -> str | None:
        """What the user gave for a column. An id is meant for the one whose registry has it, else for the first."""
        given, ids = self.context.stated.get(ID), self.form.ids
        if column not in ids or given is None:
            return self.context.stated.get(column.name)
        holding = (
            each
            for each in ids
            if given in each.blank_as or (each.refers and given in self.context.registry(each.refers))
        )
        return given if column is next(holding, ids[0]) else None

    def named(self, column: Column, clue: Clue) -> set[str | None]:
        """The values that one place allows for a column; none if it says nothing of it."""
        shares_registry = sum(other.refers == column.refers for other in self.form.ids) > 1
        return values_named(clue.text, column, None if shares_registry else self.context.registry)

    def value_of(self, column: Column) -> tuple[str | None, Clue] | None:
        """The one value that the places leave, with the last that narrowed it."""
        return self._narrowed(lambda clue: self.named(column, clue))

    def _narrowed(self, allowed: Callable[[Clue], set[T]]) -> tuple[T, Clue] | None:
        left: set[T] = set()
        for clue in self.clues:
            values = allowed(clue)
            if len(left := left & values or left or values) == 1:
                return left.pop(), clue
        return None

    def contradictions(
        self, clues: list[Clue], column: Column, read: Collection[str | None]
    ) -> Iterator[tuple[Clue, str]]:
        """Each place that allows none of the values that were read, with what it says instead."""
        for clue in clues:
            if any(value and len(value) > 3 and value in clue.text for value in read):
                continue
            named = self.named(column, clue)
            if column.refers and named:  # Another kind of number may stand under the same label.
                known = self.context.registry(column.refers)
                named = {value for value in named if value is None or value in known}
            if named and named.isdisjoint(read):
                yield clue, min(value or column.blank_as[0] for value in named)

    def dates_in(self, clue: Clue, ids: Collection[str | None] = ()) -> list[date]:
        """The days, or first days of months, that one place names. An id may look like one."""
        text = clue.about
        for known in filter(None, ids):
            text = text.replace(known, " ") if len(known) > 5 else text
        if self.form.table.place == "month":
            return months_named(text)
        compact = re.sub(r"^(\d\d)(\d\d)$", r"\1-\2", text)
        partial = day_of_month(compact) or day_of_month(next(iter(_DAY_IN_MONTH.findall(text)), ""))
        return days_named(text) or ([day] if partial and (day := partial.within(self.months)) else [])

    @cached_property
    def months(self) -> list[date]:
        """Those that the sheet is about, which complete a date such as 5日."""
        named = (months_named(clue.about) for clue in self.clues)
        return next(filter(None, named), [self.context.span.first.replace(day=1)] if self.context.span else [])

    def zone(self, cells: Collection[Clue]) -> timedelta | None:
        """The time zone of the whole sheet. `cells` are further places, such as a column 时区."""
        lines = [Clue(TITLE, " ".join(row.filled), row.number) for row in self.titles]
        places = [*lines, *(clue for clue in self.clues if clue.place != TITLE), *cells]
        stated = {zone: clue for clue in places for zone in zones_named(_PRINTING_TIME.sub("", clue.text))[0]}
        if len(stated) > 1:
            first, second, *_ = stated.values()
            message = f"{first} and {second} name different time zones; state one, in the header of the times"
            raise UnreadableError(message, second.row)
        return next(iter(stated), None)


def is_moment_of_export(clue: Clue) -> bool:
    """Whether the date in a file's name only tells when it was made."""
    return clue.place == FILE_NAME and _MOMENT_OF_EXPORT.search(clue.text) is not None


def values_named(text: str, column: Column, registry: Registry | None) -> set[str | None]:
    """The choices or ids of a column that a text names. Without a registry, an id needs its label before it."""
    text = plain(text)
    if column.choices:
        words = {word: choice for word, choice in spellings(column).items() if not word.isdigit()}
        return {choice for word, choice in words.items() if _has_word(_DEADLINE.sub("", text), word)}
    labels = "|".join(map(re.escape, (column.name, *column.zh, *column.familiar)))
    labelled = re.findall(rf"(?:^|(?<=[\s(,;]))(?:{labels})\s*[:=]\s*([^\s,;:()]+)(?![^\s,;()]*:)", text, re.I)
    found: list[str] = []
    if column.refers and registry:
        known = registry(column.refers)
        pieces = _pieces(text)
        found = known.filter(known.is_in(list(pieces))).unique().to_list() if len(known) else []
        found = [name for name in labelled if name in found] or _outermost(found, pieces)
    whole = {None for word in column.blank_as[:4] if word in text and word not in found}
    return {*found, *whole} or set(labelled)


def _has_word(text: str, word: str) -> bool:
    if not word.isascii():
        return word == fold(text) or (len(word) > 1 and word in fold(text))
    return re.search(rf"(?<![a-z]){'[-_ ]?'.join(map(re.escape, word))}(?![a-z])", text, re.I) is not None


def _pieces(text: str) -> dict[str, list[range]]:
    """Every part of a text that could be an id, with its places: no part of a word, of a date or of a count."""
    edges = [at for at in range(len(text) + 1) if not re.fullmatch("[0-9A-Za-z]{2}", text[max(at - 1, 0) : at + 1])]
    pieces: dict[str, list[range]] = {}
    undated = without_dates(text, " ")
    for place, start in enumerate(edges):
        for end in edges[place + 1 : place + 1 + _LONGEST_ID]:
            piece = text[start:end]
            is_slight = len(piece) < (4 if piece.isdigit() else 2) or (
                piece.isdigit() and len(piece) < 9 and piece not in undated
            )
            if piece == text or not is_slight:
                pieces.setdefault(piece, []).append(range(start, end))
    return pieces


def _outermost(found: list[str], pieces: dict[str, list[range]]) -> list[str]:
    """G1 is not named by G1-2, where that is an id too."""
    spans = [span for name in found for span in pieces[name]]

    def is_inside(span: range) -> bool:
        return any(other != span and other.start <= span.start and span.stop <= other.stop for other in spans)

    return [name for name in found if not all(map(is_inside, pieces[name]))]


def ids_among(cells: Collection[str], column: Column, registry: Registry) -> bool:
    """Whether there are cells, and all are registered ids of the column."""
    known: pl.Series = registry(column.refers) if column.refers and cells else pl.Series(dtype=pl.String)
    return bool(cells) and known.filter(known.is_in(list(cells))).n_unique() == len(set(cells))
