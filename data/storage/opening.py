"""Picks the store that a market's settings name."""

from pathlib import Path

from data.settings import Settings
from data.storage.store import Store
from data.storage.warehouse import Warehouse


def open_store(home: Path, settings: Settings) -> Store:
    return Warehouse(home / "warehouse.duckdb", settings.operations.lock_wait_seconds)
