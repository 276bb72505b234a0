"""Says what a sheet's layout lacks and what was left unread, each with the one line that mends it."""

from collections.abc import Sequence

from data.declaration import Column
from data.reading.context import ID, Context
from data.reading.form import is_id
from data.reading.formats.sheet import Row, Sheet
from data.reading.layout.columns import BY_CELLS, Layout
from data.reading.layout.header_row import line_of_words
from data.reading.layout.headers import MAPPED, Heading, Vocabulary
from data.reading.options import IGNORE
from data.reading.report import Answer, Report, quoted
from data.reading.spelling import closest, fold, is_number, listed
from data.tables.columns import MARKET

_MISSPELT = 0.8
_MOST_OFFERED = 10_000


def report_no_header(head: Sequence[Row], vocabulary: Vocabulary, report: Report) -> None:
    form, line = vocabulary.form, line_of_words(head) or head[0]
    needed = form.needed or form.table.columns
    expected, words = listed((column.name for column in needed), 12), listed(line.filled)
    fix = "add it, or map the file's own under [reading.headers] in market.toml"
    answers = report.mappings("headers", line.filled, needed[0].name) if line_of_words(head) else ()
    report.error(
        f"there is no header with {expected} (the file has {words}); {fix}", line.number or None, None, answers
    )
    _report_dead_mappings(line.filled, vocabulary, report, line.number or None)


def report_layout(layout: Layout, sheet: Sheet, vocabulary: Vocabulary, context: Context, report: Report) -> bool:
    """Whether the sheet gives rows of the table. Its cells can be checked either way."""
    row = layout.header.last_row or None
    unknown = layout.with_role("unknown")
    _report_rivals(layout, report)
    refused = _report_dead_mappings([h.text for h in unknown], vocabulary, report, row) if layout.missing else []
    refused += _report_unregistered(layout, sheet, report)
    texts = [heading.text for heading in unknown if heading.text not in refused]
    for column in layout.form.table.file_columns:
        if column in layout.missing and not (refused and not texts):
            _report_missing(column, layout, texts, context, report)
        elif column.name not in layout.given and column not in layout.missing:
            refused += _report_lookalikes(column, [text for text in texts if text not in refused], report, row)
    is_whole = not layout.missing and _has_values(layout, report, bool(refused)) & _has_even_groups(layout, report)
    _report_unread(layout, [] if layout.missing else [text for text in texts if text not in refused], context, report)
    return is_whole


def _report_rivals(layout: Layout, report: Report) -> None:
    """Between two ids, dates or times the order of the declared headers chooses. Between two values nothing can."""
    form, row = layout.form, layout.header.last_row or None
    for heading, first in layout.rivals:
        names_a_thing = heading.name in form.table.key or heading.column is form.stamp
        if first.rank < heading.rank and (names_a_thing or first.rank == MAPPED):
            fix = report.mapping("headers", first.text, IGNORE)
            message = f"{heading.name} is read from {first.text}, not from this column; to change that, {fix}"
            report.add("warning", message, row, heading.text)
        else:
            is_same = first.text == heading.text
            fix = "remove one" if is_same else report.mapping("headers", heading.text, IGNORE)
            answers = () if is_same else report.mappings("headers", [heading.text, first.text], IGNORE)
            report.error(f"this column and {first.text} both give {heading.name}; {fix}", row, heading.text, answers)


def _report_dead_mappings(texts: list[str], vocabulary: Vocabulary, report: Report, row: int | None) -> list[str]:
    dead = [text for text in texts if vocabulary.mapping_of(text) and vocabulary.heading(text).role == "unknown"]
    columns = listed((column.name for column in vocabulary.form.table.columns), 12)
    for text in dead:
        meant = vocabulary.mapping_of(text)
        message = (
            f"market.toml maps {text} to {meant}, which is no column of {report.table}; map it to one of {columns}"
        )
        report.error(message, row, text)
    return dead


def _report_unregistered(layout: Layout, sheet: Sheet, report: Report) -> list[str]:
    """Beside a column for each meter, one more of figures is a meter that would be lost."""
    across = [column for column in layout.form.ids if layout.header.count_labelled(column.name) and not column.blank_as]
    row, unknown = layout.header.last_row, layout.with_role("unknown") if across else []
    strangers = [heading.text for heading in unknown if any(map(is_number, sheet.sample(heading.index, row)))]
    for text in strangers:
        target, fix = (across[0].refers or "").partition(".")[0], report.mapping("headers", text, IGNORE)
        message = f"this header names nothing in registry/{target}, as those beside it do; add it there, or {fix}"
        report.error(message, row, text, report.mappings("headers", [text], IGNORE))
    return strangers


