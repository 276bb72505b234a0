"""One column of a block on its way to values, and what is refused in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from data.reading.moments import USUAL, Style
from data.reading.options import FileOptions
from data.reading.report import Answers, Report
from data.reading.spelling import INVISIBLE
from rules.periods import TIMEZONE

SPACES = " \t\r\n\u00a0\u202f\u3000" + INVISIBLE
MISSING_TEXT = ("", "-", "--", "---", "—", "——", "－", "－－", "NULL", "null", "Null", "\\N")
MISSING = (*MISSING_TEXT, "–", "/", "N/A", "n/a", "NA", "NaN", "nan", "None")


@dataclass
class Cells:
    raw: pl.Series
    rows: pl.Series
    header: str
    report: Report
    options: FileOptions
    style: Style = USUAL
    refused: pl.Series | None = field(default=None, init=False)
    """Marks the cells that have had an error."""

    def refuse(self, wrong: pl.Series, message: str, most: int | None = None, answers: Answers = ()) -> None:
        """An error for each marked cell that has none yet; `{}` stands for its text."""
        if not wrong.any():
            return
        wrong = wrong.fill_null(False)
        new = wrong if self.refused is None else wrong & ~self.refused
        self.refused = wrong if self.refused is None else wrong | self.refused
        self.report.refuse(self.rows.filter(new)[:most], self.raw.filter(new)[:most], self.header, message, answers)

    def text(self) -> pl.Series:
        return as_text(self.raw)

    def distinct(self) -> "Distinct":
        coded = self.raw
        if not isinstance(coded.dtype, pl.Categorical | pl.Enum):
            coded = self.text().cast(pl.Categorical(pl.Categories.random()))
        codes = coded.to_physical()
        used = pl.Series(np.flatnonzero(np.bincount(codes.drop_nulls().to_numpy()))).cast(codes.dtype)
        written = used.cat.to(coded.dtype).cast(pl.String)
        return Distinct(written, written.str.strip_chars(SPACES), used, codes)


@dataclass(frozen=True)
class Distinct:
    """A column's different texts, so that each is parsed once."""

    written: pl.Series
    texts: pl.Series
    """Without the spaces around them."""
    _text_codes: pl.Series
    _cell_codes: pl.Series

    def spread(self, values: pl.Series) -> pl.Series:
        """From a value for each text to a value for each cell."""
        size = int(self._text_codes.max() or 0) + 1  # type: ignore[arg-type]
        places = pl.repeat(None, size, dtype=pl.UInt32, eager=True).scatter(self._text_codes, range(len(values)))
        return values.gather(places).gather(self._cell_codes)

    def parsed(self, parse: Callable[[str], Any]) -> list[Any]:
        """For each text its value, None if it is blank, or the ValueError that it raised."""
        values = []
        for text in self.texts:
            try:
                values.append(None if text in MISSING else parse(text))
            except (ValueError, OverflowError) as error:
                values.append(error if isinstance(error, ValueError) else ValueError(text))
        return values


def as_text(raw: pl.Series) -> pl.Series:
    """A Parquet column of any type, as a text file would have it."""
    dtype = raw.dtype
    if isinstance(dtype, pl.Datetime):
        local = raw.dt.convert_time_zone(TIMEZONE) if dtype.time_zone else raw
        return local.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    if isinstance(dtype, pl.Duration):
        seconds = raw.dt.total_seconds()
        hours, minutes, rest = (part.cast(pl.String) for part in (seconds // 3600, seconds // 60 % 60, seconds % 60))
        return hours + ":" + minutes.str.zfill(2) + ":" + rest.str.zfill(2)
    if dtype.is_float():
        return raw.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if dtype.is_nested() or dtype == pl.Binary:
        return pl.repeat(f"#{dtype}!", len(raw), eager=True)
    return raw.cast(pl.String)
