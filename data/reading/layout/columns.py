"""Settles what each column of a sheet is, and takes what the columns leave out from the places around them."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

from data.catalog import input_tables
from data.declaration import DATE, MONTH, Column
from data.reading.cells.values import DAY
from data.reading.context import Registry
from data.reading.form import SEGMENT, Form, is_additive, is_id
from data.reading.formats.sheet import HEAD_ROWS, Sheet
from data.reading.layout.header_row import Header
from data.reading.layout.headers import FAMILIAR, MAPPED, Heading, Vocabulary
from data.reading.layout.surroundings import Clue, Surroundings, ids_among, values_named
from data.reading.moments import Label, Style, day_of_month, month_alone, parse_date, parse_label
from data.reading.report import UnreadableError, quoted
from data.reading.spelling import fold
from data.tables.columns import MARKET

BY_CELLS = 3 * FAMILIAR
"""The rank of an unknown header whose cells show what it is."""
_FEWEST_TIMES, _FEWEST_DAYS = 12, 28
_POINTS = (24, 25, 48, 49, 96, 97, 288, 289)
_ENERGY, _POWER = (
    re.compile(r"电量|wh|瓦时", re.I),
    re.compile(r"电力(?!交易|公司|市场|现货)|出力|负荷|功率|w(?![a-z])|瓦(?!时)", re.I),
)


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
    form = vocabulary.form
    headings = _numbered_days(_numbered_segments(header.headings, form))
    headings = _days_across(_told_apart(headings, form, registry), vocabulary)
    headings = _timed_by_date(_one_shape(headings, form), form, sheet, header.last_row)
    headings, rivals = _one_each(headings, form)
    return _by_cells(Layout(form, replace(header, headings=headings), rivals), sheet, vocabulary, registry)


def completed(layout: Layout, sheet: Sheet, around: Surroundings, date_order: str | None) -> Layout:
    """With what its surroundings add."""
    form, style = layout.form, Style(date_order, sheet.looks.counts_from_1904)
    headings = [_dated(heading, form, around, style, layout.header.last_row) for heading in layout.header.headings]
    if form.power_as_energy and is_about_energy(layout, sheet, around):
        headings = [replace(h, column=form.power_as_energy) if h.is_bare else h for h in headings]
    constants = {}
    for column in (column for column in layout.omissible if column.name not in layout.given):
        if stated := around.stated(column):
            constants[column.name] = Constant(None if stated in column.blank_as else stated, None)
        elif found := around.value_of(column):
            constants[column.name] = Constant(*found)
    layout = replace(layout, header=replace(layout.header, headings=headings), constants=constants)
    layout = replace(layout, owners=_owners(layout, around.context.registry))
    assumed = {c.name: Constant(value, None) for c in layout.missing if (value := around.context.assumed.get(c.name))}
    return replace(layout, constants=constants | assumed)


def words_around(layout: Layout, sheet: Sheet, around: Surroundings) -> str:
    """All that is said beside the columns that are read, such as an item column's 电量."""
    unread = [*layout.with_role("unknown"), *layout.with_role("unit")]
    samples = [set(sheet.sample(heading.index, layout.header.last_row)[:3]) for heading in unread]
    cells = [cell for sample in samples if len(sample) == 1 for cell in sample]
    return " ".join([*(clue.text for clue in around.clues), *cells, *(h.text for h in layout.with_role("total"))])


def is_about_energy(layout: Layout, sheet: Sheet, around: Surroundings) -> bool | None:
    """For headers that do not say what their cells hold: False if it is said to be power, None if in doubt."""
    words = words_around(layout, sheet, around) if any(heading.is_bare for heading in layout.used) else ""
    energy, power = bool(_ENERGY.search(words)), bool(_POWER.search(words))
    return None if energy == power else energy


