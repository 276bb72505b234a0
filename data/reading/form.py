"""What a table's declaration implies about the shapes that its files may take."""

from dataclasses import dataclass
from functools import cache, cached_property

from data.declaration import DATE, MONTH, Column, InputTable
from data.reading.units import ADDITIVE, unit_of
from data.tables.columns import HOUR, INTERVAL, MW, PERIOD, PERIODS_PER_DAY

PERIOD_MINUTES = {PERIOD.name: 15, HOUR.name: 60, INTERVAL.name: 5}
SEGMENT = "segment"

_DATE = DATE.but(zh=(*DATE.zh, "运行日期", "运行日", "交易日期", "结算日期", "冻结日期", "day"), optional=True)
_MONTH = MONTH.but(zh=(*MONTH.zh, "年月", "结算月份", "电费年月", *DATE.zh, DATE.name), optional=True)


def is_numeric(column: Column) -> bool:
    return column.kind in ("decimal", "float", "integer")


def is_id(column: Column) -> bool:
    return bool(column.refers) or column.name.endswith("_id")


def quantity_of(column: Column) -> str | None:
    unit = unit_of(column.unit) if column.unit else None
    return unit and unit.quantity


def is_additive(column: Column) -> bool:
    """Whether its rows add up to something, so that repeating a value would make more of it."""
    return quantity_of(column) in ADDITIVE


@dataclass(frozen=True)
class Form:
    table: InputTable

    @cached_property
    def axis(self) -> Column | None:
        """The key column that holds the time of day."""
        keys = [self.table.column(name) for name in self.table.key]
        times = [key for key in keys if key.kind == "clock" or (key.name in PERIOD_MINUTES and key.kind == "integer")]
        return times[0] if len(times) == 1 and self.table.place == "day" else None

    @cached_property
    def stamp(self) -> Column | None:
        """A column that files may have besides the declared ones: the day or month of their folder."""
        stamp = {"day": _DATE, "month": _MONTH}.get(self.table.place)
        return None if stamp is None or stamp.name in self.table.schema else stamp

    @cached_property
    def keeps_resolution(self) -> bool:
        return PERIODS_PER_DAY.name in self.table.schema

    @cached_property
    def values(self) -> list[Column]:
        """The columns that are no part of the key."""
        return [column for column in self.table.columns if column.name not in (*self.table.key, PERIODS_PER_DAY.name)]

    @cached_property
    def main_value(self) -> Column | None:
        """What the cells under a bare `00:15` or `尖峰` hold."""
        numbers = [column for column in self.values if is_numeric(column)]
        required = [column for column in numbers if not column.optional]
        candidates = required or (numbers[:1] if self.table.bulk else numbers)
        return candidates[0] if len(candidates) == 1 else None

    @cached_property
    def power_as_energy(self) -> Column | None:
        """Its mean power as a file may give it instead: the energy of each period."""
        main = self.main_value
        return main.but(unit="MWh", places=6) if self.axis and main and main.name == MW.name else None

    @property
    def is_priced(self) -> bool:
        """Whether its curves are prices."""
        return self.main_value is not None and quantity_of(self.main_value) == "money/energy"

    @cached_property
    def ids(self) -> list[Column]:
        """The ids that a sheet may leave out of its columns: those that it needs, and that of each curve."""
        is_dated = self.axis is not None or DATE.name in self.table.key
        optional = [column for column in self.table.columns if column.refers and column.name in self.table.key]
        return [
            column
            for column in self.table.columns
            if is_id(column) and (column in self.needed or (is_dated and column in optional))
        ]

    @cached_property
    def series(self) -> list[str]:
        """The key of one curve over the day."""
        return [name for name in self.table.key if self.axis is None or name != self.axis.name]

    @cached_property
    def needed(self) -> list[Column]:
        """The columns that a file must have. A missing reading may be blank, but its column must be there."""
        gappy = self.main_value if self.table.bulk else None
        return [column for column in self.table.columns if not column.optional or column is gappy]


form_of = cache(Form)
