"""A step's finding that some meters have no value in a range of later days, as its record holds it."""

import base64
import json
import zlib
from collections.abc import Iterable
from functools import lru_cache

import polars as pl

from data.catalog import input_tables
from data.declaration import InputTable
from data.storage.records import Dependency

_AND = ", "


def silence(tables: Iterable[InputTable], at: str, ids: pl.Series) -> Dependency:
    packed = zlib.compress(json.dumps(ids.unique().sort().to_list()).encode())
    return Dependency("silence", _AND.join(table.name for table in tables), at, base64.b64encode(packed).decode())


def silent_tables(dependency: Dependency) -> list[InputTable]:
    return [input_tables()[name] for name in dependency.name.split(_AND)]


@lru_cache(maxsize=128)
def _unpacked(seen: str) -> pl.Series:
    return pl.Series(json.loads(zlib.decompress(base64.b64decode(seen))), dtype=pl.String)


def silent_meters(dependency: Dependency) -> pl.Series:
    return _unpacked(dependency.seen)