def _numbered_segments(headings: list[Heading], form: Form) -> list[Heading]:
    """Where the same headers simply repeat, each repeat is the next segment."""
    names = Counter(heading.name for heading in headings if not heading.labels)
    repeated = {column.name for column in form.values if names[column.name] > 1}
    if SEGMENT not in form.table.key or names[SEGMENT] or len(repeated) < 2:
        return headings
    seen = Counter[str]()

    def numbered(heading: Heading) -> Heading:
        if heading.name is None or heading.name not in repeated or heading.labels:
            return heading
        seen[heading.name] += 1
        return replace(heading, labels={SEGMENT: seen[heading.name]})

    return list(map(numbered, headings))


def _told_apart(headings: list[Heading], form: Form, registry: Registry) -> list[Heading]:
    """A header that market.toml maps to a value keeps the market, band or id that its own words name."""
    plain = {heading.name for heading in headings if heading.is_plain}
    keys = [column for column in map(form.table.column, form.table.key) if column.name not in plain]

    def labelled(heading: Heading) -> Heading:
        if heading.rank != MAPPED or heading.column not in form.values:
            return heading
        named = {key.name: values_named(heading.text, key, registry) for key in keys if key.choices or key in form.ids}
        return replace(
            heading, labels={name: found.pop() for name, found in named.items() if len(found) == 1} | heading.labels
        )

    return list(map(labelled, headings))


def _days_across(headings: list[Heading], vocabulary: Vocabulary) -> list[Heading]:
    """Date cells, which all have the time 00:00, are days. So are 1 to 30 beside a column of times."""
    axis = vocabulary.form.axis
    times: list[Label] = [h.labels[axis.name] for h in headings if axis.name in h.labels] if axis else []
    if axis is None or not times:
        return headings
    plain = [heading.column for heading in headings if heading.is_plain]
    are_counted = [time.number for time in times] == [*range(1, len(times) + 1)] and 1 < len(times) <= 31
    is_alone = axis in plain and vocabulary.form.stamp not in plain and vocabulary.form.main_value not in plain
    are_numbered = are_counted and is_alone and len(times) not in _POINTS and not vocabulary.options.periods_per_day
    if not (are_numbered or (axis in plain and all(time.day and not time.minutes for time in times))):
        return headings

    def dated(heading: Heading) -> Heading:
        labels = dict(heading.labels)
        time = labels.pop(axis.name, None)
        return replace(heading, labels=labels | {DAY: str(time.day or f"{time.number}日")}) if time else heading

    return list(map(dated, headings))


def _numbered_days(headings: list[Heading]) -> list[Heading]:
    """In a table with no times, 1 to 30 are days. Fewer numbers may as well be hours."""
    numbered = {heading.index for heading in headings if re.fullmatch(r"\d\d?", heading.labels.get(DAY, ""))}

    def dated(heading: Heading) -> Heading:
        day = replace(heading, labels=heading.labels | {DAY: f"{heading.labels[DAY]}日"})
        return day if len(numbered) >= _FEWEST_DAYS else _unknown(heading)

    return [dated(heading) if heading.index in numbered else heading for heading in headings]


def _one_shape(headings: list[Heading], form: Form) -> list[Heading]:
    """A key is a column or a part of the headers, never both, and all the headers that hold keys hold the same."""
    plain = {heading.name for heading in headings if heading.is_plain}
    times = [heading for heading in headings if form.axis and form.axis.name in heading.labels]
    if len(times) >= _FEWEST_TIMES and form.axis and form.axis.name in plain:  # 时间 beside 00:15 … holds the date.
        headings = [replace(h, column=form.stamp) if h.name == form.axis.name else h for h in headings]
        plain.remove(form.axis.name)
    if DATE.name in plain:
        plain.add(DAY)
    headings = [_unknown(heading) if plain & heading.labels.keys() else heading for heading in headings]
    blank = {
        column.name: None for column in form.ids if column.optional and any(column.name in h.labels for h in headings)
    }
    shapes = Counter(frozenset(blank | heading.labels) for heading in headings if heading.labels)
    if not shapes:
        return headings
    ((shape, _),) = shapes.most_common(1)
    headings = [replace(h, labels=blank | h.labels) if h.labels else h for h in headings]
    headings = [_unknown(h) if h.labels and h.labels.keys() != shape else h for h in headings]
    spread, groups = {h.name for h in headings if h.labels}, [h.labels for h in headings if h.labels]
    is_one_group = all(labels == groups[0] for labels in groups) and not times

    def settled(heading: Heading) -> Heading:
        if (
            not heading.is_plain
            or heading.column is None
            or not (is_additive(heading.column) or heading.name in spread)
        ):
            return heading
        if shape == blank.keys() and any(column.blank_as for column in form.ids):  # 电价 beside 江南电价 is everyone's.
            return replace(heading, labels=blank)
        if is_one_group and heading.name not in spread:
            return replace(heading, labels=groups[0])
        # One amount for the whole line must not be copied to each of its periods.
        return replace(heading, role="total" if heading.name in spread and is_additive(heading.column) else "unknown")

    return list(map(settled, headings))


