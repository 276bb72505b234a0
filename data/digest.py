"""A fingerprint of a table's rows that is the same in any row order, batching and library version.

Polars and DuckDB promise no stable hash, so rows are mixed here. Nulls add nothing, so a column that a later release
adds leaves old digests valid. It detects change; it is no signature, which is why `verify` also recomputes.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
        salted = zip(frame, _name_words(tuple(frame.columns)), strict=True)
        columns = [_cells(series, salt) for series, salt in salted if series.null_count() < frame.height]
        # Slices stay in the processor's cache through all the mixing passes.
        for start in range(0, frame.height, _SLICE_ROWS):
            rows = slice(start, start + _SLICE_ROWS)
            mixed = np.zeros(min(_SLICE_ROWS, frame.height - start), np.uint64)
            for cells in columns:
                mixed += cells(rows)
            self.total = (self.total + int(_mix(mixed).sum())) % 2**64
        self.rows += frame.height

    def adding(self, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Passes them on. A large one is added on another core while it is being used."""
        for frame in frames:
            if frame.height <= _SLICE_ROWS:
                self.add(frame)
                yield frame
                continue
            with ThreadPoolExecutor(1) as pool:
                added = pool.submit(self.add, frame.clone())
                yield frame
            added.result()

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
    """Gives the word of each cell in a range of rows. Through Arrow, whose calls cost far less than Polars'."""
    if isinstance(series.dtype, pl.String | pl.Enum | pl.Categorical):
        texts, codes = _coded(series)
        words = np.append(_mix(_text_words(texts) ^ salt), np.uint64(0))
        return lambda rows: words.take(codes[rows])
    is_float, array = series.dtype.is_float(), series.to_arrow()

    def cells(rows: slice) -> Words:
        part = array.slice(rows.start, _SLICE_ROWS)
        # Whole numbers differ in their low bits, which one product spreads; floats differ in their high bits too.
        words = _mix(_bits(part) ^ salt) if is_float else (_bits(part) + salt) * (salt | np.uint64(1))
        return words * part.is_valid().to_numpy(zero_copy_only=False) if part.null_count else words

    return cells


def _bits(numbers: pa.Array) -> Words:
    """Of a decimal, the low word of its digits. Those of a null are arbitrary."""
    kind = numbers.type
    if not pa.types.is_decimal(kind):
        numbers = numbers.view(pa.int32()) if kind == pa.date32() else numbers
        numbers = numbers.cast(pa.float64() if pa.types.is_floating(kind) else pa.int64())
    step = numbers.type.byte_width // 8
    return np.frombuffer(numbers.buffers()[1], np.uint64, len(numbers) * step, numbers.offset * step * 8)[::step]


def _coded(series: pl.Series) -> tuple[pa.Array, NDArray[np.integer]]:
    """Texts, and each cell's position among them; a null's is just past them."""
    if isinstance(series.dtype, pl.Enum):
        texts, codes = series.dtype.categories.to_arrow(), series.to_physical().to_arrow()
    else:
        encoded = series.cast(pl.String).to_arrow().dictionary_encode()
        texts, codes = encoded.dictionary, encoded.indices
    return texts, (codes.cast(pa.uint32()).fill_null(len(texts)) if codes.null_count else codes).to_numpy()


def text_words(texts: pl.Series) -> Words:
    """Each text's bytes, mixed with their positions and added up."""
    return _text_words(texts.to_arrow())


def _text_words(texts: pa.Array) -> Words:
    array = texts.cast(pa.large_string())
    if not (len(array) and array.buffers()[2]):
        return np.zeros(len(texts), np.uint64)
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
