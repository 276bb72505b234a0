"""Finds the header among a sheet's first rows."""

from dataclasses import dataclass, replace
from itertools import zip_longest

from data.reading.formats.sheet import Row, Sheet
from data.reading.layout.headers import Heading, Vocabulary
from data.reading.spelling import is_number, plain
from data.reading.units import unit_of

_SHORTEST_RUN = 24


@dataclass(frozen=True)
class Header:
    titles: list[Row]
    rows: list[Row]
    """One, or two where the upper groups the lower."""
    headings: list[Heading]

    @property
    def last_row(self) -> int:
        return self.rows[-1].number

    @property
    def given(self) -> set[str]:
        """The columns that it supplies, as headers or inside them."""
        return {name for heading in self.headings if heading.name for name in (heading.name, *heading.labels)}


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> Header | None:
    """The first row or pair of rows with every needed column, else the one with most; None if none has any."""
    needed = {column.name for column in vocabulary.form.needed}
    best, most = None, 0
    for place, row in enumerate(sheet.head):
        titles, below = list(sheet.head[:place]), sheet.head[place + 1 : place + 2]
        if _has_figures(row):
            continue
        candidates = [Header(titles, [row], _indexed([vocabulary.heading(cell) for cell in row.cells]))]
        if below and (paired := _paired(row, below[0], vocabulary)):
            candidates.insert(0, Header(titles, [row, below[0]], _indexed(paired)))
        for header in candidates:
            if header.given and needed <= header.given:
                return header
            # One word that could head a wide column, such as peak, is likelier a value.
            known = [heading for heading in header.headings if heading.name]
            if len(header.given) > most and not (len(known) == 1 and known[0].labels):
                best, most = header, len(header.given)
    return best


def _indexed(headings: list[Heading]) -> list[Heading]:
    return [replace(heading, index=index) for index, heading in enumerate(headings)]


def _has_figures(row: Row) -> bool:
    """Numbers make it a row of data, unless they count the periods or are a few among many words."""
    numbers = [plain(cell) for cell in row.filled if is_number(cell)]
    counted = [str(number) for number in range(len(numbers) + 1)]
    is_run = len(numbers) >= _SHORTEST_RUN and (numbers in (counted[1:], counted[:-1]) or _are_times(numbers))
    return bool(numbers) and not is_run and len(numbers) * 4 > len(row.filled)


def _are_times(numbers: list[str]) -> bool:
    """0015, 0030 and so on."""
    return numbers[0].startswith("0") and all(len(number) == 4 and number.isdigit() for number in numbers)


def _paired(upper: Row, lower: Row, vocabulary: Vocabulary) -> list[Heading] | None:
    """The headings of two rows together, if most of the lower is headers or units."""
    if len(upper.filled) < 2 or _has_figures(lower):
        return None
    headings, known, labelled, group = [], 0, 0, ""
    for above, below in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = above.strip() or group  # A merged cell's text is in its first column only.
        if not below.strip():
            headings.append(vocabulary.heading(above))
            continue
        in_unit = vocabulary.heading(f"{group}({plain(below).strip('()')})")
        is_unit = in_unit.unit and unit_of(below, vocabulary.options.units)
        headings.append(in_unit if is_unit else _under(group, below, vocabulary))
        alone = vocabulary.heading(below)
        known += bool(is_unit or alone.name)
        labelled += bool(alone.labels)
    # One time or band among a few words is a row of data whose values are blank.
    return headings if known * 2 > len(lower.filled) and labelled != 1 else None


def _under(group: str, text: str, vocabulary: Vocabulary) -> Heading:
    """电价 under 日前 is 日前电价; 00:15 under 电量(MWh) is in MWh."""
    joined, alone, above = (vocabulary.heading(words) for words in (f"{group} {text}", text, group))
    if joined.name:
        return joined
    if alone.labels and above.column in vocabulary.form.values:
        return replace(alone, column=above.column, unit=alone.unit or above.unit)
    return alone
