"""A new market folder, with a header-only file for each table that its steps read."""

import json
from datetime import date
from pathlib import Path

from assets.framework.graph import Graph
from data.declaration import InputTable
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from rules.errors import DayclearError
from rules.periods import today

_SETTINGS = """\
name = {name}
rulebook = "{rulebook}"
first_day = {first_day}
prices = "{prices}"  # "cleared" here, or "published" by the market operator

# Values that replace the rulebook's; `dayclear parameters` lists the names.
# Write `name = value`, or from a date on: `name = [{{ from = {first_day}, value = ... }}]`.
[parameters]
"""


def create_market(folder: Path, rulebook: str, first_day: date | None, prices: str) -> Market:
    if (folder / SETTINGS_FILE).exists():
        raise DayclearError(f"{folder} already holds a market; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    name, first_day = json.dumps(folder.resolve().name, ensure_ascii=False), first_day or today()
    settings = _SETTINGS.format(name=name, rulebook=rulebook, first_day=first_day, prices=prices)
    (folder / SETTINGS_FILE).write_text(settings, encoding="utf-8")
    market = Market.open(folder)
    graph = Graph(market)
    for partition in (Partition.day(first_day), Partition.month(first_day)):
        (folder / partition.folder).mkdir(parents=True, exist_ok=True)
    for table in dict.fromkeys(table for step in graph.steps for table in graph.inputs_read(step)):
        # An empty day file would read as "nothing happened that day", so those wait under templates/.
        in_place = table.place == "registry" and not table.optional
        _write_header(folder / (table.location if in_place else f"templates/{table.location}"), table)
    return market


def _write_header(stem: Path, table: InputTable) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    if not any(stem.parent.glob(f"{stem.name}.*")) and not stem.exists():
        stem.with_suffix(".csv").write_text(",".join(column.name for column in table.file_columns) + "\n")
