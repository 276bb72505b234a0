from decimal import Decimal as D

import polars as pl
import pytest
from hypothesis import given as for_any
from hypothesis import settings
from hypothesis import strategies as st

from rules.errors import DayclearError
from rules.settlement import items
from rules.settlement.formulas import computed, first_of, given, greatest, least, parameter, when
from rules.settlement.pools import share, unbalanced_pools
from rules.settlement.sheets import stored_sheet, total
from rules.settlement.workings import Workings

A, B = given("a", "a", "MWh"), given("b", "b", "yuan/MWh")


def value(formula, a, b):
    rows = pl.DataFrame({"a": [a], "b": [b]}, {"a": pl.Decimal(18, 3), "b": pl.Decimal(18, 3)})
    return Workings().sheet("s", rows, [], computed("x", "x", "yuan", formula)).rows["x"].item()


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [("1.25", "0.5", "0.63"), ("-1.25", "0.5", "-0.63"), ("0.999", "0.005", "0.00"), ("68212.208", "1000", "68212208")],
)
def test_a_product_is_rounded_once_half_away_from_zero(a, b, expected):
    assert value(A * B, D(a), D(b)) == D(expected)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (A - (B - A), "{a} − ({b} − {a})"),
        ((A + B) * A / (B * 2), "({a} + {b}) × {a} ÷ ({b} × 2)"),
        (-(A + B) * A, "(−({a} + {b})) × {a}"),
        (when(A > B, A, least(A, B)) + 1, "({a} if {a} > {b}, else min({a}, {b})) + 1"),
    ],
)
def test_a_formula_prints_with_the_brackets_that_it_needs(formula, text):
    assert formula.text == text


@pytest.mark.parametrize("formula", [A + B, least(A, B), greatest(B, A), when(A > 0, 1, 2), B / (B - B)])
def test_what_is_made_of_a_missing_value_is_missing(formula):
    assert value(formula, None, D(1)) is None


def test_first_of_takes_the_first_value_that_is_there():
    assert value(first_of(A, B * parameter("p", 3)), None, D(2)) == 6


def test_a_total_is_zero_without_parts_and_missing_with_a_missing_part():
    work = Workings()
    parts = pl.DataFrame({"k": ["x", "x", "y", "y"], "n": [1, 2, 3, 4], "a": [D(1), D(2), D(3), None]})
    sums = total("sum", "sum", work.sheet("parts", parts, ["k", "n"], A), A, on=["k"])
    assert work.sheet("sums", pl.DataFrame({"k": ["z", "y", "x"]}), ["k"], sums).rows["sum"].to_list() == [3, None, 0]


def test_a_stored_sheet_reads_back_as_it_was():
    work = Workings()
    rows = pl.DataFrame({"participant_id": ['0"07'], "on": [True], "a": [D("-0.001")], "b": [D("68212208.01")]})
    sheet = work.sheet("s", rows, ["participant_id"], computed("x", "x", "yuan", A + B, "a clause"), keep=["on"])
    read = stored_sheet(work.stored, "s")
    assert (read.rows.rows(), read.definitions) == (sheet.rows.rows(), sheet.definitions)


def test_a_missing_amount_is_never_booked_unannounced():
    work, amount = Workings(), given("yuan", "amount", "yuan")
    rows = pl.DataFrame({"participant_id": ["A"], "yuan": pl.Series([None], dtype=pl.Decimal(18, 2))})
    with pytest.raises(ValueError, match="contract of A has no amount"):
        work.book(items.CONTRACT, work.sheet("s", rows, ["participant_id"], amount), amount)


def shares(pool, weights):
    work = Workings()
    rows = pl.DataFrame(
        {"participant_id": [f"P{n}" for n in range(len(weights))], "a": weights},
        {"participant_id": pl.String, "a": pl.Decimal(18, 3)},
    )
    sheet = share(work, items.COST_COMPENSATION_SHARE, "s", rows, computed("pool", "pool", "yuan", pool), A)
    return sheet.rows["share_yuan"].to_list()


def test_the_odd_fen_goes_to_the_largest_remainder():
    assert shares(D(-1), [D(1), D(2), D(4)]) == [D("-0.14"), D("-0.29"), D("-0.57")]


@settings(max_examples=25)
@for_any(
    st.decimals(-(10**9), 10**9, places=2), st.lists(st.decimals("0.001", 10**7, places=3), min_size=1, max_size=9)
)
def test_shares_add_back_to_their_pool(pool, weights):
    assert sum(shares(pool, weights)) == pool


@pytest.mark.parametrize("weights", [[], [D(0)]])
def test_a_pool_that_nobody_can_bear_is_refused(weights):
    with pytest.raises(DayclearError, match="none of those who bear it"):
        shares(D(5), weights)


def test_a_pool_that_is_a_fen_out_is_reported():
    ledger = pl.DataFrame(
        {"item": ["excess_recovery", "excess_recovery_share", "contract"], "yuan": [D("-5.00"), D("4.99"), D("7.00")]}
    )
    pool = [items.EXCESS_RECOVERY, items.EXCESS_RECOVERY_SHARE, items.CONTRACT]
    assert unbalanced_pools(ledger, pool) == {"excess_recovery": D("-0.01")}
