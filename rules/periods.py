"""The market's clock, in China Standard Time. Period 1 is 00:00–00:15, hour 1 is 00:00–01:00."""

from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import polars as pl

TIMEZONE = "Asia/Shanghai"
HOURS = 24
DAY_MINUTES = HOURS * 60
PERIODS = 96
INTERVALS = 288
PERIODS_PER_HOUR = PERIODS // HOURS
INTERVALS_PER_PERIOD = INTERVALS // PERIODS
PERIOD_HOURS = Decimal("0.25")


def today() -> date:
    return datetime.now(ZoneInfo(TIMEZONE)).date()


def clock_text(minutes: int) -> str:
    """Minutes after midnight as `08:15`; the end of the day is `24:00`."""
    return f"{minutes // 60:02}:{minutes % 60:02}"


def hour_of(period: pl.Expr) -> pl.Expr:
    """The hour that holds a period: the quarter ending 09:00 belongs to hour 9."""
    return ((period - 1) // PERIODS_PER_HOUR + 1).alias("hour")


def period_of(interval: pl.Expr) -> pl.Expr:
    """The period that holds a five-minute interval."""
    return ((interval - 1) // INTERVALS_PER_PERIOD + 1).alias("period")
