"""Text files, a block of lines at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import polars as pl

from data.reading import limits
from data.reading.formats.encodings import first_undecodable_line
from data.reading.formats.sheet import HEAD_ROWS, ROW, Row, Sheet
from data.reading.report import UnreadableError

_DELIMITERS = (",", "\t", ";", "|", "，")
_QUOTED = re.compile(r'"[^"]*"')
_HEAD_LINES = 500


def text_sheet(path: Path, encoding: str) -> Sheet:
    with _opened(path, encoding) as file:
        lines = list(islice(iter(partial(_line, file), ""), _HEAD_LINES))
    if any("\0" in line for line in lines):
        raise UnreadableError("this is not a text file, a workbook or a Parquet file; export it again")
    delimiter = _delimiter(lines)
    rows = (row for row in _records(lines, delimiter, 1, strict=False) if row.filled)
    return Sheet(
        head=list(islice(rows, HEAD_ROWS)),
        blocks=partial(_blocks, path, encoding, delimiter),
        is_one_block=path.stat().st_size <= limits.BATCH_CHARACTERS,
        delimiter=delimiter,
        lacks_line_end=_lacks_line_end(path),
    )


def _lacks_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        return not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


@contextmanager
def _opened(path: Path, encoding: str) -> Iterator[TextIO]:
    try:
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        name = encoding.removesuffix("-sig").upper()
        message = f"the file's encoding is {name}, but this row is damaged or in another one; export it again"
        raise UnreadableError(message, first_undecodable_line(path, encoding)) from None


def _line(file: TextIO) -> str:
    line = file.readline(limits.MOST_LINE_CHARACTERS + 1)
    limits.within(len(line), limits.MOST_LINE_CHARACTERS, "or more characters in a line")
    return line


def _delimiter(lines: list[str]) -> str:
    """The mark that splits the most lines into equally many cells."""
    whole = "".join(lines)
    marks = [mark for mark in _DELIMITERS if mark in whole]
    if len(marks) < 2 and '"' not in whole:
        return [*marks, *_DELIMITERS][0]
    bare = [_QUOTED.sub("", line) for line in lines]

    def agreement(mark: str) -> tuple[int, int]:
        counts = Counter(line.count(mark) for line in bare if mark in line)
        return max(((times, count) for count, times in counts.items()), default=(0, 0))

    return max(_DELIMITERS, key=agreement)


def _records(lines: list[str] | TextIO, delimiter: str, first: int, strict: bool) -> Iterator[Row]:
    """Rows numbered by the line on which they start, since a quoted cell may hold line breaks."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            yield Row(number, cells)
            number = first + reader.line_num
    except csv.Error:
        message = 'a quotation mark is not closed at the end of its cell; inside a quoted cell, write it twice ("")'
        raise UnreadableError(message, number) from None


def _blocks(path: Path, encoding: str, delimiter: str, after: int, width: int) -> Iterator[pl.DataFrame]:
    first = 1
    with _opened(path, encoding) as file:
        while text := _whole_rows(file):
            yield _cells(text, delimiter, first, width).filter(pl.col(ROW) > after)
            first += text.count("\n")


def _whole_rows(file: TextIO) -> str:
    text = file.read(limits.BATCH_CHARACTERS) + _line(file)
    quotes, rest = text.count('"'), list[str]()
    while quotes % 2 and len(rest) < _HEAD_LINES and (line := _line(file)):
        quotes += line.count('"')
        rest.append(line)
    return text + "".join(rest)


def _cells(text: str, delimiter: str, first: int, width: int) -> pl.DataFrame:
    names = [str(index) for index in range(width + 1)]
    lines = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
    if '"' in text:
        cell = f'("[^"{delimiter}]*"|[^"{delimiter}]*)'
        if not lines.str.contains(f"^{cell}([{delimiter}]{cell})*$").all():
            return _quoted_cells(text, delimiter, first, names)
        lines = lines.str.replace_all('"', "", literal=True)
    cells = lines.str.splitn(delimiter, width + 1).struct.rename_fields(names).struct.unnest()
    return cells.with_columns(pl.int_range(first, first + pl.len(), dtype=pl.Int32).alias(ROW))


def _quoted_cells(text: str, delimiter: str, first: int, names: list[str]) -> pl.DataFrame:
    """The slow way, for cells that hold delimiters, quotation marks or line breaks."""
    width = len(names) - 1
    rows = [
        (*cells[:width], *[None] * (width - len(cells)), delimiter.join(cells[width:]), number)
        for number, cells in _records(io.StringIO(text), delimiter, first, strict=True)
    ]
    return pl.DataFrame(rows, schema={**dict.fromkeys(names, pl.String), ROW: pl.Int32}, orient="row")
