"""How things outside the warehouse look now, in the form in which a record remembers them."""

import json
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, Literal

import polars as pl

from data.declaration import InputTable
from data.digest import digest_of
from data.files import table_paths
from data.inputs import KnownIds
from data.market import Market
from data.partitions import Partition, days_between
from data.registry_views import once_for_each
from rules.calendar import DayType, published_type
from rules.errors import Finding

ABSENT = "absent"
_SIGNS: dict[DayType | None, str] = {"workday": "班", "weekend": "休", "holiday": "假", None: "?"}
_ENCODER = json.JSONEncoder(default=str, ensure_ascii=False, sort_keys=True)
_rows_digest = once_for_each(digest_of)
_ids_digest = once_for_each(lambda ids: digest_of(ids.unique().to_frame()))


def as_json(value: Any) -> str:
    return _ENCODER.encode(value)


def range_key(first: date, last: date) -> str:
    return f"{first}/{last}"


def key_of(span: Partition | None) -> str:
    """A dependency's `at`."""
    if span is None:
        return ""
    is_partition = span in (Partition.day(span.first), Partition.month(span.first))
    return span.key if is_partition else range_key(span.first, span.last)


@lru_cache(maxsize=1024)
def span_of(key: str) -> Partition | None:
    if "/" in key:
        return Partition(*map(date.fromisoformat, key.split("/")))
    return Partition.parse(key) if key else None


def files_seen(files: Mapping[str, str]) -> str:
    return "files" if files else ABSENT


def registry_rows(rows: pl.DataFrame, findings: Iterable[Finding]) -> str:
    """The rows that matter, and the file's faults and warnings, which are stored with every result that read it."""
    doubts = [str(finding) for finding in findings if finding.severity != "info"]
    return _rows_digest(rows) + (f"+{digest_of(pl.DataFrame({'doubt': doubts}))}" if doubts else "")


def ids(known: KnownIds) -> str:
    if known.errors:
        return "unreadable"
    return ABSENT if known.valid is None else _ids_digest(known.valid)


def holidays(market: Market, span: Partition) -> str:
    """A sign for each day: 班 workday, 休 weekend, 假 holiday, or ? where the holiday library does not know."""
    days = [day.first for day in days_between(span.first, span.last)]
    return "".join(_SIGNS[market.holidays[day] if day in market.holidays else published_type(day)] for day in days)


def holiday_types(at: str, seen: str) -> dict[date, DayType | None]:
    """The inverse of `holidays`."""
    first, types = date.fromisoformat(at.partition("/")[0]), {sign: kind for kind, sign in _SIGNS.items()}
    return {first + timedelta(offset): types[sign] for offset, sign in enumerate(seen)}


def presence(market: Market, table: InputTable, partition: Partition | None) -> str:
    return "present" if table_paths(market.root, table, partition) else ABSENT


def nearest_with(market: Market, table: InputTable, partition: Partition, side: Literal["earlier", "later"]) -> str:
    """The key of the closest day or month on one side that has a file of the table."""
    beside = partition.next if side == "later" else partition.previous
    if beside.first <= market.horizon and table_paths(market.root, table, beside):  # Spares listing every folder.
        return beside.key
    folders = market.folders(partition.grain)
    beyond = [p for p in folders if p > partition] if side == "later" else [p for p in folders[::-1] if p < partition]
    return next((other.key for other in beyond if table_paths(market.root, table, other)), ABSENT)


def parameter_values(market: Market, name: str, first: date, last: date) -> str:
    """A parameter's value on `first`, or its values by date if it changes up to `last`."""
    parameter = market.rulebook.parameters.get(name)
    if parameter is None:
        return as_json(None)
    if changes := parameter.change_days(first, last):
        return as_json({f"from {day}": parameter.on(day) for day in [first, *changes]})
    return as_json(parameter.on(first))


def parameter_history(at: str, seen: str) -> dict[date, Any]:
    """The inverse of `parameter_values`: each value by the day from which it was in force."""
    value = json.loads(seen)
    if isinstance(value, dict) and value and all(key.startswith("from ") for key in value):
        return {date.fromisoformat(key.removeprefix("from ")): dated for key, dated in value.items()}
    return {date.fromisoformat(at.partition("/")[0]): value}
