"""What is known of a file from outside it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from data.partitions import Partition

Registry = Callable[[str], pl.Series]
"""From a `table.column` of the registry to its values, row by row. A file that names its own ids never asks."""

ID, MARKET = "id", "market"


def no_registry(refers: str) -> pl.Series:
    return pl.Series(dtype=pl.String)


@dataclass(frozen=True)
class Context:
    registry: Registry = no_registry
    span: Partition | None = None
    """The day or month of its folder, or the one that the user named."""
    stated: Mapping[str, str] = field(default_factory=dict)
    """What the user gave as `ID` or `MARKET`."""
    folders: tuple[str, ...] = ()
    """The names of the folders that it lies in, the nearest first."""
    assumed: Mapping[str, str] = field(default_factory=dict)
    """For a needed column, its value where nothing else gives one."""
    sheets: Collection[str] | None = None
    """The only sheets to read, where the others hold other tables."""
    is_export: bool = False
    """It is being imported or reconciled, and does not lie in the market's folders."""
