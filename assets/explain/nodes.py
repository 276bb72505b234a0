"""An explanation is a tree of numbers, each with where it comes from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any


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
