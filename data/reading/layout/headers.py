"""What one header means: a column, perhaps in a stated unit or zone, perhaps for one period, day, market or id."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property, lru_cache
from typing import Any, Literal

from data.declaration import DATE, MONTH, Column, InputTable
from data.reading.cells.values import DAY, spellings
from data.reading.form import PERIOD_MINUTES, SEGMENT, Form, form_of
from data.reading.moments import Style, day_of_month, month_alone, parse_date, parse_label, zones_named
from data.reading.options import IGNORE, FileOptions
from data.reading.spelling import fold, plain
from data.reading.units import Unit, mentioned_units, unit_of
from data.tables.columns import HOUR, MARKET

Role = Literal["column", "total", "unit", "serial", "ignored", "unknown", "unnamed"]
Labels = dict[str, Any]

MAPPED, FAMILIAR = -1, 200
"""The ranks of a header that market.toml maps, and of one that serves only where no declared one does."""

_ROLES: dict[Role, re.Pattern[str]] = {
    "unnamed": re.compile(r"|unnamed:?\d*|_*index(level\d)?_*"),
    "serial": re.compile(r"序号|行号|no\.?|#|row"),
    "unit": re.compile(r"(计量|电量|数据)?单位|units?|uom"),
    "total": re.compile(r".{0,6}(合计|总计|小计).{0,3}|总|日?总电量|日电量|(daily)?(total|sum).{0,6}"),
}
_BRACKETS = re.compile(r"[(\[【〔]((?:[^()\[\]【】〔〕]|\([^()]*\))*)[)\]】〕]")
_SEGMENT = re.compile(r"(?:第|报价段|段|segment|seg)?(\d\d?|[一二三四五六七八九十])段?(?:报价)?")
_KIND_OF_CHOICE = re.compile("(市场|时段|段)$")
_CHINESE_DIGITS = "一二三四五六七八九十"
_TIME_WORDS = ("时间点", "时点", "数据时间", "日期时间", "time", "datetime", "timestamp")
_FAMILIAR_TIMES = ("时间", "时段", "时刻", "采集时间", "抄表时间", "交易时段", "时间段", "时段序号", "点号")
_FAMILIAR_BOUNDS = ("开始时间", "起始时间", "结束时间", "截止时间")
_ANY_VALUE = ("数值", "数据值", "值", "value")
_ENERGY_WORDS = (
    "成交电量",
    "日前成交电量",
    "电量",
    "中标电量",
    "出清电量",
    "申报电量",
    "日前中标电量",
    "日前出清电量",
    "日前申报电量",
    "mwh",
)


@dataclass(frozen=True)
class Heading:
    text: str
    role: Role
    column: Column | None = None
    labels: Labels = field(default_factory=dict)
    """The key values that the header itself gives, such as the market in 日前出清电价."""
    unit: str | None = None
    zone: timedelta | None = None
    length: int | None = None
    """For a column of period numbers: their length in minutes, where the header tells it."""
    is_bare: bool = False
    """It is only a label, such as 00:15, and does not say what its cells hold."""
    rank: int = 0
    """Of two headers for one column, the lower is the likelier."""
    index: int = 0

    @property
    def name(self) -> str | None:
        return self.column.name if self.column and self.role == "column" else None

    @property
    def is_plain(self) -> bool:
        """It names a column and no more."""
        return self.name is not None and not self.labels


def vocabulary_of(table: InputTable, options: FileOptions) -> "Vocabulary":
    """A month's files have the same headers, so what each means is worked out once."""
    return _vocabulary(table, options.model_dump_json())


@lru_cache(maxsize=256)
def _vocabulary(table: InputTable, options: str) -> "Vocabulary":
    return Vocabulary(form_of(table), FileOptions.model_validate_json(options))


