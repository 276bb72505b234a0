"""Exact decimal arithmetic. Rounding is half away from zero, and happens once.

Polars keeps only the larger scale of a product and rounds half to even, so its own `*`, `/` and narrowing `cast`
must not be used on two decimals.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import polars as pl

KWH_PLACES = 4
MWH_PLACES = 3
PRICE_PLACES = 3
YUAN_PLACES = 2

Operand = pl.Expr | Decimal | int

# Holds the product of two 9-place operands exactly, and still leaves 20 whole digits.
_WIDE = pl.Decimal(38, 18)


def _widened(operand: Operand) -> pl.Expr:
    return (operand if isinstance(operand, pl.Expr) else pl.lit(Decimal(operand))).cast(_WIDE)


def rounded(value: pl.Expr, places: int) -> pl.Expr:
    """A decimal or a solver's float, rounded to a decimal of this many places."""
    return value.round(places, mode="half_away_from_zero").cast(pl.Decimal(18, places))


def product(*factors: Operand, places: int | None = None) -> pl.Expr:
    """The product, exact up to 18 places, or rounded once to `places`."""
    result = math.prod(map(_widened, factors[1:]), start=_widened(factors[0]))
    return result if places is None else rounded(result, places)


def quotient(dividend: Operand, divisor: Operand, places: int) -> pl.Expr:
    """The quotient rounded to `places`; null where the divisor is zero."""
    wide = _widened(divisor)
    return rounded(_widened(dividend) / pl.when(wide != 0).then(wide), places)


def weighted_mean(value: pl.Expr, weight: pl.Expr, places: int) -> pl.Expr:
    """An aggregate; null where the weights add up to zero."""
    return quotient(product(value, weight).sum(), weight.sum(), places)


def round_number(value: Decimal | Fraction | int, places: int) -> Decimal:
    """One number, rounded like `rounded`."""
    units = math.floor(abs(Fraction(value)) * 10**places + Fraction(1, 2))
    return Decimal(units if value >= 0 else -units).scaleb(-places)


def split(total: Decimal, weights: Sequence[Decimal | int], places: int = YUAN_PLACES) -> list[Decimal]:
    """Shares of `total` in proportion to the weights that add back exactly, by largest remainder.

    Equal remainders go to the earlier weight, so sort the rows by their key first.
    """
    units = Fraction(abs(total)) * 10**places
    whole = sum(map(Fraction, weights))
    if units.denominator != 1:
        raise ValueError(f"{total} has more than {places} places")
    if units and not whole:
        raise ValueError(f"{total} cannot be split by weights that add up to zero")
    exact = [units * Fraction(weight) / whole if units else Fraction(0) for weight in weights]
    shares = [math.floor(share) for share in exact]
    by_remainder = sorted(range(len(shares)), key=lambda index: shares[index] - exact[index])
    for index in by_remainder[: int(units) - sum(shares)]:
        shares[index] += 1
    return [Decimal(share if total >= 0 else -share).scaleb(-places) for share in shares]
