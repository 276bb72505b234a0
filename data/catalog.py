"""Finds the tables that `data.tables` declares."""

import importlib
import pkgutil
from collections.abc import Iterator
from functools import cache
from types import ModuleType
from typing import TypeVar

import data.tables
from data.declaration import InputTable, ResultTable

T = TypeVar("T")


def declared_in(package: ModuleType, kind: type[T], but: str | None = None) -> Iterator[T]:
    """The module-level objects of a kind in a package, each once; `but` is a subpackage that is left unimported."""
    seen = set()
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if module.name.startswith(f"{package.__name__}.{but}."):
            continue
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, kind) and id(value) not in seen:
                seen.add(id(value))
                yield value


@cache
def input_tables() -> dict[str, InputTable]:
    return {table.name: table for table in declared_in(data.tables, InputTable)}


def table_called(name: str) -> InputTable | None:
    """The input table whose files have this name: its own, or its Chinese title."""
    return _by_file_name().get(name.lower())


@cache
def _by_file_name() -> dict[str, InputTable]:
    return {name: table for table in input_tables().values() for name in (table.zh, table.name)}


@cache
def result_tables() -> dict[str, ResultTable]:
    return {table.name: table for table in declared_in(data.tables, ResultTable)}
