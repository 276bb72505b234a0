"""Small extracts of each day's meter files, so that looking for a few meters does not read everyone's rows.

They are made while the files are read, and hold only for files with the same names and hashes, read in the same way.
"""

import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from data.cache import Cache
from data.declaration import InputTable
from data.digest import Words, text_words
from data.files import SourceFile, Stamp, table_paths
from data.inputs import known_ids, registry_of
from data.market import Market
from data.partitions import Partition
from data.reading.context import Registry, no_registry
from data.reading.options import ReadingOptions
from data.reading.tables import read_batches, read_table
from rules.errors import Finding, InputError, refuse

EXTRACTS_FOLDER = "extracts"
_FORMAT = 1
_ID = "meter_id"
_FEW_IDS = 100_000
_GROUP_ROWS = 1 << 14


class Extract:
    """One table on one day. Without a cache, every answer comes from the files."""

    def __init__(
        self,
        table: InputTable,
        day: Partition,
        files: Sequence[SourceFile],
        options: ReadingOptions,
        cache: Cache | None = None,
        registry: Registry = no_registry,
    ) -> None:
        self.table, self.day, self.files, self._options, self._cache = table, day, list(files), options, cache
        self.key = json.dumps([_FORMAT, options.model_dump_json(), [(file.name, file.sha256) for file in files]])
        self._stamps, self._registry = self._stamps_now(), registry
        values = [pl.col(column.name).is_not_null() for column in table.columns if column.sifted]
        self._has_value = pl.any_horizontal(values) if values else pl.lit(True)

    @property
    def remembers(self) -> bool:
        return bool(self._cache and self._cache.may_write and self.files)

    def batches(self) -> Iterator[pl.DataFrame]:
        """All the rows. A fault in the files is raised."""
        return self.noting(self._read())

    def noting(self, batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Passes on all the rows, and notes which meters have a value."""
        if self._cache is None or not self.files or self._meters() is not None:
            yield from batches
            return
        words = np.zeros(0, np.uint64)
        for batch in batches:
            words = self._with_meters_of(batch, words)
            yield batch
        self._put("meters", words.tobytes())

    def has(self, ids: pl.Series) -> NDArray[np.bool_]:
        """Whether each meter has a value. Ids are compared by a 64-bit hash, so a no is certain and a yes nearly."""
        if not self.files or ids.is_empty():
            return np.zeros(len(ids), bool)
        if self.remembers and len(ids) <= _FEW_IDS and self._meters() is None:
            self.rows_of(ids)  # The files must be read, and these meters' rows will be asked for next.
        if (words := self._meters()) is None:
            words = np.zeros(0, np.uint64)
            for batch in self._read():
                words = self._with_meters_of(batch, words)
            self._put("meters", words.tobytes())
        sought = text_words(ids)
        return np.searchsorted(words, sought, "right") > np.searchsorted(words, sought)

    def surely_lacks(self, ids: pl.Series) -> bool:
        """Whether it is known, without reading the files, that none of a few meters has a value."""
        return not self.files or (len(ids) <= _FEW_IDS and self._meters() is not None and not self.has(ids).any())

    def has_any(self, ids: pl.Series) -> bool:
        """Files that cannot be read may have anything."""
        try:
            if self._meters() is not None:
                return bool(self.has(ids).any())
            is_sought = pl.col(_ID).is_in(ids.to_list()) & self._has_value
            return any(batch.select(is_sought.any()).item() for batch in self.batches())
        except InputError:
            return True

    def rows_of(self, ids: pl.Series, all_rows: pl.DataFrame | None = None) -> pl.DataFrame:
        """These meters' rows that have a value. Give `all_rows` if they are at hand.

        Of a bulk table the rows that were asked for are remembered, and of another all.
        """
        if self.surely_lacks(ids):
            return self.table.empty()
        if self.table.bulk:
            kept = self._bulk_rows(ids)
        elif (recalled := self.recall("rows", ids)) is not None:
            kept = recalled
        else:
            kept = pl.concat(self.batches() if all_rows is None else self.noting([all_rows])).filter(self._has_value)
            self.remember("rows", kept)
        return kept.filter(pl.col(_ID).is_in(ids.implode()))

    def recall(self, part: str, ids: pl.Series | None) -> pl.DataFrame | None:
        """A frame that was remembered, in its order: the rows of these meters, and perhaps of others."""
        if (content := self._get(part)) is None:
            return None
        rows = pl.scan_parquet(content, row_index_name="position")
        if ids is not None and len(ids) <= _FEW_IDS:
            rows = rows.filter(pl.col(_ID).is_in(ids.implode()))
        return rows.collect().sort("position").drop("position")

    def remember(self, part: str, rows: pl.DataFrame) -> None:
        """A frame that follows from these files."""
        if self.remembers:
            rows.write_parquet(content := io.BytesIO(), compression_level=1, row_group_size=_GROUP_ROWS)
            self._put(part, content.getvalue())

    def of_day_before(self, part: str, columns: list[str]) -> pl.DataFrame | None:
        """What was last remembered of the day before, whether or not it still holds."""
        content = self._cache and self._cache.get(self._name(part, self.day.previous), None)
        return pl.read_parquet(content, columns=columns) if content else None

    def _bulk_rows(self, ids: pl.Series) -> pl.DataFrame:
        kept = self.recall("rows", None)
        kept = self.table.empty() if kept is None else kept
        lacking = ids.filter(~ids.is_in(kept[_ID].implode()))
        if self._meters() is not None:
            lacking = lacking.filter(self.has(lacking))
        if lacking.len():
            is_lacking = pl.col(_ID).is_in(lacking.to_list()) & self._has_value
            kept = pl.concat([kept, *(batch.filter(is_lacking).cast(self.table.schema) for batch in self.batches())])
            self.remember("rows", kept)
        return kept

    def _read(self) -> Iterator[pl.DataFrame]:
        findings: list[Finding] = []
        if self.table.bulk:
            yield from read_batches(self.table, self.files, self.day, self._options, findings, self._ids)
        else:
            yield read_table(self.table, self.files, self.day, self._options, findings, self._ids)
        refuse(findings)

    def _ids(self, refers: str) -> pl.Series:
        """Files that leave out their ids are read by the registry, so nothing of them is remembered."""
        self._cache = None
        return self._registry(refers)

    def _with_meters_of(self, batch: pl.DataFrame, words: Words) -> Words:
        """In order."""
        ids = batch.lazy().filter(self._has_value).select(pl.col(_ID).unique().cast(pl.String)).collect().to_series()
        words = np.sort(np.concatenate([words, np.sort(text_words(ids.drop_nulls()))]), kind="stable")
        return words[np.append(True, words[1:] != words[:-1])] if words.size else words

    def _meters(self) -> Words | None:
        """The hashes of the ids that have a value, if they were noted."""
        try:
            return (
                _noted_meters(self._cache, self._name("meters", self.day), self.key)
                if self._cache and self.files
                else None
            )
        except LookupError:
            return None

    def _name(self, part: str, day: Partition) -> str:
        return f"{day}/{self.table.name}.{part}-{_FORMAT}"

    def _get(self, part: str) -> bytes | None:
        return self._cache.get(self._name(part, self.day), self.key) if self._cache and self.files else None

    def _put(self, part: str, content: bytes) -> None:
        # A file that changed while it was read no longer has the hash that it would be remembered under.
        if self._cache and self._stamps_now() == self._stamps:
            self._cache.put(self._name(part, self.day), self.key, content)

    def _stamps_now(self) -> list[Stamp]:
        return [Stamp.of(file.path) for file in self.files if file.path.exists()]


@lru_cache(maxsize=2)
def _noted_meters(cache: Cache, name: str, key: str) -> Words:
    """Raises where there are none yet, so that this is not remembered."""
    if (content := cache.get(name, key)) is None:
        raise LookupError(name)
    return np.frombuffer(content, np.uint64)


class Extracts:
    """Finds a market's meter files. Their hashes are remembered too, as weeks of them take long to hash."""

    def __init__(self, market: Market, may_write: bool) -> None:
        self._market = market
        self._cache = Cache(market.home / EXTRACTS_FOLDER, may_write and market.home.is_dir())

    def of(self, table: InputTable, day: Partition, keep: bool = False) -> Extract:
        registry = registry_of(partial(known_ids, self._market), day)
        return Extract(table, day, self.files(table, day, keep), self._market.settings.reading, self._cache, registry)

    def files(self, table: InputTable, day: Partition, keep: bool = False) -> list[SourceFile]:
        """The user's files, or with `keep` their kept copies."""
        root, name = self._market.root, f"{day}/{table.name}.hashes"
        if not (paths := table_paths(root, table, day)):
            return []
        known: dict[str, str] = json.loads(self._cache.get(name, "hashes") or "{}")
        seen, files = {}, []
        for path in paths:
            label, sign = path.relative_to(root).as_posix(), _sign(path)
            file = SourceFile(label, path, known[sign]) if sign in known else SourceFile.at(path, label)
            seen[sign] = file.sha256
            copy = self._market.archive.path(file.sha256)
            if known.get(sign := _sign(copy)) == file.sha256:
                seen[sign] = file.sha256
                file = replace(file, path=copy) if keep else file
            elif keep:
                file = self._market.archive.keep(file)
                seen[sign if file.path == copy else ""] = file.sha256
            files.append(file)
        seen.pop("", None)
        if seen != known:
            self._cache.put(name, "hashes", json.dumps(seen).encode())
        return files


def _sign(path: Path) -> str:
    """What stays the same only while a file does; empty where nothing is sure to."""
    if sys.platform == "win32" or not path.exists() or (stamp := Stamp.of(path)).is_recent:
        return ""
    return f"{path} {path.stat().st_ino} {tuple(stamp)}"
