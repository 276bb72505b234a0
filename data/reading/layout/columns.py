"""Settles what each column of a sheet is, or says why the sheet cannot be read."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from data.declaration import Column
from data.reading.cells.values import DAY, spellings
from data.reading.form import SEGMENT, Form, is_additive
from data.reading.formats.sheet import Sheet
from data.reading.layout.header_row import Header
from data.reading.layout.headers import Heading, Vocabulary
from data.reading.report import Report, quoted
from data.reading.spelling import closest, fold, listed

_MISSPELT = 0.8
_FEWEST_TIMES = 12


@dataclass(frozen=True)
class Layout:
    header: Header
    """With each heading's final role."""
    constants: dict[str, str] = field(default_factory=dict)
    """Key values that the sheet's name gives to all its rows."""

    @property
    def used(self) -> list[Heading]:
        return [heading for heading in self.header.headings if heading.name]

    @property
    def groups(self) -> list[list[Heading]]:
        """In a wide sheet, the headings that make one row of the table, for each row that a line holds."""
        grouped = defaultdict[tuple[Any, ...], list[Heading]](list)
        for heading in self.used:
            if heading.labels:
                grouped[tuple(heading.labels.items())].append(heading)
        return list(grouped.values())

    def with_role(self, role: str) -> list[Heading]:
        return [heading for heading in self.header.headings if heading.role == role]


def lay_out(sheet: Sheet, header: Header, vocabulary: Vocabulary, report: Report) -> Layout | None:
    """None if the header has faults, all of which are then in the report."""
    form = vocabulary.form
    headings = _one_shape(_numbered_segments(header.headings, form), form)
    headings, faults = _one_each(_timed_by_date(headings, form), form, report, header.last_row)
    header = replace(header, headings=headings)
    layout = Layout(header, _named_by_sheet(sheet, header, form, report))
    faults += _absences(layout, vocabulary, report)
    for column, message in faults:
        report.add("error", message, header.last_row or None, column)
    _report_unused(layout, report, {column for column, _ in faults})
    return None if faults else layout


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


def _one_shape(headings: list[Heading], form: Form) -> list[Heading]:
    """A key is a column or a part of the headers, never both."""
    plain = {heading.name for heading in headings if heading.name and not heading.labels}
    times = [heading for heading in headings if form.axis and form.axis.name in heading.labels]
    if len(times) >= _FEWEST_TIMES and form.axis and form.axis.name in plain:  # 时间 beside 00:15 … holds the date.
        headings = [replace(h, column=form.stamp) if h.name == form.axis.name else h for h in headings]
        plain.remove(form.axis.name)
    if form.stamp and form.stamp.name in plain:
        plain.add(DAY)
    headings = [replace(h, role="unknown", labels={}) if plain & h.labels.keys() else h for h in headings]
    kinds = Counter(name for heading in headings for name in heading.labels)
    if not kinds:
        return headings
    spread = {heading.name for heading in headings if heading.labels}

    def settled(heading: Heading) -> Heading:
        if heading.labels and kinds.most_common(1)[0][0] not in heading.labels:
            return replace(heading, role="unknown", labels={})
        if heading.column and heading.name and not heading.labels and is_additive(heading.column):
            # One amount for the whole line must not be copied to each of its periods.
            return replace(heading, role="total" if heading.name in spread else "unknown")
        return replace(heading, role="unknown") if heading.name in spread and not heading.labels else heading

    return list(map(settled, headings))


def _timed_by_date(headings: list[Heading], form: Form) -> list[Heading]:
    """With no other time, the date column must hold it, as in 2024/11/5 0:15."""
    if form.axis is None or any(form.axis.name in (heading.name, *heading.labels) for heading in headings):
        return headings
    return [replace(heading, column=form.axis) if heading.column is form.stamp else heading for heading in headings]


