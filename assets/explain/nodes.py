"""An explanation is a tree of numbers, each with where it comes from."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

_PLACES_KEPT = 3


@dataclass
class Node:
    label: str
    value: Any = None
    unit: str | None = None
    name: str | None = None
    """The term's name, as formulas write it."""
    formula: str | None = None
    numbers: str | None = None
    """The formula with the values that went in."""
    clause: str | None = None
    file: str | None = None
    row: int | None = None
    note: str | None = None
    below: Callable[[], Iterable["Node"]] = field(default=tuple, repr=False)
    """Its children, looked up only if they are shown."""
    is_list: bool = False
    """Its children are many of one kind, of which a short explanation follows only the largest."""
    identity: Hashable = None
    """Equal for two nodes that are the same number, which is then explained only once."""


def trimmed(value: Decimal) -> Decimal:
    """Without the zeros that a working value carries beyond three places."""
    for places in range(_PLACES_KEPT, -int(value.as_tuple().exponent)):
        if value == (shorter := round(value, places)):
            return shorter
    return value


def place(row: Mapping[str, Any]) -> dict[str, Any]:
    """A node's `file` and `row`, from a row that carries its source."""
    return {"file": row["source_file"], "row": row["source_row"]}
