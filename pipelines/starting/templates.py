"""The files that a new market is given to fill in."""

from datetime import date
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from assets.framework.graph import Graph
from data.cells import write_cell
from data.declaration import DATE, MONTH, Column, InputTable
from data.market import Market
from data.partitions import Partition
from data.reading.layout.sheets import EXAMPLE_SHEET
from pipelines.starting.examples import Example, Examples, Role

TEMPLATES_FOLDER = "templates"
_UNITS = {
    **{"MWh": "兆瓦时", "kWh": "千瓦时", "MW": "兆瓦", "yuan/MWh": "元/兆瓦时", "yuan": "元"},
    **{"MW/min": "兆瓦/分钟", "yuan/h": "元/小时", "h": "小时", "kV": "千伏"},
}
_STAMPS = {"day": [DATE.but(zh=("日期",))], "month": [MONTH], "registry": []}
_LAST_ROW = 100_000


def write_headers(market: Market) -> None:
    """A header-only CSV file for every table that the market's steps can read."""
    graph, first_day = Graph(market), market.settings.first_day
    for partition in (Partition.day(first_day), Partition.month(first_day)):
        (market.root / partition.folder).mkdir(parents=True, exist_ok=True)
    for table in dict.fromkeys(table for step in graph.steps for table in graph.inputs_read(step)):
        # An empty day file would read as "nothing happened that day", so those wait under templates/.
        in_place = table.place == "registry" and not table.optional
        _write_header(market.root / (table.location if in_place else f"{TEMPLATES_FOLDER}/{table.location}"), table)


def _write_header(stem: Path, table: InputTable) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    if not any(stem.parent.glob(f"{stem.name}.*")) and not stem.exists():
        stem.with_suffix(".csv").write_text(",".join(column.name for column in table.file_columns) + "\n")


def write_workbooks(market: Market, role: Role) -> list[InputTable]:
    """A workbook for each table that this user needs, to fill in for any number of days and import."""
    folder, examples = market.root / TEMPLATES_FOLDER, list(Examples(market, role))
    folder.mkdir(exist_ok=True)
    for example in examples:
        if not (path := folder / f"{example.table.zh}.xlsx").exists():
            _write_workbook(path, example, market.settings.first_day)
    return [example.table for example in examples]


def _write_workbook(path: Path, example: Example, first_day: date) -> None:
    table, stamps = example.table, {DATE.name: first_day, MONTH.name: Partition.month(first_day).key}
    used = {name for row in example.rows for name in row}
    columns = [*_STAMPS[table.place], *(column for column in table.columns if column.name in used)]
    with Workbook(path, {"in_memory": True}) as book:
        head = book.add_format({"bold": True, "bg_color": "#DDE6F0", "border": 1, "align": "center"})
        # As numbers, ids would lose their leading zeros and last digits.
        looks = {"text": book.add_format({"num_format": "@"}), "date": book.add_format({"num_format": "yyyy-mm-dd"})}
        blank, shown = book.add_worksheet(table.zh), book.add_worksheet(EXAMPLE_SHEET)
        shown.write_string(0, 0, f"合成示例，不会被读取。{example.note}")
        for place, column in enumerate(columns):
            header = f"{column.zh[0]}（{_UNITS[column.unit]}）" if column.unit else column.zh[0]
            cells = [_spelt(column, (stamps | row).get(column.name)) for row in example.rows]
            width = 4 + max(len(str(text).encode("gb18030")) for text in (header, *cells))
            for sheet, line in ((blank, 0), (shown, 2)):
                sheet.set_column(place, place, width, looks.get(column.kind))
                sheet.write_string(line, place, header, head)
                sheet.freeze_panes(line + 1, 0)
            for line, cell in enumerate(cells, 3):
                write_cell(shown, (line, place), cell, looks.get(column.kind))
            if column.choices:
                words = [_spelt(column, choice) for choice in column.choices]
                blank.data_validation(1, place, _LAST_ROW, place, {"validate": "list", "source": words})


def _spelt(column: Column, value: Any) -> Any:
    if isinstance(value, bool):
        return "是" if value else "否"
    return next(iter(column.choices.get(value, ())), value)
