"""An import's rows, kept on disk by day or month, since an export may be larger than memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import polars as pl

from data.declaration import InputTable
from data.partitions import Partition
from data.reading import limits


@dataclass
class Piles:
    """The rows for each day or month, or under None for the registry."""

    table: InputTable
    scratch: Path
    parts: dict[Partition | None, list[Path]] = field(default_factory=dict)
    _numbers: Iterator[int] = field(default_factory=count)

    def add(self, partition: Partition | None, rows: pl.DataFrame) -> None:
        path = self._new_path()
        rows.select(*self.table.schema).cast(self.table.schema).write_parquet(path, compression="lz4")
        self.parts.setdefault(partition, []).append(path)

    def put(self, partition: Partition | None, rows: pl.LazyFrame) -> None:
        """In the place of those that it has. With no rows, the pile is gone."""
        rows.sink_parquet(path := self._new_path(), compression="lz4")
        self.parts[partition] = [path]
        if not self.height(partition):
            del self.parts[partition]

    def batches(self, partition: Partition | None) -> Iterator[pl.DataFrame]:
        return (
            rows
            for path in self.parts[partition]
            for rows in pl.scan_parquet(path, glob=False).collect_batches(chunk_size=limits.BATCH_ROWS)
        )

    def scan(self, partition: Partition | None) -> pl.LazyFrame:
        return pl.scan_parquet(self.parts[partition], glob=False)

    def height(self, partition: Partition | None) -> int:
        return int(self.scan(partition).select(pl.len()).collect().item())

    def beside(self, name: str) -> "Piles":
        """Empty ones for other rows of the table."""
        (self.scratch / name).mkdir(exist_ok=True)
        return Piles(self.table, self.scratch / name, _numbers=self._numbers)

    def _new_path(self) -> Path:
        return self.scratch / f"part-{next(self._numbers)}.parquet"