def _report_missing(column: Column, layout: Layout, unknown: list[str], context: Context, report: Report) -> None:
    row, names = layout.header.last_row or None, _names(column)
    alike = [text for text in unknown if _looks_like(text, column)] or list(
        filter(None, [closest(column.name, unknown)])
    )
    guesses = alike or (unknown if len(unknown) == 1 and len(layout.missing) == 1 else [])
    answers = report.mappings("headers", guesses or unknown, column.name)
    others = f" (not understood: {listed(unknown)})" if unknown else ""
    general = "map the file's own header under [reading.headers] in market.toml"
    fix = report.mapping("headers", guesses[0], column.name) if guesses else general
    flag = ID if is_id(column) else column.name
    if alike or column not in layout.omissible or flag not in (ID, MARKET.name):
        message = f"the column {names} is missing{others}; add it, or {fix}"
    elif not context.is_export:
        message = (
            f"the column {names} is missing{others}, and no title or name gives one value for it; add it, "
            f"or file the export with `dayclear import --{flag}`"
        )
    elif unknown:
        message = (
            f"the column {names} is missing{others}, and no title or name gives one value for it; give --{flag}, "
            f"or {general}"
        )
    else:
        message = (
            f"the column {names} is missing, and no title or name gives one value for it; add it, or give --{flag}"
        )
    if column in layout.omissible and flag in (ID, MARKET.name) and context.is_export:
        registered = context.registry(column.refers).unique(maintain_order=True).to_list() if column.refers else []
        answers = (
            *(
                Answer((), flag, value)
                for value in (*column.choices, *column.blank_as[:1], *registered[:_MOST_OFFERED])
            ),
            *answers,
        )
    report.error(message, row, column.name, answers)


def _report_lookalikes(column: Column, unknown: list[str], report: Report, row: int | None) -> list[str]:
    """An optional column that is misspelt would silently take its default."""
    alike = [text for text in unknown if _looks_like(text, column)]
    for text in alike:
        fix = report.mapping("headers", text, f'{column.name}" or "{IGNORE}')
        answers = report.mappings("headers", [text], IGNORE, column.name)
        report.error(f"{quoted(text)} is not a column, but looks like {column.name}; {fix}", row, text, answers)
    return alike


def _has_values(layout: Layout, report: Report, is_explained: bool) -> bool:
    form = layout.form
    has_whole_key = not any(form.table.column(name).optional for name in form.table.key)
    if (
        not form.values
        or not has_whole_key
        or form.table.place != "day"
        or any(c.name in layout.given for c in form.values)
    ):
        return True
    if not is_explained:
        message = f"the file has none of the columns {listed(map(_names, form.values))}; add at least one"
        report.error(message, layout.header.last_row or None, form.values[0].name)
    return False


def _has_even_groups(layout: Layout, report: Report) -> bool:
    spread = {heading.name for heading in layout.used if heading.labels}
    lacking: list[tuple[Heading, Column]] = [
        (group[0], column)
        for group in layout.groups
        for column in layout.form.needed
        if column.name in spread - {heading.name for heading in group}
    ]
    for heading, column in lacking[:3]:
        message = f"this column has no {_names(column)} beside it; add that column"
        report.error(message, layout.header.last_row or None, heading.text)
    return not lacking


def _names(column: Column) -> str:
    return f"{column.name} ({column.zh[0]})" if column.zh else column.name


def _looks_like(text: str, column: Column) -> bool:
    stem = fold(text).partition("(")[0]
    qualified = any(stem.endswith(fold(alias)) for alias in column.zh if len(alias) > 1)
    return qualified or closest(stem, (column.name, *column.zh), _MISSPELT) is not None


def _report_unread(layout: Layout, unknown: list[str], context: Context, report: Report) -> None:
    row = layout.header.last_row or None
    if unknown:
        fix = 'map each to a column, or to "ignore", under [reading.headers] in market.toml'
        report.add("warning", f"columns that are not in the table were not read: {listed(unknown, 20)}; {fix}", row)
    if ignored := [heading.text for heading in layout.with_role("ignored") + layout.with_role("serial")]:
        report.add("info", f"these columns were not read: {listed(ignored, 20)}", row)
    if titles := layout.header.titles:
        texts = listed((quoted(" ".join(title.filled)) for title in titles), 3)
        report.add("info", f"the rows above the header were read as titles: {texts}", titles[0].number)
    for heading in (heading for heading in layout.used if heading.rank == BY_CELLS):
        fix = report.mapping("headers", heading.text, heading.name or "")
        message = f"this column was read as {heading.name}, since its cells are such; to confirm that, {fix}"
        report.add("warning", message, row, heading.text)
    for name, (value, clue) in layout.constants.items():
        if clue and value:
            report.add("info", f"{name} is {value}, by {clue}", clue.row)
        elif value and value == context.assumed.get(name):
            report.add("info", f"{name} is {value}, the only participant that this market settles")
    for name, owner in layout.owners.items():
        report.add("info", f"{name} is that of each {owner.of} in the registry")
