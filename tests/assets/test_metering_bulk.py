"""The short cuts that storing a bulk table takes."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from data.digest import digest_of
from data.partitions import Partition
from data.tables.metering import METER_ENERGY
from data.validation import InvalidResultError, conformed

ROWS = pl.DataFrame(
    {
        "meter_id": ["001", "010", "重庆"],
        "period": [1, 2, 96],
        "kwh": [Decimal("0"), Decimal("1.5"), Decimal("2")],
        "method": ["measured", "frozen", "measured"],
    }
)


def with_last(column, value):
    return ROWS.with_columns(ROWS[column].clone().scatter(2, value))


@pytest.mark.parametrize("text", [pl.String, pl.Categorical, pl.Enum(["unused", "重庆", "010", "001"])])
def test_a_digest_is_the_same_in_any_order_batching_and_kind_of_text(text):
    rows = with_last("method", None)
    assert digest_of(rows.cast({"meter_id": text}).reverse().iter_slices(2)) == digest_of(rows)


def test_a_digest_tells_apart_what_a_sum_would_not():
    variants = [
        ROWS,
        ROWS.with_columns(pl.col("kwh").reverse()),
        ROWS.with_columns(meter_id=pl.Series(["010", "001", "重庆"])),
        with_last("method", ""),
        with_last("method", None),
        with_last("period", 0),
        with_last("period", None),
    ]
    assert len({digest_of(rows) for rows in variants}) == len(variants)


@pytest.mark.parametrize(
    ("column", "value"), [("period", 0), ("period", 97), ("kwh", Decimal(-1)), ("kwh", None), ("method", "guessed")]
)
def test_one_bad_row_fails_a_bulk_batch(column, value):
    with pytest.raises(InvalidResultError, match=column):
        conformed(with_last(column, value).cast({"method": pl.Categorical}), METER_ENERGY, Partition.day(date.min))
