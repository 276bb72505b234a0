"""A fingerprint of a table's rows that is the same in any row order, batching and library version.

Polars and DuckDB promise no stable hash, so rows are mixed here. Nulls add nothing, so a column that a later release
adds leaves old digests valid. It detects change; it is no signature, which is why `verify` also recomputes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

Words = NDArray[np.uint64]
_SLICE_ROWS = 1 << 16
_SLICE_TEXTS = 1 << 12


@dataclass
class Digest:
    rows: int = 0
    total: int = 0

    def add(self, frame: pl.DataFrame) -> None:
        if frame.is_empty():
            return
        columns = [_cells(series, salt) for series, salt in zip(frame, _name_words(tuple(frame.columns)), strict=True)]
        # Slices stay in the processor's cache through all the mixing passes.
        for start in range(0, frame.height, _SLICE_ROWS):
            rows = slice(start, start + _SLICE_ROWS)
            mixed = np.zeros(min(_SLICE_ROWS, frame.height - start), np.uint64)
            for cells in columns:
                mixed += cells(rows)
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


def _cells(series: pl.Series, salt: np.uint64) -> Callable[[slice], Words]:
    """Gives the word of each cell in a range of rows."""
    if isinstance(series.dtype, pl.String | pl.Enum | pl.Categorical):
        texts, codes = _coded(series)
        words = np.append(_mix(text_words(texts) ^ salt), np.uint64(0))
        return lambda rows: words.take(codes[rows])
    is_float = series.dtype.is_float()
    numbers = series.cast(pl.Float64) if is_float else series.to_physical()
    present = series.is_not_null().to_numpy() if series.has_nulls() else None

    def cells(rows: slice) -> Words:
        part = numbers[rows] if is_float else numbers[rows].cast(pl.Int64)
        words = (part.fill_null(0) if present is not None else part).to_numpy().view(np.uint64)
        # Whole numbers differ in their low bits, which one product spreads; floats differ in their high bits too.
        words = _mix(words ^ salt) if is_float else (words + salt) * (salt | np.uint64(1))
        return words if present is None else words * present[rows]

    return cells


def _coded(series: pl.Series) -> tuple[pl.Series, NDArray[np.integer]]:
    """Texts, and each cell's position among them; a null's is just past them."""
    if isinstance(series.dtype, pl.Enum):
        texts, codes = series.dtype.categories, series.to_physical()
    else:
        encoded = series.cast(pl.String).rechunk().to_arrow().dictionary_encode()
        texts, codes = pl.Series(encoded.dictionary), pl.Series(encoded.indices)
    return texts, (codes.cast(pl.UInt32).fill_null(len(texts)) if codes.has_nulls() else codes).to_numpy()


def text_words(texts: pl.Series) -> Words:
    """Each text's bytes, mixed with their positions and added up."""
    if not texts.str.len_bytes().sum():
        return np.zeros(len(texts), np.uint64)
    array = texts.rechunk().to_arrow().cast(pa.large_string())
    bounds = np.frombuffer(array.buffers()[1], np.int64)[array.offset : array.offset + len(array) + 1]
    data, words = np.frombuffer(array.buffers()[2], np.uint8), np.empty(len(texts), np.uint64)
    for start in range(0, len(texts), _SLICE_TEXTS):
        edges = bounds[start : start + _SLICE_TEXTS + 1]
        position = np.arange(edges[0], edges[-1]) - np.repeat(edges[:-1] - 1, np.diff(edges))
        mixed = _mix((position << 8 | data[edges[0] : edges[-1]]).view(np.uint64))
        words[start : start + _SLICE_TEXTS] = np.diff(np.append(np.uint64(0), mixed.cumsum())[edges - edges[0]])
    return words


@cache
def _name_words(names: tuple[str, ...]) -> Words:
    return text_words(pl.Series(names, dtype=pl.String))
