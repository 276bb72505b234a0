"""What a header means in view of those beside it: which keys stand across, and which of two is read."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

from data.declaration import DATE
from data.reading.cells.values import DAY
from data.reading.context import Registry
from data.reading.form import SEGMENT, Form, is_additive
from data.reading.formats.sheet import HEAD_ROWS, Sheet
from data.reading.layout.header_row import Header
from data.reading.layout.headers import FAMILIAR, MAPPED, Heading, Vocabulary
from data.reading.layout.surroundings import values_named
from data.reading.moments import Label, Style, parse_label

_FEWEST_TIMES, _FEWEST_DAYS = 12, 28
_POINTS = (24, 25, 48, 49, 96, 97, 288, 289)


def in_one_shape(
    header: Header, sheet: Sheet, vocabulary: Vocabulary, registry: Registry
) -> tuple[list[Heading], list[tuple[Heading, Heading]]]:
    """The headings with their final roles, and each that is not read with the one that gives the same."""
    form = vocabulary.form
    headings = _numbered_days(_numbered_segments(header.headings, form))
    headings = _days_across(_told_apart(headings, form, registry), vocabulary)
    return _one_each(_timed_by_date(_one_shape(headings, form), form, sheet, header.last_row), form)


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