def _unknown(heading: Heading) -> Heading:
    return replace(heading, role="unknown", labels={})


def _timed_by_date(headings: list[Heading], form: Form, sheet: Sheet, header_row: int) -> list[Heading]:
    """With no other time, the date column must hold it, as in 2024/11/5 0:15. Whole days are no periods."""
    if form.axis is None or any(form.axis.name in (heading.name, *heading.labels) for heading in headings):
        return headings
    dates = [heading for heading in headings if heading.column is form.stamp]
    cells = sheet.sample(dates[0].index, header_row) if dates and form.axis.kind != "clock" else []
    minutes = set()
    for cell in set(cells):
        with suppress(ValueError, OverflowError):
            minutes.add(parse_label(cell, Style("dmy")).minutes)
    if minutes == {0} and (len(set(cells)) > 1 or len(sheet.head) < HEAD_ROWS):
        return headings
    return [replace(heading, column=form.axis) if heading in dates else heading for heading in headings]


def _one_each(headings: list[Heading], form: Form) -> tuple[list[Heading], list[tuple[Heading, Heading]]]:
    """Of two headers for one column, the likelier is read."""
    chosen: dict[tuple[Any, ...], Heading] = {}
    settled, rivals = list(headings), []
    declared = {heading.name for heading in headings if heading.rank < FAMILIAR and not heading.labels}
    for heading in sorted((heading for heading in headings if heading.name), key=lambda heading: heading.rank):
        is_hours = heading.column is form.axis and heading.length == 60
        first = chosen.setdefault((heading.name, is_hours, frozenset(heading.labels.items())), heading)
        if heading.rank >= FAMILIAR and (first.rank // FAMILIAR < heading.rank // FAMILIAR or heading.name in declared):
            settled[heading.index] = _unknown(heading)
        elif first is not heading:
            settled[heading.index] = replace(heading, role="serial")
            rivals.append((heading, first))
    return settled, rivals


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


def _dated(heading: Heading, form: Form, around: Surroundings, style: Style, row: int) -> Heading:
    """Its day or month as a date, under the name that the table's rows have for it."""
    labels = dict(heading.labels)
    if (month := month_alone(labels.pop(MONTH.name, ""))) is not None:
        labels |= {DAY: month} if form.stamp else {MONTH.name: f"{month:%Y-%m}"}
    elif text := labels.pop(DAY, None):
        partial = day_of_month(text)
        day: date | None = partial.within(around.months) if partial else parse_date(text, style)
        if day is None:
            message = (
                f"the header {quoted(heading.text)} does not tell its month or year; write the whole date, "
                "or give --month"
            )
            raise UnreadableError(message, row, heading.text)
        labels[DAY if form.stamp else DATE.name] = day
    return replace(heading, labels=labels) if labels != heading.labels else heading


def _owners(layout: Layout, registry: Registry) -> dict[str, Owner]:
    owners = {}
    for column in (column for column in layout.missing if column.refers):
        for other in (other for other in layout.form.ids if other.refers and other.name in layout.given):
            table = (other.refers or "").partition(".")[0]
            if column.name in input_tables()[table].schema:
                pairs = set(zip(registry(other.refers or ""), registry(f"{table}.{column.name}"), strict=True))
                times = Counter(owned for owned, _ in pairs)
                owners[column.name] = Owner(other.name, {owned: owner for owned, owner in pairs if times[owned] == 1})
    return owners