class Vocabulary:
    def __init__(self, form: Form, options: FileOptions, ids: Mapping[str, Labels] | None = None) -> None:
        """`ids` has the registered ids that a header may hold, folded."""
        self.form, self.options, self._ids = form, options, ids or {}
        self._mapped = {fold(header): meant for header, meant in options.headers.items()}
        self.heading = lru_cache(maxsize=2048)(self._heading)

    def mapping_of(self, text: str) -> str | None:
        return self._mapped.get(fold(text))

    def _heading(self, text: str) -> Heading:
        text = " ".join(text.split())
        mapped = self.mapping_of(text)
        if mapped == IGNORE:
            return Heading(text, "ignored")
        if mapped and (heading := self._meaning(mapped)):
            units = [inside for inside in _BRACKETS.findall(plain(text)) if unit_of(inside, self.options.units)]
            unit = heading.unit or next(iter([*units, *mentioned_units(text, self.options.units)]), None)
            zone = min(zones_named(mapped)[0] or zones_named(text)[0], default=None)
            return replace(heading, text=text, rank=MAPPED, unit=unit if _is_measured(heading) else None, zone=zone)
        heading = self._meaning(text) or Heading(text, "unknown")
        if heading.role == "total" and not heading.unit:
            heading = replace(heading, unit=next(iter(mentioned_units(text, self.options.units)), None))
        return replace(heading, text=text)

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
            for rank, name in enumerate(column.familiar, FAMILIAR):
                yield Heading(name, "column", column, rank=rank)
        if form.axis:
            for name, length in (*PERIOD_MINUTES.items(), *((alias, 60) for alias in HOUR.zh)):
                yield Heading(name, "column", form.axis, length=length, rank=50)
            yield from (Heading(name, "column", form.axis, rank=60) for name in _TIME_WORDS)
            familiar = _FAMILIAR_TIMES if form.axis.kind == "clock" else (*_FAMILIAR_TIMES, *_FAMILIAR_BOUNDS)
            yield from (Heading(name, "column", form.axis, rank=rank) for rank, name in enumerate(familiar, FAMILIAR))
        if form.axis and form.main_value:
            yield from (
                Heading(name, "column", form.main_value, is_bare=True, rank=2 * FAMILIAR) for name in _ANY_VALUE
            )
        if form.power_as_energy:
            yield from (Heading(name, "column", form.power_as_energy, rank=2 * FAMILIAR) for name in _ENERGY_WORDS)

    def _meaning(self, text: str) -> Heading | None:
        zones, rest = zones_named(text)
        if len(zones) == 1:
            timed = self._meaning(rest.replace("()", "").strip(" /") or "time")
            if timed and (timed.column is self.form.axis or not _is_measured(timed)):
                return replace(timed, zone=min(zones))
        if heading := self._without_unit(fold(text)):
            return heading
        insides = [re.sub("^单位[:为]?", "", inside).strip() for inside in _BRACKETS.findall(plain(text))]
        if not insides:
            return self._ending_in_unit(fold(text))
        stem = fold(_BRACKETS.sub("", plain(text)))
        units = [inside for inside in insides if unit_of(inside, self.options.units)]
        words = [inside for inside in insides if inside not in units]
        if words and (heading := self._labelled(fold("".join(words)) + stem)):
            words = []
        else:
            heading = (self._without_unit(stem) or self._ending_in_unit(stem)) if stem else None
        # What else stands in brackets after an amount is taken for its unit, and refused as an unknown one.
        stated = [*words, *units]
        return replace(heading, unit=stated[0]) if heading and stated and _is_measured(heading) else heading

    def _without_unit(self, name: str) -> Heading | None:
        if name in self.names:
            return self.names[name]
        for role, pattern in _ROLES.items():
            if pattern.fullmatch(name) and name not in self._ids:
                return Heading(name, role)
        return self._labelled(name)

    def _ending_in_unit(self, name: str) -> Heading | None:
        """电量/MWh, price_yuan_per_kwh, max_mw for max_kw, or kwh for mwh."""
        for stem, stated, unit in _unit_endings(name, tuple(self.options.units.items())):
            heading = self._without_unit(stem) if stem else None
            if heading and (heading.role == "total" or (heading.column and heading.column.unit)):
                return replace(heading, unit=stated)
            for column in self.form.table.columns:
                own = unit_of(column.unit or "")
                if own and own.quantity == unit.quantity and fold(column.name) == stem + fold(column.unit or ""):
                    return Heading(name, "column", column, unit=stated, rank=1)
        return None

    @cached_property
    def _value_names(self) -> list[tuple[str, Heading]]:
        """The longest first, and last the empty one, for a bare label."""
        values = {column.name for column in self.form.values}
        named = sorted((pair for pair in self.names.items() if pair[1].name in values), key=lambda pair: -len(pair[0]))
        bare = Heading("", "column", self.form.main_value, is_bare=True)
        return [*named, ("", bare)] if bare.column else named

    def _labelled(self, name: str) -> Heading | None:
        for word, heading in self._value_names:
            for rest in dict.fromkeys([name.replace(word, "", 1), _without_last(name, word)]) if word in name else ():
                if rest and (labels := self._labels(rest, heading.is_bare)):
                    return replace(heading, labels=labels, rank=heading.rank * (heading.rank >= FAMILIAR))
        return None

    def _labels(self, text: str, is_bare: bool) -> Labels | None:
        """One label, or a market with another, as in 江南日前."""
        if labels := self._label(text, is_bare):
            return labels
        for word, market in spellings(MARKET).items() if MARKET.name in self.form.table.key else ():
            rest = re.sub(f"^{word}(市场)?|{word}(市场)?$", "", text, count=1) if word in text else text
            if rest != text and (labels := self._label(rest, is_bare)) and MARKET.name not in labels:
                return {MARKET.name: market} | labels
        return None

    @cached_property
    def _choices(self) -> dict[str, Labels]:
        keys = map(self.form.table.column, reversed(self.form.table.key))
        return {word: {key.name: choice} for key in keys for word, choice in spellings(key).items()}

    def _label(self, text: str, is_bare: bool) -> Labels | None:
        form = self.form
        if text in self._ids:
            return self._ids[text]
        if choice := self._choices.get(text) or self._choices.get(_KIND_OF_CHOICE.sub("", text)):
            return choice
        if SEGMENT in form.table.key and not is_bare and (match := _SEGMENT.fullmatch(text)):
            return {SEGMENT: int(match[1]) if match[1].isdigit() else _CHINESE_DIGITS.index(match[1]) + 1}
        if not any(map(str.isdigit, text)):
            return None
        with suppress(ValueError, OverflowError):
            return self._time(text)
        return None

    def _time(self, text: str) -> Labels | None:
        """A month, a day, or a period or instant. A day stays as it is written, since the sheet may bear on it."""
        form, style = self.form, Style(self.options.date_order)
        if (form.table.place == "month" or MONTH.name in form.table.key) and month_alone(text):
            return {MONTH.name: text}
        if form.table.place == "day" or DATE.name in form.table.key:
            with suppress(ValueError):
                is_numbered = DATE.name in form.table.key and re.fullmatch(r"\d\d?", text)
                if (
                    is_numbered
                    or day_of_month(text)
                    or ((":" not in text or not form.axis) and parse_date(text, style))
                ):
                    return {DAY: text}
        return {form.axis.name: parse_label(text, style)} if form.axis else None


@lru_cache(maxsize=2048)
def _unit_endings(name: str, synonyms: tuple[tuple[str, str], ...]) -> list[tuple[str, str, Unit]]:
    cuts = ((name[:cut].removesuffix("/"), name[cut:]) for cut in range(len(name)))
    return [(stem, stated, unit) for stem, stated in cuts if (unit := unit_of(stated, dict(synonyms)))]


def _without_last(text: str, word: str) -> str:
    at = text.rindex(word)
    return text[:at] + text[at + len(word) :]


def _is_measured(heading: Heading) -> bool:
    return heading.role == "total" or bool(heading.column and heading.column.kind in ("decimal", "float"))
