"""Day types: workday (工作日), weekend (周末) and holiday (节假日)."""

from collections.abc import Mapping
from datetime import date
from typing import Literal

import chinese_calendar
import polars as pl

from rules.errors import Finding

DayType = Literal["workday", "weekend", "holiday"]


def day_types(
    published: Mapping[date, DayType | None], calendar: pl.DataFrame
) -> tuple[dict[date, DayType], list[Finding]]:
    """Each day's type by the market's own calendar, else by China's published holidays, else by its weekday."""
    own: dict[date, DayType] = dict(calendar.select("date", "day_type").iter_rows())
    types: dict[date, DayType] = {}
    unknown = []
    for day, national in published.items():
        known = own.get(day) or national
        types[day] = known or ("weekend" if day.isoweekday() > 5 else "workday")
        if not known:
            unknown.append(day)
    if not unknown:
        return types, []
    message = (
        f"no holidays are known from {min(unknown)} to {max(unknown)}, so Monday to Friday count as workdays; "
        "list those days in registry/calendar"
    )
    return types, [Finding("warning", message, "calendar")]


def published_type(day: date) -> DayType | None:
    """By the holiday library, which knows no year that has not been announced."""
    try:
        is_off, holiday = chinese_calendar.get_holiday_detail(day)
    except NotImplementedError:
        return None
    return "workday" if not is_off else "holiday" if holiday else "weekend"
