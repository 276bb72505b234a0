"""Cells that are not numbers: text, choices, flags, dates and times. A blank or refused cell gives null."""

import re
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import polars as pl

from data.declaration import Column
from data.reading import moments
from data.reading.cells.column import MISSING_TEXT, Cells, Distinct
from data.reading.context import Registry
from data.reading.form import is_id
from data.reading.moments import CHINA, DateOrderError, Label, Style
from data.reading.options import FileOptions
from data.reading.spelling import fold, listed
from data.reading.units import unit_of
from rules.periods import DAY_MINUTES, HOURS

NUMBER, MINUTES, LENGTH, DAY = "_number", "_minutes", "_length", "_day"
FAULTY = "_is_faulty"
"""Marks a row with a refused cell. The column is there only if there is such a row."""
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
_EXCELS_DIGITS = 15
_TURNED_INTO_A_NUMBER = "{} is an id that a spreadsheet has turned into a number; export it as text"
_SPOILT_IDS = {
    r"^\d(\.\d+)?[Ee]\+\d+$": _TURNED_INTO_A_NUMBER,
    r"\n": "{} runs over several lines; look for an unclosed quotation mark",
}


def parse_values(cells: Cells, column: Column) -> pl.Series:
    if column.choices:
        return _choices(cells, column)
    if column.kind == "text":
        return _text(cells, is_id(column))
    if column.kind == "flag":
        flags = partial(_chosen, _FLAGS, cells.options.values)
        return _each(cells, cells.distinct(), flags, column.dtype, "{} is neither yes nor no; write 1 or 0")
    if column.kind == "clock":
        fault = "{} is not a time from 00:00 to 24:00; write it like 08:15"
        if cells.style.zone != CHINA:
            cells.refuse(
                cells.raw.is_not_null(), "{} is in another time zone and has no date; write China time", most=1
            )
        return _each(cells, cells.distinct(), moments.parse_clock, column.dtype, fault)
    if column.kind == "timestamp":
        stated = parse_dates(cells, moments.parse_moment, "2024-11-05 09:30:00", column.dtype)
        if cells.style.zone != CHINA:
            cells.report.add("info", f"{column.name} was converted to China time", column=cells.header)
        return stated + (CHINA - cells.style.zone)
    return parse_dates(cells, moments.parse_date, "2024-11-05", column.dtype)


def parse_dates(cells: Cells, parse: Callable[..., Any], example: str, dtype: pl.DataType) -> pl.Series:
    distinct = cells.distinct()
    fault = f"{{}} is not a date; write it like {example}"
    return _each(cells, distinct, partial(parse, style=_style(cells, distinct)), dtype, fault)


def parse_labels(cells: Cells) -> pl.DataFrame:
    """A column of periods or times, as those parts of a `Label` that any of its cells has."""
    if cells.raw.dtype.is_integer() and cells.raw.cast(pl.Int128).is_between(0, 999).all():
        return cells.raw.cast(pl.Int32).to_frame(NUMBER)
    distinct = cells.distinct()
    found = distinct.parsed(partial(moments.parse_label, style=_style(cells, distinct)))
    _refuse_faults(cells, distinct, found, "{} is neither a period's number nor a time from 00:00 to 24:00; correct it")
    labels = [label if isinstance(label, Label) else Label() for label in found]
    if distinct.texts.str.contains(r"^0\.\d*[1-9]").any():  # Among Excel's fractions of a day, 0 and 1 are midnights.
        labels = [Label(minutes=label.number * DAY_MINUTES) if label.number in (0, 1) else label for label in labels]
    parts = pl.DataFrame(labels, schema=LABEL_SCHEMA, orient="row")
    used = [part for part in parts if part.null_count() < len(part)] or [parts[NUMBER]]
    return pl.DataFrame({part.name: distinct.spread(part) for part in used})


