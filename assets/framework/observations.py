"""How things outside the warehouse look now, in the form in which a record remembers them."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

from data.declaration import InputTable
from data.files import table_paths
from data.market import Market
from data.partitions import Partition

ABSENT = "absent"


def as_json(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False, sort_keys=True)


def range_key(first: date, last: date) -> str:
    return f"{first}/{last}"


def key_of(span: Partition | None) -> str:
    """A dependency's `at`."""
    if span is None:
        return ""
    is_partition = span in (Partition.day(span.first), Partition.month(span.first))
    return span.key if is_partition else range_key(span.first, span.last)


def span_of(key: str) -> Partition | None:
    if "/" in key:
        return Partition(*map(date.fromisoformat, key.split("/")))
    return Partition.parse(key) if key else None


def files_seen(files: Mapping[str, str]) -> str:
    return "files" if files else ABSENT


def presence(market: Market, table: InputTable, partition: Partition | None) -> str:
    return "present" if table_paths(market.root, table, partition) else ABSENT


def nearest_with(market: Market, table: InputTable, partition: Partition, side: Literal["earlier", "later"]) -> str:
    """The key of the closest day or month on one side that has a file of the table."""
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
