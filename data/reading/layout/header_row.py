"""Finds the header among a sheet's first rows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

from data.reading.context import Registry
from data.reading.formats.sheet import Row
from data.reading.layout.headers import Heading, Labels, Vocabulary
from data.reading.spelling import fold, is_number, plain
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

    def count_labelled(self, *names: str) -> int:
        return sum(any(name in heading.labels for name in names) for heading in self.headings)


def find_header(head: Sequence[Row], vocabulary: Vocabulary, registry: Registry) -> Header | None:
    """The registry is asked only if the header lacks an id, and has words that may hold it."""
    form, header = vocabulary.form, _likeliest(head, vocabulary)
    absent = [column for column in form.ids if column.refers and not (header and column.name in header.given)]
    if not absent or (header and not _may_hold_ids(header, vocabulary)):
        return header
    ids: dict[str, Labels] = {}
    for column in absent:
        registered = registry(column.refers or "").drop_nulls().unique().to_list()
        alike = Counter(map(fold, registered))
        ids |= {fold(word): {column.name: None} for word in column.blank_as}
        ids |= {fold(name): {column.name: name} for name in registered if alike[fold(name)] == 1}
    with_ids = _likeliest(head, Vocabulary(form, vocabulary.options, ids)) if ids else None
    count = with_ids.count_labelled(*(column.name for column in absent)) if with_ids else 0
    # Among R1 to R96, R1 is a period even if a retailer has that id.
    only_times = with_ids.count_labelled(form.axis.name) - count if with_ids and form.axis else 0
    return with_ids if count > max(only_times, 0) else header


def line_of_words(head: Sequence[Row]) -> Row | None:
    """What would be the header if its words were known: the fullest row above the first with a figure."""
    first = next((place for place, row in enumerate(head) if _figures(tuple(row.cells))), len(head))
    return max(reversed(head[:first]), key=lambda row: len(row.filled), default=None)


def _may_hold_ids(header: Header, vocabulary: Vocabulary) -> bool:
    axis = vocabulary.form.axis
    has_time_twice = axis and header.count_labelled(axis.name) and any(h.column is axis for h in header.headings)
    return bool(has_time_twice) or len(header.rows) > 1 or any(h.role == "unknown" for h in header.headings)


def _likeliest(head: Sequence[Row], vocabulary: Vocabulary) -> Header | None:
    """The first row or pair of rows with every needed column, else the one with most; None if none has any."""
    needed = {column.name for column in vocabulary.form.needed}
    best, most = None, 0
    for header in _candidates(head, vocabulary):
        if (given := header.given) and needed <= given:
            return header
        # One word that could head a wide column, such as peak, is likelier a value.
        known = [heading for heading in header.headings if heading.name]
        if len(given) > most and not (len(known) == 1 and known[0].labels):
            best, most = header, len(given)
    return best


def _candidates(head: Sequence[Row], vocabulary: Vocabulary) -> Iterator[Header]:
    for place, row in enumerate(head):
        titles, below = list(head[:place]), head[place + 1] if place + 1 < len(head) else None
        if _is_data(row, below, vocabulary):
            continue
        if below and (paired := _paired(row, below, vocabulary)):
            yield Header(titles, [row, below], _indexed(paired))
        yield Header(titles, [row], _indexed([vocabulary.heading(cell) for cell in row.cells]))


def _indexed(headings: list[Heading]) -> list[Heading]:
    return [replace(heading, index=index) for index, heading in enumerate(headings)]


def _is_data(row: Row, below: Row | None, vocabulary: Vocabulary) -> bool:
    """A row that names no column is data if it has a figure, or labels of several kinds such as a market and a time.

    Beside the names of columns, figures may be serial dates or ids, if a row of figures follows.
    """
    figures, words = _figures(tuple(row.cells)), _words(tuple(row.cells))
    names = sum(fold(word) in vocabulary.names or bool(vocabulary.mapping_of(word)) for word in words)
    if figures:
        heads_figures = (
            below is not None and names * 2 >= len(words) and len(_figures(tuple(below.cells))) * 2 >= len(figures)
        )
        return not names or not (
            len(figures) * 4 <= len(row.filled) or (heads_figures and len(below.filled if below else ()) > 1)
        )
    headings = [vocabulary.heading(word) for word in words]
    return not any(h.is_plain for h in headings) and len({tuple(h.labels) for h in headings if h.is_bare}) > 1


@lru_cache(maxsize=256)
def _words(cells: tuple[str, ...]) -> list[str]:
    return [cell for cell in cells if cell.strip() and not is_number(cell)]


@lru_cache(maxsize=256)
def _figures(cells: tuple[str, ...]) -> list[str]:
    """A row's numbers, unless they count the periods or are times such as 0015."""
    numbers = [plain(cell) for cell in cells if is_number(cell)]
    if len(numbers) < _SHORTEST_RUN:
        return numbers
    counted = [str(number) for number in range(len(numbers) + 1)]
    are_times = numbers[0].startswith("0") and all(len(number) == 4 and number.isdigit() for number in numbers)
    return [] if are_times or numbers in (counted[1:], counted[:-1]) else numbers


