from decimal import Decimal as D
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.exact import product, quotient, round_number, split, weighted_mean


def evaluate(expression, **columns):
    return pl.DataFrame({name: [D(v) for v in values] for name, values in columns.items()}).select(expression).item()


@pytest.mark.parametrize(
    ("a", "b", "expected"), [("1.25", "0.50", "0.63"), ("-1.25", "0.50", "-0.63"), ("1.249", "0.5", "0.62")]
)
def test_a_product_is_rounded_once_half_away_from_zero(a, b, expected):
    assert evaluate(product(pl.col("a"), pl.col("b"), places=2), a=[a], b=[b]) == D(expected)


def test_a_total_of_68_million_is_exact_to_the_fen():
    amount = product(pl.col("mwh"), pl.col("price"), places=2).sum()
    assert evaluate(amount, mwh=["170530.520", "0.025"], price=["400.000", "0.400"]) == D("68212208.01")


def test_a_quotient_by_zero_is_null_not_an_error():
    assert evaluate(quotient(pl.col("a"), pl.col("b"), 3), a=["1"], b=["0"]) is None


def test_a_weighted_mean_keeps_every_digit_until_it_is_rounded():
    mean = weighted_mean(pl.col("price"), pl.col("mwh"), 3)
    assert evaluate(mean, price=["0.001", "0.002"], mwh=["0.001", "0.001"]) == D("0.002")


def test_one_number_rounds_half_away_from_zero():
    assert [round_number(Fraction(n, 1000), 2) for n in (5, -5, 4, 25)] == [D("0.01"), D("-0.01"), 0, D("0.03")]


def test_the_largest_remainder_gets_the_last_fen_and_a_tie_goes_to_the_first():
    assert split(D("1.00"), [1, 2]) == [D("0.33"), D("0.67")]
    assert split(D("-1.00"), [1, 1, 1]) == [D("-0.34"), D("-0.33"), D("-0.33")]


def test_an_amount_cannot_be_split_among_nobody():
    with pytest.raises(ValueError, match="add up to zero"):
        split(D("1.00"), [0, 0])


@given(st.integers(-(10**12), 10**12), st.lists(st.integers(0, 10**9), min_size=1).filter(any))
def test_shares_add_back_and_each_is_within_a_fen_of_its_proportion(fen, weights):
    shares = split(D(fen) / 100, weights)
    assert sum(shares) == D(fen) / 100
    assert all(
        abs(Fraction(s) * 100 - Fraction(fen * w, sum(weights))) < 1 for s, w in zip(shares, weights, strict=True)
    )