def parse_hours(cells: Cells) -> pl.Series:
    """Hours in a table that has no curves: 1 to 24, or their ranges, or by number or clock from 0 to 23."""
    labels = pl.concat([pl.DataFrame(schema=LABEL_SCHEMA), parse_labels(cells)], how="diagonal")
    minutes = labels.select(pl.coalesce(pl.col(NUMBER) * 60, MINUTES)).to_series()
    if minutes.min() == 0 and minutes.max() != DAY_MINUTES and minutes.n_unique() > 1:
        cells.report.add("info", "the hours are counted from 0, and were read as their starts", column=cells.header)
        minutes += 60
    is_wrong = (minutes % 60 != 0) | ~(minutes // 60).is_between(1, HOURS) | (labels[LENGTH].fill_null(60) != 60)
    cells.refuse(is_wrong, "{} is not an hour from 1 to 24; correct it")
    return (minutes // 60).cast(pl.Int32)


def without_blank_words(ids: pl.Series, cells: Cells, column: Column, registry: Registry) -> pl.Series:
    """全省 among the buses stands for none of them, unless the registry has a bus of that name."""
    blanks = set(map(fold, column.blank_as))
    blanks |= {fold(word) for word, meant in cells.options.values.items() if fold(meant) in blanks}
    ids = ids.cast(pl.String)
    for word in (word for word in ids.drop_nulls().unique().sort() if fold(word) in blanks):
        if word not in registry(column.refers or ""):
            is_word = (ids == word).fill_null(False)
            cells.report.tally("info", f"{word} was read as a blank {column.name}", cells.rows.filter(is_word))
            ids = ids.set(is_word, None)
    return ids


def spellings(column: Column) -> dict[str, str]:
    """Each way to write a choice, folded, with the choice."""
    return {fold(word): choice for choice, words in column.choices.items() for word in (*words, choice)}


def _style(cells: Cells, distinct: Distinct) -> Style:
    return cells.style._replace(order=cells.style.order or moments.date_order_of(distinct.texts))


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
    cells.refuse(
        unordered,
        f"{{}} may have the day or the month first; write the year first, or {fix}",
        1,
        cells.report.settings("date_order", "dmy", "mdy"),
    )
    cells.refuse(distinct.spread(pl.Series([isinstance(value, ValueError) for value in found])), fault)


def _choices(cells: Cells, column: Column) -> pl.Series:
    names = [f"{choice} ({words[0]})" if words else choice for choice, words in column.choices.items()]
    fault = f"{{}} is not one of {listed(names, 12)}; correct it, or map it under [reading.values] in market.toml"
    known, distinct = spellings(column), cells.distinct()
    written = set(distinct.texts)
    if column.name == "slot" and "24" in known and {"0", "23"} <= written and "24" not in written:
        cells.report.add("info", "the hours are counted from 0, and were read as their starts", column=cells.header)
        known |= {str(hour): str(hour + 1) for hour in range(HOURS)}
    return _each(
        cells, distinct, partial(_chosen, known, cells.options.values, hours=spellings(column)), pl.String(), fault
    )


def is_choice(text: str, column: Column, options: FileOptions) -> bool:
    known = spellings(column)
    with suppress(ValueError):
        return _chosen(known, options.values, text, known) is not None
    return False


def _chosen(known: Mapping[str, Any], synonyms: Mapping[str, str], text: str, hours: Container[str] = ()) -> Any:
    word = re.sub(r"^0*(\d+)(\.0+)?$", r"\1", fold(text))
    readings = [*(fold(meant) for name, meant in synonyms.items() if fold(name) == word), word]
    readings.append(re.sub("(市场|交易|时段|段|机组)$", "", word))
    readings += [name for name, unit in re.findall(r"^(.+?)\((.+)\)$", word) if unit_of(unit)]
    for reading in readings:
        if reading in known:
            return known[reading]
    with suppress(ValueError):
        label = moments.parse_label(text)
        if label.length == 60 and label.minutes and label.minutes % 60 == 0 and str(label.minutes // 60) in hours:
            return str(label.minutes // 60)  # 08:00-09:00 is hour 9.
    raise ValueError(text)


def _text(cells: Cells, is_id: bool) -> pl.Series:
    """A Categorical column that needs no change stays one."""
    distinct = cells.distinct()
    texts = distinct.texts
    if is_id and cells.raw.dtype.is_numeric():
        cells.report.add("info", "these ids are stored as numbers, so they have no leading zeros", column=cells.header)
    if is_id and cells.raw.dtype.is_float() and (is_long := texts.str.len_bytes() > _EXCELS_DIGITS).any():
        cells.refuse(distinct.spread(is_long), _TURNED_INTO_A_NUMBER)
    if is_id and cells.raw.dtype == pl.String and len(texts) and texts.str.contains(r"^\d{15}0{3,}$").all():
        message = (
            "these ids end in zeros from their 16th digit on, as when a spreadsheet has taken them for numbers; "
            "if so, export them again as text"
        )
        cells.report.tally("warning", message, cells.rows.head(1))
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
