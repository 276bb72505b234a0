"""A step's finding that some meters have no value in a range of days, which holds until one of them has."""

import base64
import json
import zlib
from collections.abc import Mapping
from functools import cached_property, lru_cache

import polars as pl

from data.catalog import input_tables
from data.extracts import Extracts
from data.market import Market
from data.partitions import Partition
from data.storage.records import Dependency, Record
from rules.errors import InputError


def packed(ids: pl.Series, earlier: str | None) -> str:
    """The ids, with those of an `earlier` packing, as a dependency's `seen`."""
    every = pl.concat([ids, unpacked(earlier)]) if earlier else ids
    return base64.b64encode(zlib.compress(json.dumps(every.unique().sort().to_list()).encode())).decode()


@lru_cache(maxsize=128)
def unpacked(seen: str) -> pl.Series:
    return pl.Series(json.loads(zlib.decompress(base64.b64decode(seen))), dtype=pl.String)


class Silences:
    """Looks into each day once, for the meters of all records together."""

    def __init__(self, market: Market, extracts: Extracts, records: Mapping[tuple[str, Partition], Record]) -> None:
        self._market, self._extracts, self._records = market, extracts, records
        self._heard: dict[tuple[str, Partition], set[str] | None] = {}

    def broken(self, dependency: Dependency, span: Partition) -> str | None:
        """What has ended it, in words."""
        ids = None
        for day in (day for day in self._days if span.first <= day.first <= span.last):
            if (heard := self._heard_on(dependency.name, day)) is None:
                return f"{dependency.name} of {day} cannot be read"
            if heard and (found := heard & (ids := ids or set(unpacked(dependency.seen)))):
                return f"{dependency.name} of {day} has values of meter {min(found)}"
        return None

    @cached_property
    def _days(self) -> list[Partition]:
        return self._market.folders("day")

    @cached_property
    def _sought(self) -> pl.Series:
        seen = {
            each.seen for record in self._records.values() for each in record.dependencies if each.kind == "silence"
        }
        return pl.concat(map(unpacked, seen)).unique()

    def _heard_on(self, table: str, day: Partition) -> set[str] | None:
        if (table, day) not in self._heard:
            try:
                has_value = self._extracts.of(input_tables()[table], day).has(self._sought)
                self._heard[table, day] = set(self._sought.filter(has_value))
            except InputError:
                self._heard[table, day] = None
        return self._heard[table, day]
