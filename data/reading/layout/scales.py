"""The factor that brings each column from the file's unit to the declared one."""

from fractions import Fraction
from typing import NamedTuple

from data.declaration import Column
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.layout.surroundings import TITLE, Clue, Surroundings
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError, quoted
from data.reading.spelling import fold
from data.reading.units import ONE, Unit, mentioned_units, stated_units, unit_of

HEADER = "the header"
_CONFUSED = {("energy", "power"), ("power", "energy"), ("money", "money/energy")}


class Scale(NamedTuple):
    factor: Fraction = Fraction(1)
    stated: Unit | None = None


class _Statement(NamedTuple):
    word: str
    unit: Unit
    clue: Clue
    is_firm: bool
    """It is plainly meant as the sheet's unit, as after 单位, and so must fit."""


class Scales:
    """Hears the units that any place states. A header's own goes first, and the others must agree."""

    def __init__(self, layout: Layout, around: Surroundings, options: FileOptions, report: Report) -> None:
        self._options, self._report, self._row = options, report, layout.header.last_row or None
        self._statements: list[_Statement] = []
        self.is_in_doubt = False
        columns = [heading.column for heading in layout.used if heading.column]
        self._declared = {unit.quantity for column in columns if (unit := unit_of(column.unit or ""))}
        for row in around.titles:
            self.hear(Clue(TITLE, " ".join(row.filled), row.number), is_firm=True)
        for heading in layout.header.headings:
            if heading.role == "unknown" and "单位" in heading.text:
                self.hear(Clue(HEADER, heading.text, self._row), is_firm=True)
            elif heading.is_plain and heading.column and not heading.column.unit:
                self.hear(Clue(HEADER, heading.text, self._row))
        for clue in (clue for clue in around.clues if clue.place != TITLE):
            self.hear(clue)

    def hear(self, clue: Clue, is_firm: bool = False) -> None:
        synonyms = self._options.units
        firm = stated_units(clue.text, synonyms) if is_firm else []
        for word in dict.fromkeys([*firm, *mentioned_units(clue.text, synonyms)]):
            try:
                self._statements.append(_Statement(word, self._known(word, clue.row, None), clue, word in firm))
            except UnreadableError as error:
                self._refuse(error)

    def scale(self, heading: Heading, column: Column) -> Scale:
        """A unit that is unknown, in dispute or of another quantity is an error, and the sheet is then in doubt."""
        try:
            return self._scale(heading, column)
        except UnreadableError as error:
            self._refuse(error)
            return Scale()

    def _refuse(self, error: UnreadableError) -> None:
        self._report.give_up(error)
        self.is_in_doubt = True

    def _scale(self, heading: Heading, column: Column) -> Scale:
        if column.kind not in ("decimal", "float"):
            return Scale()
        own = unit_of(column.unit) if column.unit else ONE
        if fold(heading.unit or "?") == fold(column.unit or ""):
            return Scale(stated=own)
        word = heading.unit or (own and column.unit and self._from_sheet(heading, column, own))
        if not word:
            return Scale()
        unit = self._known(word, self._row, heading.text)
        if own is None or unit.quantity != own.quantity:
            message = f"the unit {word} does not fit {column.name}, which is in {column.unit or 'no unit'}; convert it"
            raise UnreadableError(message, self._row, heading.text)
        if unit.size != own.size and heading.role == "column":
            target = column.unit or "a plain number"
            self._report.add("info", f"{column.name} was converted from {word} to {target}", self._row)
        return Scale(unit.size / own.size, unit)

    def _from_sheet(self, heading: Heading, column: Column, own: Unit) -> str | None:
        fitting = [each for each in self._statements if each.unit.quantity == own.quantity]
        if other := next((each for each in fitting if each.unit != fitting[0].unit), None):
            first = fitting[0]
            message = (
                f"the sheet states both {first.word} and {other.word}, in {first.clue} and {other.clue}; "
                f"put each column's unit in its header, like 电量({other.word})"
            )
            raise UnreadableError(message, other.clue.row)
        word = fitting[0].word if fitting else None
        if fold(heading.text).endswith(fold(column.unit or "")):
            if fitting and fitting[0].unit != own:
                message = f"the header says {column.unit} and the sheet says {word}; write it {column.name}({word})"
                raise UnreadableError(f"{message}, or correct the sheet's unit", self._row, heading.text)
            return None
        confused = (
            each.word
            for each in self._statements
            if (each.is_firm or (heading.is_bare and each.unit.quantity != "money"))
            and each.unit.quantity not in self._declared
            and (each.unit.quantity, own.quantity) in _CONFUSED
        )
        return word or next(confused, None)

    def _known(self, word: str, row: int | None, header: str | None) -> Unit:
        unit = unit_of(word, self._options.units)
        if unit is None:
            fix = self._report.mapping("units", word, "a unit such as kWh, 万kWh, MW or 元/MWh")
            raise UnreadableError(f"the unit {quoted(word)} is unknown; {fix}", row, header)
        return unit
