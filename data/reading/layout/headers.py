"""What one header means: a column, perhaps in a stated unit, perhaps for one period, market, band or segment."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from data.declaration import Column
from data.reading.cells.values import DAY, spellings
from data.reading.form import PERIOD_MINUTES, SEGMENT, Form, is_numeric
from data.reading.moments import parse_date, parse_label
from data.reading.options import IGNORE, FileOptions
from data.reading.spelling import fold, plain
from data.reading.units import unit_of
from data.tables.columns import HOUR

Role = Literal["column", "total", "unit", "serial", "ignored", "unknown", "unnamed"]

_ROLES: dict[Role, re.Pattern[str]] = {
    "unnamed": re.compile(r"|unnamed:?\d*|_*index(level\d)?_*"),
    "serial": re.compile(r"序号|行号|no\.?|#|row"),
    "unit": re.compile(r"(计量|电量|数据)?单位|units?|uom"),
    "total": re.compile(r".{0,6}(合计|总计|小计).{0,3}|总|日?总电量|日电量|(daily)?(total|sum).{0,6}"),
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[【](.*)[)\]】]")
_SEGMENT = re.compile(r"(?:第|报价段|段|segment|seg)?(\d\d?|[一二三四五六七八九十])段?(?:报价)?")
_CHINESE_DIGITS = "一二三四五六七八九十"
_TIME_WORDS = ("时间点", "时点", "数据时间", "日期时间", "time", "datetime", "timestamp")


@dataclass(frozen=True)
class Heading:
    text: str
    role: Role
    column: Column | None = None
    labels: dict[str, Any] = field(default_factory=dict)
    """The key values that the header itself gives, such as the market in 日前出清电价."""
    unit: str | None = None
    length: int | None = None
    """For a column of period numbers: their length in minutes, where the header tells it."""
    rank: int = 0
    """Of two headers for one column, the lower is the likelier."""
    index: int = 0

    @property
    def name(self) -> str | None:
        return self.column.name if self.column and self.role == "column" else None


@dataclass(frozen=True)
class Vocabulary:
    form: Form
    options: FileOptions

    def heading(self, text: str) -> Heading:
        text = " ".join(text.split())
        mapped = self._mapped.get(fold(text))
        if mapped == IGNORE:
            return Heading(text, "ignored")
        if mapped and (heading := self._meaning(mapped)):
            return replace(heading, text=text, rank=-1, unit=heading.unit or self._unit_in(text))
        return replace(self._meaning(text) or Heading(text, "unknown"), text=text)

    def _unit_in(self, text: str) -> str | None:
        bracketed = _BRACKETED.fullmatch(plain(text))
        return bracketed[2] if bracketed and unit_of(bracketed[2], self.options.units) else None

    @cached_property
    def _mapped(self) -> dict[str, str]:
        return {fold(header): meant for header, meant in self.options.headers.items()}

    @cached_property
    def names(self) -> dict[str, Heading]:
        """Every name and alias, folded. A declared name goes before an alias, and an alias before a stand-in."""
        found: dict[str, Heading] = {}
        for heading in sorted(self._spellings(), key=lambda heading: heading.rank):
            found.setdefault(fold(heading.text), heading)
        return found

    def _spellings(self) -> Iterator[Heading]:
        form = self.form
        for column in (*form.table.file_columns, *filter(None, [form.stamp])):
            first = 100 if column is form.stamp else 0
            for rank, name in enumerate((column.name, *column.zh), first):
                yield Heading(name, "column", column, rank=rank)
        if form.axis:
            for name, length in (*PERIOD_MINUTES.items(), *((alias, 60) for alias in HOUR.zh)):
                yield Heading(name, "column", form.axis, length=length, rank=50)
            for name in _TIME_WORDS:
                yield Heading(name, "column", form.axis, rank=60)

    def _meaning(self, text: str) -> Heading | None:
        bracketed = _BRACKETED.fullmatch(plain(text))
        if heading := self._without_unit(fold(text)):
            return heading
        if bracketed is None:
            return self._ending_in_unit(fold(text))
        stem, inside = fold(bracketed[1]), bracketed[2].strip()
        as_label = None if unit_of(inside, self.options.units) else self._labelled(fold(inside) + stem)
        if as_label or not (heading := self._without_unit(stem) or self._ending_in_unit(stem)):
            return as_label
        is_measured = heading.role == "total" or (heading.column and heading.column.kind in ("decimal", "float"))
        return replace(heading, unit=inside) if is_measured else heading

    def _without_unit(self, name: str) -> Heading | None:
        if name in self.names:
            return self.names[name]
        for role, pattern in _ROLES.items():
            if pattern.fullmatch(name):
                return Heading(name, role)
        return self._labelled(name)

    def _ending_in_unit(self, name: str) -> Heading | None:
        """电量/MWh, price_yuan_per_kwh, max_mw for max_kw, or kwh for mwh."""
        for cut in range(len(name)):
            stem, stated = name[:cut].removesuffix("/"), name[cut:]
            if not (unit := unit_of(stated, self.options.units)):
                continue
            heading = self._without_unit(stem) if stem else None
            if heading and (heading.role == "total" or (heading.column and heading.column.unit)):
                return replace(heading, unit=stated)
            for column in self.form.table.columns:
                own = unit_of(column.unit or "")
                if own and own.quantity == unit.quantity and fold(column.name) == stem + fold(column.unit or ""):
                    return Heading(name, "column", column, unit=stated, rank=1)
        return None

    @cached_property
    def _value_names(self) -> list[tuple[str, Column]]:
        named = [(name, h.column) for name, h in self.names.items() if h.column and h.column in self.form.values]
        main = [("", self.form.main_value)] if self.form.main_value else []
        return sorted(named, key=lambda pair: -len(pair[0])) + main

    def _labelled(self, name: str) -> Heading | None:
        for word, column in self._value_names:
            rests = [name.removesuffix(word)] * name.endswith(word) + [name.removeprefix(word)] * name.startswith(word)
            for rest in rests:
                if rest and (labels := self._labels(rest, is_bare=not word)):
                    return Heading(name, "column", column, labels)
        return None

    def _labels(self, text: str, is_bare: bool) -> dict[str, Any] | None:
        form = self.form
        for key in map(form.table.column, form.table.key):
            choices = spellings(key)
            if choice := choices.get(text) or choices.get(re.sub("(市场|时段|段)$", "", text)):
                return {key.name: choice}
            if key.name == SEGMENT and is_numeric(key) and not is_bare and (match := _SEGMENT.fullmatch(text)):
                return {SEGMENT: int(match[1]) if match[1].isdigit() else _CHINESE_DIGITS.index(match[1]) + 1}
        return self._time(text) if form.axis else None

    def _time(self, text: str) -> dict[str, Any] | None:
        """The period or instant, or for a sheet with a column a day, the date."""
        with suppress(ValueError):
            label = parse_label(text, self.options.date_order)
            if label.day and ":" not in text:
                return {DAY: parse_date(text, self.options.date_order)}
            return {self.form.axis.name: label} if self.form.axis else None
        return None
