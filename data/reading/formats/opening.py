"""Tells a file's format from its first bytes, since exports often have the wrong ending."""

from pathlib import Path

from data.reading import limits
from data.reading.formats.delimited import text_sheet
from data.reading.formats.encodings import encoding_of
from data.reading.formats.markup import is_markup, markup_sheets
from data.reading.formats.parquet import parquet_sheet
from data.reading.formats.sheet import Sheet
from data.reading.formats.workbook import worksheets
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError


def sheets_of(path: Path, options: FileOptions, most_rows: int, report: Report) -> list[Sheet]:
    """Those that are not empty."""
    try:
        sheets = [sheet for sheet in _sheets(path, options, most_rows, report) if sheet.head]
    except OSError as error:
        raise UnreadableError(f"the file cannot be read: {error.strerror}") from None
    for sheet in sheets:
        limits.within(max(len(row.cells) for row in sheet.head), limits.MOST_COLUMNS, "columns")
    return sheets


def _sheets(path: Path, options: FileOptions, most_rows: int, report: Report) -> list[Sheet]:
    limits.within(path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
    with path.open("rb") as stream:
        start = stream.read(512)
    if start[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return list(worksheets(path))
    if start[:4] == b"PAR1":
        return [parquet_sheet(path, most_rows)]
    encoding = encoding_of(path, options.encoding, report)
    if is_markup(start.decode(encoding, "replace").lstrip("\ufeff")):
        return markup_sheets(path, encoding)
    return [text_sheet(path, encoding)]