def _one_each(
    headings: list[Heading], form: Form, report: Report, row: int
) -> tuple[list[Heading], list[tuple[str, str]]]:
    """Of two headers for one id, date or time the likelier is read. Between two values nothing can choose."""
    chosen: dict[tuple[Any, ...], Heading] = {}
    settled, faults = list(headings), []
    for heading in sorted((heading for heading in headings if heading.name), key=lambda heading: heading.rank):
        is_hours = heading.column is form.axis and heading.length == 60
        first = chosen.setdefault((heading.name, is_hours, *heading.labels.items()), heading)
        if first is heading:
            continue
        settled[heading.index] = replace(heading, role="serial")
        names_a_thing = heading.name in form.table.key or heading.column is form.stamp
        if first.rank < heading.rank and (names_a_thing or first.rank < 0):
            fix = report.mapping("headers", first.text, "ignore")
            message = f"{heading.name} is read from {first.text}, not from this column; to change that, {fix}"
            report.add("warning", message, row or None, heading.text)
        else:
            fix = "remove one" if first.text == heading.text else report.mapping("headers", heading.text, "ignore")
            faults.append((heading.text, f"this column and {first.text} both give {heading.name}; {fix}"))
    return settled, faults


def _named_by_sheet(sheet: Sheet, header: Header, form: Form, report: Report) -> dict[str, str]:
    """A sheet called 日前 needs no column for the market."""
    constants, name = {}, fold(sheet.name or "")
    for column in form.needed:
        words = {word: choice for word, choice in spellings(column).items() if not word.isdigit()}
        named = {
            c for word, c in words.items() if word == name or (len(word) > 1 and not word.isascii() and word in name)
        }
        if column.name in form.table.key and column.name not in header.given and len(named) == 1:
            constants[column.name] = named.pop()
            report.add("info", f"{column.name} is {constants[column.name]}, by the sheet's name")
    return constants


def _absences(layout: Layout, vocabulary: Vocabulary, report: Report) -> list[tuple[str, str]]:
    """Needed columns that are absent, and unknown headers that look like a column which is."""
    form, given = vocabulary.form, layout.header.given | layout.constants.keys()
    absent = [column for column in form.table.file_columns if column.name not in given]
    unknown = [heading.text for heading in layout.with_role("unknown")]
    faults = []
    for column in absent:
        lookalike = next((text for text in unknown if _looks_like(text, column)), None)
        if column in form.needed:
            guess = lookalike or closest(column.name, unknown) or (unknown[0] if len(unknown) == 1 else None)
            others = f" (not understood: {listed(unknown)})" if unknown else ""
            general = "map the file's own header under [reading.headers] in market.toml"
            fix = report.mapping("headers", guess, column.name) if guess else general
            faults.append((column.name, f"the column {_names(column)} is missing{others}; add it, or {fix}"))
        elif lookalike:
            fix = report.mapping("headers", lookalike, f'{column.name}" or "ignore')
            faults.append((lookalike, f"{quoted(lookalike)} is not a column, but looks like {column.name}; {fix}"))
    has_whole_key = not any(form.table.column(name).optional for name in form.table.key)
    no_values = form.values and all(column in absent for column in form.values)
    if no_values and has_whole_key and form.table.place == "day" and not faults:
        names = listed(map(_names, form.values))
        faults.append((form.values[0].name, f"the file has none of the columns {names}; add at least one"))
    return faults + _uneven_groups(layout, form)


def _uneven_groups(layout: Layout, form: Form) -> list[tuple[str, str]]:
    spread = {heading.name for heading in layout.used if heading.labels}
    return [
        (group[0].text, f"this column has no {_names(column)} beside it; add that column")
        for group in layout.groups
        for column in form.needed
        if column.name in spread - {heading.name for heading in group}
    ][:3]


def _names(column: Column) -> str:
    return f"{column.name} ({column.zh[0]})" if column.zh else column.name


def _looks_like(text: str, column: Column) -> bool:
    stem = fold(text).partition("(")[0]
    qualified = any(stem.endswith(fold(alias)) for alias in column.zh if len(alias) > 1)
    return qualified or closest(stem, (column.name, *column.zh), _MISSPELT) is not None


def _report_unused(layout: Layout, report: Report, refused: set[str | None]) -> None:
    row = layout.header.last_row or None
    if unknown := [heading.text for heading in layout.with_role("unknown") if heading.text not in refused]:
        fix = 'map each to a column, or to "ignore", under [reading.headers] in market.toml'
        report.add("warning", f"columns that are not in the table were not read: {listed(unknown, 20)}; {fix}", row)
    if ignored := [heading.text for heading in layout.with_role("ignored") + layout.with_role("serial")]:
        report.add("info", f"these columns were not read: {listed(ignored, 20)}", row)
    if titles := layout.header.titles:
        texts = listed((quoted(" ".join(title.filled)) for title in titles), 3)
        report.add("info", f"the rows above the header were read as titles: {texts}", titles[0].number)
