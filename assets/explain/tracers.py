"""Tracers lead from a term that a sheet was given to the tables and source rows behind it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import assets
from assets.explain.nodes import Node
from data.catalog import declared_in
from data.partitions import Partition

Row = Mapping[str, Any]
Follow = Callable[[Any, Partition, Row, str], Iterable[Node]]


@dataclass(frozen=True)
class Tracer:
    name: str
    follow: Follow
    lists: bool = False


def tracer(function: Follow) -> Tracer:
    """Declare the tracer that `given(..., trace=NAME)` names, anywhere in `assets`.

    It gets the trail, the sheet's day or month, the sheet's row and the term's name, and returns the nodes below.
    """
    return Tracer(function.__name__, function)


def list_tracer(function: Follow) -> Tracer:
    """A tracer whose nodes are many of one kind, such as days or hours."""
    return Tracer(function.__name__, function, lists=True)


@cache
def all_tracers() -> dict[str, Tracer]:
    return {each.name: each for each in declared_in(assets, Tracer)}
