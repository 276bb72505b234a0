"""Copies of stored tables for other tools: CSV, Parquet, Excel, or a whole DuckDB file."""

import difflib
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow.parquet as pq

from data.cells import CELL_CHARACTERS, FORMULA, write_cell
from data.declaration import Column, Table
from data.inputs_as_read import add_input, readable_inputs
from data.market import Market
from data.partitions import Partition
from data.storage.durable import replacing
from data.storage.engine import literal, quoted
from data.storage.schema import comment_statements, stored_tables
from data.storage.store import Need
from data.tables.provenance import MATERIALIZATIONS
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
SHEET_ROWS = 1_048_576


def export_table(market: Market, name: str, path: Path, span: Partition | None = None, plain: bool = False) -> int:
    """In key order, in the format that the path's ending names. Returns the number of rows.

    `span` keeps the days, or the months, that it touches. `plain` is for a CSV that no spreadsheet will open.
    """
    table, ending = _table(name), path.suffix.lower()
    if ending not in (".csv", ".parquet", ".xlsx"):
        raise DayclearError(f"{path.name} must end in .csv, .parquet or .xlsx")
    with _writing(market, path) as draft, tempfile.TemporaryDirectory(prefix=".dayclear-", dir=path.parent) as folder:
        # By way of Parquet, so that the store is not held while a slow format is written.
        rows = draft if ending == ".parquet" else Path(folder) / "rows.parquet"
        with market.store.connect(Need((table.name, MATERIALIZATIONS.name))) as connection:
            if table.name in readable_inputs():
                add_input(market, connection, table.name)
            connection.execute(f"copy ({_select(table, span)}) to {literal(rows)} (format parquet)")
        if ending == ".csv":
            _write_csv(table, _batches(rows), draft, plain)
        elif ending == ".xlsx":
            _write_excel(table, _batches(rows), draft, folder)
        return pq.read_metadata(rows).num_rows


def export_snapshot(market: Market, path: Path) -> None:
    """Every table, inputs too, as of one moment, in a file that DuckDB 1.0 and later can open."""
    with _writing(market, path) as draft, market.store.connect() as connection:
        connection.execute(f"attach {literal(draft)} as snapshot (storage_version 'v1.0.0')")
        connection.begin()
        for table in stored_tables():
            connection.execute(f"create table snapshot.{quoted(table.name)} as {_select(table, None, ordered=False)}")
            connection.execute(comment_statements(table, catalog="snapshot."))
        for name in readable_inputs():
            try:
                add_input(market, connection, name, "snapshot.")
            except DayclearError as error:
                connection.execute(f"drop table snapshot.{quoted(name)}")
                log.warning("the snapshot has no %s: %s", name, error)
        connection.commit()
        connection.execute("checkpoint snapshot; detach snapshot")


def _table(name: str) -> Table:
    tables = {table.name: table for table in stored_tables()} | readable_inputs()
    if name not in tables:
        close = difflib.get_close_matches(name, tables, n=1)
        fix = f"did you mean {close[0]}?" if close else '`dayclear sql MARKET "show tables"` lists them'
        raise DayclearError(f"there is no table {name}; {fix}")
    return tables[name]


@contextmanager
def _writing(market: Market, path: Path) -> Iterator[Path]:
    if path.resolve().is_relative_to(market.home) or path.is_dir():
        raise DayclearError(f"{path} is a folder or lies inside {market.home.name}; name a file elsewhere")
    try:
        with replacing(path) as draft:
            yield draft
    except duckdb.Error as error:
        raise DayclearError(f"{path} was not written: {error}") from None


def _select(table: Table, span: Partition | None, ordered: bool = True) -> str:
    place = "partition_key" if "partition_key" in table.schema else table.all_columns[0].name
    sql = f"select {', '.join(map(quoted, table.schema))} from {quoted(table.name)}"
    if span and place in ("date", "month", "partition_key"):  # The registry is of no day.
        days = f"between '{span.first}' and '{span.last}'"
        months = f"between '{Partition.month(span.first)}' and '{Partition.month(span.last)}'"
        either = f"if(length({place}) = 7, {place} {months}, {place} {days})"
        sql += f" where {f'date {days}' if place == 'date' else either}"
    order = ", ".join(map(quoted, dict.fromkeys([place, *(table.key or table.schema)])))
    return f"{sql} order by {order}" if ordered else sql


def _batches(path: Path) -> Iterator[pl.DataFrame]:
    with pq.ParquetFile(path) as file:
        yield from map(pl.DataFrame, file.iter_batches(200_000))


def _write_csv(table: Table, batches: Iterator[pl.DataFrame], path: Path, plain: bool) -> None:
    """Unless plain: with the mark by which Excel knows UTF-8, and an apostrophe before text that reads as a formula."""
    text, guarded = pl.col(pl.String), 0
    with path.open("wb") as file:
        table.empty().write_csv(file, include_bom=not plain)
        for batch in batches:
            if not plain:
                guarded += sum(int(column.sum()) for column in batch.select(text.str.contains(FORMULA)))
                batch = batch.with_columns(text.str.replace(FORMULA, "'$0"))
            batch.write_csv(file, include_header=False)
    if guarded:
        log.warning("%d cells would read as formulas, and begin with an apostrophe; --plain leaves them", guarded)


def _write_excel(table: Table, batches: Iterator[pl.DataFrame], path: Path, scratch: str) -> None:
    """A table that is too long for one sheet goes on in the next."""
    from xlsxwriter import Workbook

    options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, "nan_inf_to_errors": True}
    with path.open("wb") as file, Workbook(file, options) as book:
        looks = [book.add_format({"num_format": _number_format(column)}) for column in table.all_columns]
        sheet, number, cut = _add_sheet(book, table), 1, 0
        for row in (row for batch in batches for row in batch.iter_rows()):
            if number == SHEET_ROWS:
                sheet, number = _add_sheet(book, table), 1
            for column, value in enumerate(row):
                if value is not None:
                    cut += isinstance(value, str) and len(value) > CELL_CHARACTERS
                    write_cell(sheet, (number, column), value, looks[column])
            number += 1
        if len(book.worksheets()) > 1:
            log.warning("%s is too long for one sheet, and fills %d", table.name, len(book.worksheets()))
    if cut:
        log.warning("%d cells are cut to Excel's %d characters; CSV and Parquet keep them whole", cut, CELL_CHARACTERS)


def _add_sheet(book: Any, table: Table) -> Any:
    count = len(book.worksheets())
    sheet = book.add_worksheet(f"{table.name[:26]} ({count + 1})" if count else table.name[:31])
    sheet.freeze_panes(1, 0)
    for index, column in enumerate(table.all_columns):
        sheet.set_column(index, index, max(len(column.name) + 2, 8 if column.kind == "integer" else 19))
    sheet.write_row(0, 0, list(table.schema), book.add_format({"bold": True}))
    return sheet


def _number_format(column: Column) -> str:
    if column.kind == "decimal":
        return f"{0:.{column.scale}f}"
    return {"text": "@", "date": "yyyy-mm-dd", "timestamp": "yyyy-mm-dd hh:mm:ss"}.get(column.kind, "General")
