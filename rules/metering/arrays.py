"""Exact arithmetic on arrays of whole numbers, and the way from and to decimal columns."""

from dataclasses import fields, replace
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from rules.exact import KWH_PLACES

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Codes = NDArray[np.uint8]
T = TypeVar("T")

ONE = 10**KWH_PLACES
MISSING = np.iinfo(np.int64).min


def whole(decimals: pl.Series, blank: int = MISSING) -> Ints:
    """A column of four decimal places as whole numbers."""
    if decimals.has_nulls() or decimals.is_empty():
        return decimals.to_physical().cast(pl.Int64).fill_null(blank).to_numpy()
    array = decimals.to_arrow()  # Eighteen digits fit the low half of each value.
    return np.frombuffer(array.buffers()[1], np.int64, 2 * len(array), 16 * array.offset)[::2]


def decimals(numbers: Ints, places: int = KWH_PLACES) -> pl.Series:
    """The inverse of `whole`: `MISSING` becomes null."""
    flat = np.ascontiguousarray(numbers, np.int64).ravel()
    valid = pa.py_buffer(np.packbits(flat != MISSING, bitorder="little")) if (flat == MISSING).any() else None
    return pl.Series(pa.Array.from_buffers(pa.decimal64(18, places), flat.size, [valid, pa.py_buffer(flat)]))


def in_words(number: int) -> str:
    return f"{Decimal(int(number)).scaleb(-KWH_PLACES).normalize():f}"


def floor_share(total: Any, part: Any, of: Any) -> tuple[Ints, Ints]:
    """`divmod(total * part, of)`, exact even where the product does not fit in 64 bits."""
    estimate = (np.asarray(total, float) * part / of).astype(np.int64)
    # Both products may wrap around, but their difference is small and so comes out right.
    correction, remainder = np.divmod(np.multiply(total, part) - estimate * of, of)
    return estimate + correction, remainder


def share(total: Any, part: Any, of: Any) -> Ints:
    """`total * part / of`, with halves rounded up."""
    quotient, remainder = floor_share(total, part, of)
    return quotient + (2 * remainder >= of)


def spread(amounts: Ints, parts: int) -> Ints:
    """Each column as several even ones that add back, by rounding the running total."""
    running = share(amounts[..., None], np.arange(parts + 1), parts)
    return np.diff(running).reshape(len(amounts), amounts.shape[1] * parts)


def times(registers: Ints, multipliers: Ints) -> Ints:
    """Rows of registers in kWh. Only differences have meaning, as a large product wraps around."""
    factors, fractions = np.divmod(multipliers[:, None], ONE)
    energy = registers * factors
    if fractions.any():
        energy += share(registers, fractions, ONE)
    return energy


def rows_of(record: T, keep: Flags) -> T:
    """A dataclass with only some rows of each of its arrays."""
    if keep.all():
        return record
    values = {field.name: getattr(record, field.name) for field in fields(record)}  # type: ignore[arg-type]
    arrays = {name: value[keep] for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(record, **arrays)  # type: ignore[type-var]
