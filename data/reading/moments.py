"""Dates, times of day and period labels, one distinct text at a time. A text that is none raises ValueError."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from data.reading.spelling import plain
from rules.periods import DAY_MINUTES

_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAY_ZERO = date(1899, 12, 31)
_SERIALS = range(20_000, 80_000)
CHINA = timedelta(hours=8)
_FROM_1904 = timedelta(1462)

_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)(?!\d)\s*[日号]?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_MONTH = re.compile(r"(\d{4})\s*(?:[-/.年]\s*(\d\d?)\s*(?:月份?)?|(\d\d))")
_NAMED_MONTHS = ("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_CLOCK = re.compile(
    r"(?P<zh>上午|下午)?\s*(?P<h>\d\d?)(?:[:时点](?P<m>\d\d?)分?(?::?(?P<s>\d\d(?:\.\d+)?)秒?)?|[时点])"
    r"\s*(?P<half>am|pm)?\s*(?P<zone>z|utc|[+-]\d\d:?\d\d)?"
)
_COMPACT_CLOCK = re.compile(r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?")
_RANGE = re.compile(r"[(\[]?(\d\d?:\d\d)(?::00)?\s*(?:[-~–—至到,]|--)\s*(\d\d?:\d\d)(?::00)?[)\]]?")
_NUMBERED = re.compile(r"(?:第|时段|period|interval|point|[rptv])?\s*(\d{1,3})(?:\.0+)?\s*(?:个?时段|段)?")
_HOUR = re.compile(r"(?:h|he|hour)\s*(\d\d?)|第?(\d\d?)小时")
_ZONE = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt|zulu)(?![a-z])|协调世界时间?|世界标准时间?|世界时间?|格林[尼威]治(?:标准)?时间?)"
    r"(?:(?:\s*(?P<sign>[-+])\s*)?(?P<h>0?\d|1[0-4])(?::?(?P<m>[03]0|45))?(?![\d/.-]))?"
    r"|(?P<china>北京时间?|中国标准时间|东八区|asia/shanghai|(?<![a-z])(?:bjt|cst)(?![a-z]))",
    re.IGNORECASE,
)
_DAY_OF_MONTH = re.compile(r"(?:(\d\d?)[月./-])?(\d\d?)[日号]|(\d\d?)[月./-](\d\d?)")


class Style(NamedTuple):
    """How one column writes dates and times."""

    order: str | None = None
    counts_from_1904: bool = False
    zone: timedelta = CHINA
    """A time that names another zone is brought to this one."""


USUAL = Style()


class DayOfMonth(NamedTuple):
    """11月5日 or 5日, whose year or month is written elsewhere."""

    month: int | None
    day: int

    def within(self, months: Sequence[date]) -> date | None:
        """Given the one month that its sheet is about. A month of its own may be the one before or after."""
        if len(months) != 1:
            return None
        beside = (months[0] - timedelta(1), months[0], months[0] + timedelta(31))
        with suppress(ValueError, StopIteration):
            return next(each for each in beside if each.month == (self.month or months[0].month)).replace(day=self.day)
        return None


class DateOrderError(ValueError):
    """The day and the month could be either way round."""


class Label(NamedTuple):
    """What a cell or header says about time: a period's number, or minutes after midnight."""

    number: int | None = None
    minutes: int | None = None
    length: int | None = None
    """In minutes, where the text tells it. `minutes` is then the period's end."""
    day: date | None = None


def date_order_of(texts: Iterable[str]) -> str | None:
    """The order that a column's dates show, if any of them can be read one way only."""
    found = [match for text in texts if (match := _YEAR_LAST.match(plain(text)))]
    day_first, month_first = (any(int(match[group]) > 12 for match in found) for group in (1, 2))
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def parse_moment(text: str, style: Style = USUAL) -> datetime:
    day, clock = _split(plain(text).lower(), style)
    if day is None:
        raise ValueError(text)
    return datetime.combine(day, time()) + (clock or timedelta())


def parse_date(text: str, style: Style = USUAL) -> date:
    """A whole day, perhaps written with its first or last moment."""
    day, clock = _split(plain(text).lower(), style)
    if day is None or (clock and not timedelta(hours=23, minutes=59) <= clock <= timedelta(1)):
        raise ValueError(text)
    return day


def parse_day_of(text: str, style: Style = USUAL) -> date:
    """The date in a cell, whatever time follows it."""
    day, _ = _split(plain(text).lower(), style)
    if day is None:
        raise ValueError(text)
    return day


def parse_month(text: str, style: Style = USUAL) -> date:
    """The first day of a month that is written alone, or as any of its days."""
    return month_alone(text) or parse_day_of(text, style).replace(day=1)


def month_alone(text: str) -> date | None:
    match = _MONTH.fullmatch(plain(text))
    return match and date(int(match[1]), int(match[2] or match[3]), 1)


def zones_named(text: str) -> tuple[set[timedelta], str]:
    """The time zones in a header or title, as their distance from UTC, and the rest of its text."""
    zones, text = set(), plain(text)
    for match in _ZONE.finditer(text):
        offset = timedelta(hours=int(match["h"] or 0), minutes=int(match["m"] or 0))
        zones.add(CHINA if match["china"] else -offset if match["sign"] == "-" else offset)
    return zones, _ZONE.sub("", text)


def parse_clock(text: str) -> int:
    """Minutes after midnight, from 0 to 1440."""
    label = parse_label(text)
    if label.number == 0:
        return 0
    if label.minutes is None or label.day or label.length:
        raise ValueError(text)
    return label.minutes


