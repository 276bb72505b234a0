from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.bands import Bands
from rules.contracts.curves import decompose
from rules.contracts.shapes import Shape
from rules.contracts.spreading import Spreader, days_from
from rules.rulebook import load_rulebook

JIBEI = load_rulebook("jibei-2024").read(Bands, date(2024, 1, 1))
YEAR = date(2024, 1, 1), date(2024, 12, 31)
WEEK = {day: "weekend" if day.isoweekday() > 5 else "workday" for day in days_from(*YEAR)}
SHAPES = {
    "months": Shape(months={1: 3, 2: 1}),
    "week": Shape(day_types={"workday": 2, "weekend": 1, "holiday": 0}),
    "noon": Shape(periods=(0,) * 44 + (1,) * 4 + (3,) * 4 + (0,) * 44),
    "all": Shape(
        {month: 999_983 + month for month in range(1, 13)},
        {"workday": 1_000_003, "weekend": 899_981, "holiday": 1},
        tuple(range(1_000_000, 1_000_096)),
    ),
}


def spreader(*changes):
    return Spreader(*YEAR, [(YEAR[0], JIBEI), *changes], SHAPES, WEEK)


def rows(*contracts):
    """Each is first day, last day, slot, MWh, and optionally a price and a shape."""
    filled = [
        ("K", a, b, slot, Decimal(mwh), Decimal(more[0] if more else 400), more[1] if more[1:] else None)
        for a, b, slot, mwh, *more in contracts
    ]
    schema = {"contract_id": pl.String, "start_date": pl.Date, "end_date": pl.Date, "slot": pl.String}
    return pl.DataFrame(
        filled, schema | dict.fromkeys(["mwh", "price"], pl.Decimal(18, 3)) | {"shape_id": pl.String}, orient="row"
    )


def hours(contracts, day, using=None):
    return dict(decompose(contracts, day, using or spreader())[1].select("hour", "mwh").rows())


def test_a_band_is_spread_evenly_over_its_hours_in_each_season():
    contract = rows((date(2024, 5, 31), date(2024, 6, 1), "peak", 130))
    assert hours(contract, date(2024, 5, 31)) == dict.fromkeys([10, 11, 12, 16, 17, 18, 20, 21], 10)
    assert hours(contract, date(2024, 6, 1)) == dict.fromkeys([12, 15, 16, 17, 20], 10)


def test_a_dated_change_of_bands_moves_the_energy_from_that_day():
    later = Bands(time_bands=[{"months": range(1, 13), "peak": [[0, 2]], "flat": [[2, 24]]}])
    contract, changed = rows((date(2024, 3, 1), date(2024, 3, 2), "peak", 100)), spreader((date(2024, 3, 2), later))
    assert sum(hours(contract, date(2024, 3, 1), changed).values()) == 80
    assert hours(contract, date(2024, 3, 2), changed) == {1: 10, 2: 10}


def test_the_running_total_is_rounded_so_that_thirds_add_back():
    contract = rows((date(2024, 3, 1), date(2024, 3, 3), "7", 1))
    assert [str(hours(contract, date(2024, 3, day))[7]) for day in (1, 2, 3)] == ["0.333", "0.334", "0.333"]


def test_rows_that_overlap_stack_at_their_weighted_price_and_keep_their_own_by_hour():
    day = date(2024, 3, 1)
    curve, by_hour = decompose(rows((day, day, "all", 96, 400), (day, day, "1", 12, 300)), day, spreader())
    assert curve.filter(pl.col("period").is_in([4, 5])).sort("period").select("mwh", "price").rows() == [
        (4, 325),
        (1, 400),
    ]
    assert by_hour.filter(hour=1).select("mwh", "price").rows() == [(12, 300), (4, 400)]


def test_months_take_their_shares_and_a_part_of_a_month_its_part():
    whole = rows((date(2024, 1, 1), date(2024, 2, 29), "all", 400, 1, "months"))
    assert spreader().energy(whole, date(2024, 2, 1), date(2024, 2, 29))[0] == 100
    part = rows((date(2024, 1, 31), date(2024, 2, 29), "all", 340, 1, "months"))
    assert spreader().energy(part, date(2024, 1, 1), date(2024, 1, 31))[0] == 30  # 3/31 to 1


def test_day_types_and_a_typical_day_weigh_days_and_hours():
    friday, saturday = date(2024, 3, 1), date(2024, 3, 2)
    assert hours(rows((friday, saturday, "5", 30, 1, "week")), friday) == {5: 20}
    by_hour = hours(rows((friday, saturday, "all", 80, 1, "noon")), saturday)
    assert {hour: mwh for hour, mwh in by_hour.items() if mwh} == {12: 10, 13: 30}


def test_a_total_of_68_212_208_01_is_exact_under_any_shape():
    contract, using = rows((*YEAR, "all", "68212208.01", 1, "all")), spreader()
    months = [
        (date(2024, month, 1), (date(2024, month, 28) + timedelta(4)).replace(day=1) - timedelta(1))
        for month in range(1, 13)
    ]
    energy = [using.energy(contract, *month)[0] for month in months]
    assert sum(energy) == Decimal("68212208.01")
    assert energy[0] == pytest.approx(
        Decimal("68212208.01") * 999_984 / sum(SHAPES["all"].months.values()), abs=Decimal("0.001")
    )


RANGES = st.tuples(st.dates(date(2024, 5, 26), date(2024, 6, 3)), st.integers(0, 5))
SLOTS = st.sampled_from(["all", "peak", "flat", "valley", "1", "12", "24"])
ENERGY = st.integers(0, 10**11).map(lambda units: Decimal(units).scaleb(-3))


@settings(max_examples=30)
@given(RANGES, SLOTS, ENERGY, st.sampled_from([None, "week", "all"]), SLOTS)
def test_periods_hours_and_windows_agree_and_add_back(days, slot, mwh, shape, asked):
    first, last = days[0], days[0] + timedelta(days[1])
    contract, using, total, in_asked = rows((first, last, slot, mwh, 1, shape)), spreader(), 0, 0
    for day in days_from(first, last):
        curve, by_hour = decompose(contract, day, using)
        for hour, energy in by_hour.select("hour", "mwh").rows():
            assert energy == sum(
                part for period, part in curve.select("period", "mwh").rows() if (period + 3) // 4 == hour
            )
            total += energy
            in_asked += energy if asked in ("all", str(hour), JIBEI.by_hour(day.month)[hour - 1]) else 0
    assert total == mwh
    assert using.energy(contract, *YEAR, asked)[0] == in_asked


@settings(max_examples=30)
@given(RANGES, ENERGY)
def test_no_period_is_a_thousandth_from_its_even_share_on_any_horizon(days, mwh):
    first, last = days[0], days[0] + timedelta(days[1])
    contract = rows((first, last, "all", mwh))
    curve, _ = decompose(contract, last, spreader())
    assert all(abs(Fraction(part) - Fraction(mwh) / 96 / (days[1] + 1)) < Fraction(1, 1000) for part in curve["mwh"])
    assert curve.equals(decompose(contract, last, Spreader(first, last, [(first, JIBEI)]))[0])