def _paired(upper: Row, lower: Row, vocabulary: Vocabulary) -> list[Heading] | None:
    """The headings of two rows together, if most of the lower is headers or units and the upper adds to them."""
    if len(upper.filled) < 2 or _is_data(lower, None, vocabulary):
        return None
    headings, alone, known, group = [], [], 0, ""
    for above, below in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = above.strip() or group  # A merged cell's text is in its first column only.
        alone.append(vocabulary.heading(below))
        if not below.strip():
            headings.append(vocabulary.heading(above))
            continue
        may_be_unit = bool(unit_of(below, vocabulary.options.units)) or alone[-1].zone is not None
        in_unit = vocabulary.heading(f"{group}({plain(below).strip('()')})") if may_be_unit else alone[-1]
        is_unit = may_be_unit and (in_unit.unit is not None or in_unit.zone is not None)
        headings.append(in_unit if is_unit else _under(group, below, vocabulary))
        known += bool(is_unit or alone[-1].name)
    # Times or bands that each stand under a column's name are a row of data whose values are blank.
    labelled = [
        above for above, heading in zip([*upper.cells, *[""] * len(alone)], alone, strict=False) if heading.labels
    ]
    is_data = len(labelled) == 1 or (
        labelled and all(_is_key(vocabulary.heading(cell), vocabulary) for cell in labelled)
    )
    adds = [(h.name, h.labels, h.unit, h.zone) for h in headings] != [(h.name, h.labels, h.unit, h.zone) for h in alone]
    return headings if known * 2 > len(lower.filled) and adds and not is_data else None


def _is_key(heading: Heading, vocabulary: Vocabulary) -> bool:
    return heading.is_plain and heading.column not in vocabulary.form.values


def _under(group: str, text: str, vocabulary: Vocabulary) -> Heading:
    """电价 under 日前 is 日前电价; 00:15 under 电量(MWh) is in MWh; 日前 under a date is that day's."""
    alone, above = vocabulary.heading(text), vocabulary.heading(group)
    is_value = any(above.name == column.name for column in vocabulary.form.values)
    if is_value and alone.labels and above.labels.keys().isdisjoint(alone.labels):
        kind = alone if above.is_bare or (above.name == alone.name and not alone.is_bare) else above
        return replace(kind, text=alone.text, labels=above.labels | alone.labels, unit=alone.unit or above.unit)
    joined = alone if alone.is_bare and alone.labels else vocabulary.heading(f"{group} {text}")
    if joined.name:
        return joined
    if above.is_bare and any(alone.name == column.name for column in vocabulary.form.values) and not alone.labels:
        return replace(alone, text=joined.text, labels=above.labels, unit=alone.unit or above.unit)
    return alone
