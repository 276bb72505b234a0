"""Takes what the columns leave out from the places around them."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date

from data.catalog import input_tables
from data.declaration import DATE, MONTH
from data.reading.cells.values import DAY
from data.reading.context import Registry
from data.reading.form import Form
from data.reading.formats.sheet import Sheet
from data.reading.layout.columns import Constant, Layout, Owner
from data.reading.layout.headers import Heading
from data.reading.layout.surroundings import FOLDER, Surroundings
from data.reading.moments import Style, day_of_month, month_alone, parse_date
from data.reading.report import UnreadableError, quoted

_ENERGY = re.compile(r"电量|(?<![a-z/])[kmg]wh|(?<!/[千兆])瓦时", re.I)
_POWER = re.compile(
    r"(中标|出清|申报|有功)电力|电力曲线|出力|负荷|功率|(?<![a-z/])[kmg]w(?![a-z·])|[千兆]瓦(?!时)", re.I
)
_FIGURE_WITH_LABEL = re.compile(r"\S*[:：]\s*[\d.,]+\s*[^\s\d]*")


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


def words_around(layout: Layout, sheet: Sheet, around: Surroundings, folders: bool = True) -> str:
    """All that is said beside the columns that are read, such as an item column's 电量."""
    unread = [*layout.with_role("unknown"), *layout.with_role("unit")]
    samples = [set(sheet.sample(heading.index, layout.header.last_row)[:3]) for heading in unread]
    cells = [cell for sample in samples if len(sample) == 1 for cell in sample]
    return " ".join([*(clue.text for clue in around.clues if folders or clue.place != FOLDER), *cells])


def is_about_energy(layout: Layout, sheet: Sheet, around: Surroundings) -> bool | None:
    """For headers that do not say what their cells hold: False if it is said to be power, None if in doubt.

    A day's total of energy, in a title or a column, stands beside curves of power too.
    """
    if not any(heading.is_bare for heading in layout.used):
        return None
    words = _FIGURE_WITH_LABEL.sub("", words_around(layout, sheet, around, folders=False))
    energy, power = bool(_ENERGY.search(words)), bool(_POWER.search(words))
    return None if energy == power else energy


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
