"""Chooses the sheets of a file that hold a table, and names those that are passed over."""

from collections.abc import Iterable, Iterator

from data.reading.context import Context
from data.reading.formats.sheet import Sheet
from data.reading.layout.columns import Layout, lay_out
from data.reading.layout.header_row import find_header, line_of_words
from data.reading.layout.headers import Vocabulary
from data.reading.options import FileOptions
from data.reading.report import Report
from data.reading.spelling import fold, is_number

EXAMPLE_SHEET = "示例（不读取）"
"""In a template. Its name says that it is not read, so no finding does."""


def readable(sheets: Iterable[Sheet], options: FileOptions, report: Report) -> Iterator[Sheet]:
    ignored = set(map(fold, options.ignore_sheets))
    for sheet in sheets:
        if sheet.name and fold(sheet.name) == fold(EXAMPLE_SHEET):
            continue
        if sheet.name and fold(sheet.name) in ignored:
            report.add("info", f"the sheet {sheet.name} was not read, as ignore_sheets says")
        elif sheet.is_hidden:
            report.add("warning", f"the sheet {sheet.name} is hidden, and was not read")
        else:
            yield sheet


def sheets_to_read(
    sheets: list[Sheet], vocabulary: Vocabulary, context: Context, report: Report
) -> list[tuple[Sheet, Layout]]:
    """Beside a sheet of the table, those about other things are passed over. One that may be a part of it is not."""
    laid_out: list[tuple[Sheet, Layout | None]] = []
    for sheet in sheets:
        header = find_header(sheet.head, vocabulary, context.registry)
        laid_out.append((sheet, lay_out(sheet, header, vocabulary, context.registry) if header else None))
    has_whole = any(layout and _is_whole(layout) for _, layout in laid_out)
    chosen = []
    for sheet, layout in laid_out:
        fix = report.setting(f'ignore_sheets = ["{sheet.name}"]')
        if layout and (not has_whole or _is_whole(layout) or _has_whole_key(layout)):
            chosen.append((sheet, layout))
        elif len(sheets) > 1:
            message = f"the sheet {sheet.name} has no header of this table, and was not read; give it one, or {fix}"
            report.add("error" if _is_headless(sheet, len(vocabulary.form.needed)) else "warning", message)
    return chosen


def _is_whole(layout: Layout) -> bool:
    return all(column in layout.omissible for column in layout.missing)


def _has_whole_key(layout: Layout) -> bool:
    """With the table's ids and times, it is likelier to have an unfamiliar header than another subject."""
    has_id = any(column.name in layout.given for column in layout.form.ids)
    lacks_key = any(column.name in layout.form.table.key for column in layout.missing)
    return bool(layout.form.axis and has_id and not lacks_key and layout.with_role("unknown"))


def _is_headless(sheet: Sheet, width: int) -> bool:
    """Figures with no line of words above them may be the rest of the sheet before."""
    words = line_of_words(sheet.head)
    lines = [row for row in sheet.head if len(row.filled) >= width and any(map(is_number, row.filled))]
    return bool(lines) and (words is None or len(words.filled) * 2 <= len(lines[0].filled))
