"""Cells that are not numbers: text, choices, flags, dates and times. A blank or refused cell gives null."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import polars as pl

from data.declaration import Column
from data.reading import moments
from data.reading.cells.column import MISSING_TEXT, Cells, Distinct
from data.reading.moments import DateOrderError, Label
from data.reading.spelling import fold, listed
from rules.periods import DAY_MINUTES

NUMBER, MINUTES, LENGTH, DAY = "_number", "_minutes", "_length", "_day"
LABEL_SCHEMA = pl.Schema({NUMBER: pl.Int32(), MINUTES: pl.Int32(), LENGTH: pl.Int32(), DAY: pl.Date()})

_FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "on", "是", "开", "开机", "运行"), True),
    **dict.fromkeys(("0", "false", "no", "n", "off", "否", "停", "停机", "停运"), False),
}
_FULL_WIDTH = {
    chr(ord(narrow) + 0xFEE0): narrow for narrow in map(chr, range(128)) if narrow.isalnum() or narrow == "-"
}
_KEPT_AS_TEXT = r"""^(?:="(.*)"|'(\d+))$"""
_SPOILT = {
    r"^#[A-Z].*[!?]$|^#N/A$": "{} is an error in place of a value; correct the cell",
    r"\x{FFFD}|[\x00-\x08\x0e-\x1f]": "{} holds damaged characters; export the file again",
}
_SPOILT_IDS = {
    r"^\d(\.\d+)?E\+\d+$": "{} is an id that a spreadsheet has turned into a number; export it as text",
    r"\n": "{} runs over several lines; look for an unclosed quotation mark",
}


def parse_values(cells: Cells, column: Column) -> pl.Series:
    if column.choices:
        return _choices(cells, column)
    if column.kind == "text":
        return _text(cells, is_id=bool(column.refers) or column.name.endswith("_id"))
    if column.kind == "flag":
        flags = partial(_chosen, _FLAGS, cells.options.values)
        return _each(cells, cells.distinct(), flags, column.dtype, "{} is neither yes nor no; write 1 or 0")
    if column.kind == "clock":
        fault = "{} is not a time from 00:00 to 24:00; write it like 08:15"
        return _each(cells, cells.distinct(), moments.parse_clock, column.dtype, fault)
    if column.kind == "timestamp":
        return parse_dates(cells, moments.parse_moment, "2024-11-05 09:30:00", column.dtype)
    return parse_dates(cells, moments.parse_date, "2024-11-05", column.dtype)


def parse_dates(cells: Cells, parse: Callable[..., Any], example: str, dtype: pl.DataType) -> pl.Series:
    distinct = cells.distinct()
    fault = f"{{}} is not a date; write it like {example}"
    return _each(cells, distinct, partial(parse, order=_date_order(cells, distinct)), dtype, fault)


def parse_labels(cells: Cells) -> pl.DataFrame:
    """A column of periods or times, as those parts of a `Label` that any of its cells has."""
    if cells.raw.dtype.is_integer() and cells.raw.cast(pl.Int128).is_between(0, 999).all():
        return cells.raw.cast(pl.Int32).to_frame(NUMBER)
    distinct = cells.distinct()
    found = distinct.parsed(partial(moments.parse_label, order=_date_order(cells, distinct)))
    _refuse_faults(cells, distinct, found, "{} is neither a period's number nor a time from 00:00 to 24:00; correct it")
    labels = [label if isinstance(label, Label) else Label() for label in found]
    if distinct.texts.str.contains(r"^0\.\d*[1-9]").any():  # Among Excel's fractions of a day, 0 and 1 are midnights.
        labels = [Label(minutes=label.number * DAY_MINUTES) if label.number in (0, 1) else label for label in labels]
    parts = pl.DataFrame(labels, schema=LABEL_SCHEMA, orient="row")
    used = [part for part in parts if part.null_count() < len(part)] or [parts[NUMBER]]
    return pl.DataFrame({part.name: distinct.spread(part) for part in used})


def spellings(column: Column) -> dict[str, str]:
    """Each way to write a choice, folded, with the choice."""
    return {fold(word): choice for choice, words in column.choices.items() for word in (*words, choice)}


def _date_order(cells: Cells, distinct: Distinct) -> str | None:
    return cells.options.date_order or moments.date_order_of(distinct.texts)


def _each(cells: Cells, distinct: Distinct, parse: Callable[[str], Any], dtype: pl.DataType, fault: str) -> pl.Series:
    found = distinct.parsed(parse)
    _refuse_faults(cells, distinct, found, fault)
    return distinct.spread(
        pl.Series([None if isinstance(value, ValueError) else value for value in found], dtype=dtype)
    )


def _refuse_faults(cells: Cells, distinct: Distinct, found: list[Any], fault: str) -> None:
    if not any(isinstance(value, ValueError) for value in found):
        return
    unordered = distinct.spread(pl.Series([isinstance(value, DateOrderError) for value in found]))
    fix = cells.report.setting('date_order = "dmy" or "mdy"')
    cells.refuse(unordered, f"{{}} may have the day or the month first; write the year first, or {fix}", most=1)
    cells.refuse(distinct.spread(pl.Series([isinstance(value, ValueError) for value in found])), fault)


def _choices(cells: Cells, column: Column) -> pl.Series:
    names = [f"{choice} ({words[0]})" if words else choice for choice, words in column.choices.items()]
    fault = f"{{}} is not one of {listed(names, 12)}; correct it, or map it under [reading.values] in market.toml"
    return _each(cells, cells.distinct(), partial(_chosen, spellings(column), cells.options.values), pl.String(), fault)


def _chosen(known: Mapping[str, Any], synonyms: Mapping[str, str], text: str) -> Any:
    word = re.sub(r"^0*(\d+)(\.0+)?$", r"\1", fold(text))
    readings = [*(fold(meant) for name, meant in synonyms.items() if fold(name) == word), word]
    readings.append(re.sub("(市场|交易|时段|段|机组)$", "", word))
    with suppress(ValueError):
        label = moments.parse_label(text)
        if label.length == 60 and label.minutes and label.minutes % 60 == 0:  # 08:00-09:00 is hour 9.
            readings.append(str(label.minutes // 60))
    for reading in readings:
        if reading in known:
            return known[reading]
    raise ValueError(text)


def _text(cells: Cells, is_id: bool) -> pl.Series:
    """A Categorical column that needs no change stays one."""
    distinct = cells.distinct()
    texts = distinct.texts
    if is_id and cells.raw.dtype.is_numeric():
        cells.report.add("info", "these ids are stored as numbers, so they have no leading zeros", column=cells.header)
    texts = texts.set(texts.is_in(MISSING_TEXT), None)
    if texts.str.contains(r"[^0-9A-Za-z_-]").any():
        texts = _mended(cells, distinct, texts, is_id)
    if isinstance(cells.raw.dtype, pl.Categorical) and texts.equals(distinct.written):
        return cells.raw
    return distinct.spread(texts)


def _mended(cells: Cells, distinct: Distinct, texts: pl.Series, is_id: bool) -> pl.Series:
    for pattern, fault in (_SPOILT | _SPOILT_IDS if is_id else _SPOILT).items():
        if (spoilt := texts.str.contains(pattern)).any():
            cells.refuse(distinct.spread(spoilt), fault)
    mended = texts.str.normalize("NFC").str.replace(_KEPT_AS_TEXT, "${1}${2}")
    if is_id:
        mended = mended.str.replace_many(_FULL_WIDTH)
    if not mended.equals(texts):
        message = f"full-width digits, loose accents or text marks in {cells.header} were made plain"
        cells.report.tally("info", message, cells.rows.filter(distinct.spread(mended != texts)))
    return mended
