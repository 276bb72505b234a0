"""How a table is declared. Checks, DDL, templates, Dagster schemas and the data dictionary all come from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import polars as pl

from data.partitions import Grain
from rules.exact import KWH_PLACES, MWH_PLACES, PRICE_PLACES, YUAN_PLACES

Kind = Literal["text", "integer", "decimal", "float", "flag", "date", "clock", "timestamp"]

_TYPES: dict[Kind, tuple[pl.DataType, str]] = {
    "text": (pl.String(), "VARCHAR"),
    "integer": (pl.Int32(), "INTEGER"),
    "float": (pl.Float64(), "DOUBLE"),
    "flag": (pl.Boolean(), "BOOLEAN"),
    "date": (pl.Date(), "DATE"),
    "clock": (pl.Int32(), "INTEGER"),
    "timestamp": (pl.Datetime("us"), "TIMESTAMP"),
}
_PLACES_BY_UNIT = {"kWh": KWH_PLACES, "MWh": MWH_PLACES, "MW": 3, "yuan/MWh": PRICE_PLACES, "yuan": YUAN_PLACES}
# The largest size of an input, positive or negative. Each is beyond any province, and leaves room for sums.
LIMITS_BY_UNIT: dict[str | None, int] = {
    "MWh": 10**9,
    "kWh": 10**12,
    "MW": 10**6,
    "kW": 10**9,
    "MW/min": 10**6,
    "yuan/MWh": 10**5,
    "yuan": 10**12,
    "yuan/h": 10**9,
    "h": 10**6,
    "kV": 10**6,
    None: 10**9,
}


@dataclass(frozen=True)
class Column:
    """One column. A `clock` is written `08:15` and held as minutes after midnight, from 0 to 1440."""

    name: str
    kind: Kind
    meaning: str
    zh: tuple[str, ...] = ()
    """Chinese headers that mean this column; the first is the term used in documents."""
    unit: str | None = None
    places: int | None = None
    """Decimal places; by default those of the unit, or else 6."""
    optional: bool = False
    """May be absent or blank; it then holds `default`."""
    default: Any = None
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The only values allowed, each with its Chinese spellings."""
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None
    refers: str | None = None
    """The `table.column` in the registry that must hold each value, in a row valid at the time."""
    refers_at_any_date: bool = False
    blank_as: tuple[str, ...] = ()
    """Words that exports write where this id is to be blank, such as 全省 for no one bus."""
    familiar: tuple[str, ...] = ()
    """Further headers, which mean this column only in a file that has none of the declared ones."""
    sifted: bool = False
    """A rule sets an absurd value aside by itself, as it does a meter's error code, so the file is not refused."""

    @property
    def scale(self) -> int:
        return _PLACES_BY_UNIT.get(self.unit or "", 6) if self.places is None else self.places

    @property
    def limit(self) -> int:
        """The largest size that the reader takes. Results are held only to their type."""
        return 10 ** (18 - self.scale) - 2 if self.sifted else LIMITS_BY_UNIT[self.unit]

    @property
    def dtype(self) -> pl.DataType:
        return pl.Decimal(18, self.scale) if self.kind == "decimal" else _TYPES[self.kind][0]

    @property
    def sql_type(self) -> str:
        return f"DECIMAL(18, {self.scale})" if self.kind == "decimal" else _TYPES[self.kind][1]

    @property
    def description(self) -> str:
        notes = ", ".join(note for note in (*self.zh[:1], self.unit) if note)
        return f"{self.meaning} ({notes})" if notes else self.meaning

    def but(self, **changes: Any) -> "Column":
        """This column with some of its properties changed."""
        return replace(self, **changes)


DATE = Column("date", "date", "The operating day (运行日)", ("数据日期", "读数日期", "日期"))
MONTH = Column("month", "text", "The month, as 2024-11", ("月份",))
SOURCE_FILE = Column("source_file", "text", "The input file, inside the market folder", optional=True)
SOURCE_ROW = Column("source_row", "integer", "The row of that file, as an editor numbers it", optional=True)
VALID_FROM = Column("valid_from", "date", "The first day on which the row holds", ("生效日期",), optional=True)
VALID_TO = Column("valid_to", "date", "The last day on which the row holds", ("失效日期",), optional=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    name: str
    zh: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """The columns that tell the rows of one partition apart; none if rows may repeat."""
    bulk: bool = False
    """Too large to hold whole: it is read or written in batches, and its asset keeps keys unique across them."""
    curve: tuple[str, str] | None = None
    """Its period and value columns, if the warehouse is to pack a day's periods into one row."""

    @property
    def all_columns(self) -> tuple[Column, ...]:
        """The declared columns and those that every table of its kind has."""
        return self.columns

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.all_columns})

    @property
    def description(self) -> str:
        return f"{self.zh}. {self.meaning}"

    def column(self, name: str) -> Column:
        return next(column for column in self.all_columns if column.name == name)

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class InputTable(Table):
    """A table that users supply. Its frames carry `source_file` and `source_row`."""

    place: Literal["registry", "day", "month"]
    optional: bool = False
    """Absent means no rows."""
    known_as: tuple[str, ...] = ()
    """Words besides its title that, in an export's name, tell it from tables with like headers."""
    span: tuple[str, str] = (VALID_FROM.name, VALID_TO.name)
    """In the registry: the date columns between which a row matters. Other days never see the row."""

    @property
    def file_columns(self) -> tuple[Column, ...]:
        """The columns that a file may have."""
        return (*self.columns, VALID_FROM, VALID_TO) if self.place == "registry" else self.columns

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (*self.file_columns, SOURCE_FILE, SOURCE_ROW)

    @property
    def location(self) -> str:
        return {"registry": "registry", "day": "days/D", "month": "months/M"}[self.place] + f"/{self.name}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResultTable(Table):
    """A table in the warehouse. Its first column, `date` or `month`, is added for it."""

    grain: Grain = "day"
    append_only: bool = False
    """A partition may only gain rows: writing it without one of its stored rows is refused."""

    @property
    def partition_column(self) -> Column:
        return DATE if self.grain == "day" else MONTH

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (self.partition_column, *self.columns)
