"""The factor that brings each column from the file's unit to the declared one."""

from fractions import Fraction

from data.declaration import Column
from data.reading.formats.sheet import Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError, quoted
from data.reading.spelling import fold
from data.reading.units import ONE, Unit, stated_units, unit_of

_CONFUSED = {("energy", "power"), ("power", "energy"), ("money", "money/energy")}


class Scales:
    """A header's own unit goes before one that is stated for the whole sheet."""

    def __init__(self, sheet: Sheet, layout: Layout, options: FileOptions, report: Report) -> None:
        self._options, self._report, self._row = options, report, layout.header.last_row or None
        self.stated = self._for_sheet(sheet, layout)
        columns = [heading.column for heading in layout.used if heading.column]
        declared = {unit.quantity for column in columns if (unit := unit_of(column.unit or ""))}
        self._unmatched = {quantity: word for quantity, word in self.stated.items() if quantity not in declared}

    def factor(self, heading: Heading, column: Column) -> Fraction:
        """Raises UnreadableError for a unit that is unknown, or of another quantity."""
        if column.kind not in ("decimal", "float") or fold(heading.unit or "?") == fold(column.unit or ""):
            return Fraction(1)
        own = unit_of(column.unit) if column.unit else ONE
        word = heading.unit or (own and self._from_sheet(heading, column, own))
        if not word:
            return Fraction(1)
        unit = self._known(word, self._row, heading.text)
        if own is None or unit.quantity != own.quantity:
            message = f"the unit {word} does not fit {column.name}, which is in {column.unit or 'no unit'}; convert it"
            raise UnreadableError(message, self._row, heading.text)
        if unit.size != own.size and heading.role == "column":
            target = column.unit or "a plain number"
            self._report.add("info", f"{column.name} was converted from {word} to {target}", self._row)
        return unit.size / own.size

    def agrees(self, word: str) -> bool:
        """Whether a unit that turns up below the header is one already stated above it."""
        unit = unit_of(word, self._options.units)
        return unit is not None and unit == unit_of(self.stated.get(unit.quantity, ""), self._options.units)

    def _from_sheet(self, heading: Heading, column: Column, own: Unit) -> str | None:
        word = self.stated.get(own.quantity) if column.unit else None
        if column.unit and fold(heading.text).endswith(fold(column.unit)):
            if word and unit_of(word, self._options.units) != own:
                message = f"the header says {column.unit} and the sheet says {word}; write it {column.name}({word})"
                raise UnreadableError(f"{message}, or correct the sheet's unit", self._row, heading.text)
            return None
        confused = (word for quantity, word in self._unmatched.items() if (quantity, own.quantity) in _CONFUSED)
        return word or next(confused, None)

    def _for_sheet(self, sheet: Sheet, layout: Layout) -> dict[str, str]:
        header, synonyms = layout.header, self._options.units
        lines = [(title.number, " ".join(title.filled)) for title in header.titles]
        lines += [(header.last_row, heading.text) for heading in layout.with_role("unknown") if "单位" in heading.text]
        lines += [(row.number, cell) for row in header.rows[:-1] for cell in row.filled if "单位" in cell]
        for heading in layout.with_role("unit"):
            below = (row for row in sheet.head if row.number > header.last_row and len(row.cells) > heading.index)
            lines += [(row.number, f"单位:{row.cells[heading.index]}") for row in below]
        stated: dict[str, str] = {}
        for row, line in lines:
            for word in stated_units(line, synonyms):
                unit = self._known(word, row, None)
                first = stated.setdefault(unit.quantity, word)
                if unit_of(first, synonyms) != unit:
                    fix = f"put each column's unit in its header, like 电量({word})"
                    raise UnreadableError(f"the sheet states both {first} and {word}; {fix}", row)
        return stated

    def _known(self, word: str, row: int | None, header: str | None) -> Unit:
        unit = unit_of(word, self._options.units)
        if unit is None:
            fix = self._report.mapping("units", word, "a unit such as kWh, 万kWh, MW or 元/MWh")
            raise UnreadableError(f"the unit {quoted(word)} is unknown; {fix}", row, header)
        return unit