@lru_cache(maxsize=1 << 12)
def parse_label(text: str, style: Style = USUAL) -> Label:
    text = plain(text).lower()
    if match := _NUMBERED.fullmatch(text):
        return Label(number=int(match[1]))
    if match := _HOUR.fullmatch(text):
        return Label(number=int(match[1] or match[2]), length=60)
    if match := _RANGE.fullmatch(text):
        start, end = (_minutes(_clock(side)) for side in match.groups())
        return Label(minutes=end or DAY_MINUTES, length=(end or DAY_MINUTES) - start)
    day, clock = _split(re.sub(r"^[rptv](?=\d{4}$)", "", text), style)
    if day and clock and not timedelta() <= clock <= timedelta(1):  # Another time zone's.
        day, clock = day + timedelta(clock.days), clock - timedelta(clock.days)
    return Label(minutes=_minutes(clock or timedelta()), day=day)


def days_named(text: str) -> list[date]:
    """The dates inside a title or a file's name."""
    found = []
    for match in _YEAR_FIRST.finditer(re.sub(r"(?<=\d)_(?=\d\d?(\D|$))", "-", plain(text))):
        with suppress(ValueError):
            found.append(date(*(int(part) for part in match.groups() if part)))
    return [day for day in dict.fromkeys(found) if 1990 <= day.year < 2100]


def months_named(text: str) -> list[date]:
    found = re.findall(r"(?<!\d)(20\d\d)(?:[-_./年](1[0-2]|0?[1-9])|(1[0-2]|0[1-9])(?:\d\d)?)(?!\d)", plain(text))
    return list(dict.fromkeys(date(int(year), int(apart or joined), 1) for year, apart, joined in found))


def without_dates(text: str, mark: str) -> str:
    """With a mark in place of each date or month, and of the time that follows it."""
    day = r"(?:[-_./月]?(?:[0-2]?\d|3[01])[日号]?(?:[ _T-]?\d{6})?)?"
    return re.sub(rf"(?<![\dA-Z])(20\d\d[-_./年]?(1[0-2]|0?[1-9]){day}月?|\d\d?月(\d\d?[日号])?)(?!\d)", mark, text)


def day_of_month(text: str) -> DayOfMonth | None:
    """A header or a sheet's name such as 11月5日, 11-05 or 5日."""
    if match := _DAY_OF_MONTH.fullmatch(plain(text)):
        month, day = match[1] or match[3], match[2] or match[4]
        return DayOfMonth(int(month) if month else None, int(day))
    return None


def _split(text: str, style: Style) -> tuple[date | None, timedelta | None]:
    """The date and the time in a text, either of which may be absent."""
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and int(text[:5]) in _SERIALS:
        moment = _EXCEL_EPOCH + _FROM_1904 * style.counts_from_1904 + timedelta(seconds=round(float(text) * 86_400))
        return moment.date(), moment - datetime.combine(moment, time())
    if re.fullmatch(r"0\.\d{3,}|0\.(25|5|75)", text):  # Excel's time of day, in a cell that lost its format.
        return None, timedelta(float(text))
    day, rest = _leading_date(text, style.order)
    rest = rest.lstrip(" t,_")
    clock = _clock(rest, style.zone) if rest or day is None else None
    if day is None or day.year > 1900:
        return day, clock
    if 0 <= (day - _EXCEL_DAY_ZERO).days <= 1:  # How a workbook's time cells arrive; 24:00 is the second day.
        return None, day - _EXCEL_DAY_ZERO + (clock or timedelta())
    return day, clock


def _leading_date(text: str, order: str | None) -> tuple[date | None, str]:
    if match := _YEAR_LAST.match(text):
        first, second, year = map(int, match.groups())
        if order is None and first != second and max(first, second) <= 12:
            raise DateOrderError(text)
        day, month = (first, second) if order == "dmy" or (order is None and first > 12) else (second, first)
        return date(year, month, day), text[match.end() :]
    if match := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in match.groups() if part)
        if year < _EXCEL_DAY_ZERO.year:
            raise ValueError(text)
        return date(year, month, day), text[match.end() :]
    if re.search("[a-z]{3}.*[0-9]{4}$", text):
        for form in _NAMED_MONTHS:
            with suppress(ValueError):
                return datetime.strptime(text, form).date(), ""
    return None, text


def _clock(text: str, zone: timedelta = CHINA) -> timedelta:
    match = _CLOCK.fullmatch(text) or _COMPACT_CLOCK.fullmatch(text)
    if match is None:
        raise ValueError(text)
    parts = match.groupdict()
    hours, minutes, seconds = int(parts["h"]), int(parts["m"] or 0), float(parts["s"] or 0)
    if half := parts.get("half") or parts.get("zh"):
        hours = hours % 12 + (12 if half in ("pm", "下午") else 0)
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if minutes >= 60 or seconds >= 60 or clock > timedelta(1):
        raise ValueError(text)
    return clock + zone - _offset(parts["zone"]) if parts.get("zone") else clock


def _offset(zone: str) -> timedelta:
    return timedelta() if zone.isalpha() else datetime.strptime(zone, "%z").utcoffset() or timedelta()


def _minutes(clock: timedelta) -> int:
    """To the whole minute: a spreadsheet's times may be out by a second, but no more."""
    minutes = round(clock.total_seconds() / 60)
    if abs(clock.total_seconds() - minutes * 60) > 1 or not 0 <= minutes <= DAY_MINUTES:
        raise ValueError(clock)
    return minutes
