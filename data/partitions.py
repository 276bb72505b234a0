"""The unit of work and of storage: a day or a month."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

Grain = Literal["day", "month"]


@dataclass(frozen=True, order=True)
class Partition:
    first: date
    last: date

    @classmethod
    def day(cls, day: date) -> "Partition":
        return cls(day, day)

    @classmethod
    def month(cls, day: date) -> "Partition":
        """The month that holds this day."""
        return cls(day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1]))

    @classmethod
    def parse(cls, key: str) -> "Partition":
        """From `2024-11-05` or `2024-11`; anything else is a ValueError."""
        if re.fullmatch(r"\d{4}-\d\d", key):
            return cls.month(date.fromisoformat(f"{key}-01"))
        if re.fullmatch(r"\d{4}-\d\d-\d\d", key):
            return cls.day(date.fromisoformat(key))
        raise ValueError(f"{key!r} is neither a day (2024-11-05) nor a month (2024-11)")

    @property
    def grain(self) -> Grain:
        return "day" if self.first == self.last else "month"

    @property
    def key(self) -> str:
        return self.first.isoformat()[: 10 if self.grain == "day" else 7]

    @property
    def folder(self) -> str:
        """Where its input files are, inside the market folder."""
        return f"{self.grain}s/{self.key}"

    @property
    def previous(self) -> "Partition":
        return self._holding(self.first - timedelta(1))

    @property
    def next(self) -> "Partition":
        return self._holding(self.last + timedelta(1))

    def _holding(self, day: date) -> "Partition":
        return Partition.day(day) if self.grain == "day" else Partition.month(day)

    def __str__(self) -> str:
        return self.key


def days_between(first: date, last: date) -> list[Partition]:
    """The days from `first` to `last`, both included."""
    return [Partition.day(first + timedelta(offset)) for offset in range((last - first).days + 1)]
