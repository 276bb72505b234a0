"""Parquet files, a batch at a time and with their own types."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from data.reading import limits
from data.reading.formats.sheet import ROW, Row, Sheet
from data.reading.report import UnreadableError


def parquet_sheet(path: Path, most_rows: int) -> Sheet:
    """Its first record is row 1."""
    with _refusing_damage(), pq.ParquetFile(path) as file:
        schema, height = file.schema_arrow, file.metadata.num_rows
    limits.within(height, most_rows, "rows")
    # A file with many columns is wide, and each of its cells becomes a row.
    rows = limits.BATCH_ROWS if len(schema) < 24 else max(1, limits.BATCH_ROWS // len(schema))
    texts = [field.name for field in schema if field.type in (pa.string(), pa.large_string(), pa.string_view())]
    return Sheet(
        head=[Row(0, schema.names)],
        blocks=partial(_blocks, path, texts, rows),
        is_one_block=height <= rows,
        is_typed=True,
    )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, UnicodeError) as error:
        raise UnreadableError(f"the Parquet file is damaged or unfinished ({error}); write it again") from None


def _blocks(path: Path, texts: list[str], rows: int, after: int, width: int) -> Iterator[pl.DataFrame]:
    first, names = 1, [str(index) for index in range(width)]
    # Text is kept as a dictionary and its codes, so that each distinct value is looked at once.
    with _refusing_damage(), pq.ParquetFile(path, read_dictionary=texts) as file:
        for batches in _gathered(file.iter_batches(rows), rows):
            cells = pl.DataFrame(pa.Table.from_batches(batches).rename_columns(names)).rechunk()
            yield cells.with_columns(pl.int_range(first, first + pl.len(), dtype=pl.Int32).alias(ROW))
            first += cells.height


def _gathered(batches: Iterator[pa.RecordBatch], rows: int) -> Iterator[list[pa.RecordBatch]]:
    """Arrow ends a batch wherever a dictionary changes; these are joined again, up to `rows`."""
    group, count = list[pa.RecordBatch](), 0
    for batch in batches:
        if group and count + batch.num_rows > rows:
            yield group
            group, count = [], 0
        group.append(batch)
        count += batch.num_rows
    if group:
        yield group
