"""A fingerprint of a table's rows that is the same in any row order, batching and library version.

Polars and DuckDB promise no stable hash, so rows are mixed here. Nulls add nothing, so a column that a later release
adds leaves old digests valid. It detects change; it is no signature, which is why `verify` also recomputes.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Words = NDArray[np.uint64]
_SLICE_ROWS = 1 << 16


@dataclass
class Digest:
    rows: int = 0
    total: int = 0

    def add(self, frame: pl.DataFrame) -> None:
        columns = [(np.uint64(_text_word(series.name)), _as_words(series)) for series in frame]
        # Slices stay in the processor's cache through all the mixing passes.
        for start in range(0, frame.height, _SLICE_ROWS):
            mixed = np.zeros(min(_SLICE_ROWS, frame.height - start), np.uint64)
            for salt, words in columns:
                part = words.slice(start, _SLICE_ROWS)
                cells = _mix(part.fill_null(0).to_numpy().view(np.uint64) ^ salt)
                mixed += cells * part.is_not_null().to_numpy() if part.has_nulls() else cells
            self.total = (self.total + int(_mix(mixed).sum())) % 2**64
        self.rows += frame.height

    def __str__(self) -> str:
        return f"{self.total:016x}-{self.rows}"


def digest_of(frames: pl.DataFrame | Iterable[pl.DataFrame]) -> str:
    digest = Digest()
    for frame in [frames] if isinstance(frames, pl.DataFrame) else frames:
        digest.add(frame)
    return str(digest)


def _mix(words: Words) -> Words:
    """The SplitMix64 finaliser, in place."""
    words ^= words >> np.uint64(30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words


def _text_word(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def _as_words(series: pl.Series) -> pl.Series:
    """The column as 64-bit numbers."""
    if series.dtype.is_float():
        return series.cast(pl.Float64)
    if not isinstance(series.dtype, pl.String | pl.Enum | pl.Categorical):
        return series.to_physical().cast(pl.Int64)
    distinct = series.unique().drop_nulls()
    words = pl.Series([_text_word(text) for text in distinct.to_list()], dtype=pl.UInt64)
    return series.to_physical().replace_strict(distinct.to_physical(), words, default=None, return_dtype=pl.UInt64)
