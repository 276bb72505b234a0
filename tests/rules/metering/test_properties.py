"""Seeded fleets with known faults, held against a plain calculation from the readings that were left alone."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

import polars as pl
import pytest

from tests.rules.metering.memory import Memory

DAYS = 4
METERS = 120


def faulty_meter(rng, wild):
    """Settings, the true register, the delivered one, and the points that were tampered with."""
    points = rng.choice([96, 96, 24])
    count = DAYS * points
    true = list(accumulate((Decimal(rng.randint(5, 60)) / 100 for _ in range(count)), initial=rng.randint(2000, 7000)))
    settings = {"points_per_day": points, "multiplier": rng.choice([1, 40, 1500, Decimal("2.5")])}
    if rng.random() < 0.5:
        settings["max_kw"] = 10 * settings["multiplier"]
    given = list(true)
    if rng.random() < 0.3:
        settings["rollover"] = true[rng.randrange(count)] + Decimal("0.01")
        given = [value % settings["rollover"] for value in true]
    bad, at = set(), 3
    while (at := at + rng.randint(0, points)) < count - 3:
        if rng.random() < 0.4:
            at = (at // points + 1) * points - rng.randint(0, 2)
        kind = rng.choice(["gap", "gap", "dropout", "spike", "dip"])
        longest = {"gap": 110, "dropout": 110, "spike": 6, "dip": points * 5 // 8}[kind]
        length = rng.choice([1, rng.randint(1, longest), rng.choice([47, 48]) if longest > 48 else 2])
        offset = rng.randint(150, 400)
        for index in range(at, min(at + length, count - 3)):
            wrong = {"gap": None, "dropout": 0, "spike": given[index] + offset, "dip": given[index] - offset}[kind]
            if wild:
                wrong = rng.choice([wrong, wrong, given[index] + Decimal(rng.randint(-200, 200)) / 100])
            given[index] = wrong if wrong is None or "rollover" not in settings else wrong % settings["rollover"]
            bad.add(index)
        at += length + (0 if wild else 8)
    return settings, true, given, bad


def fleet(seed, wild=False):
    rng, market, meters = random.Random(seed), Memory(), {}
    for number in range(METERS):
        meters[f"M{number:03}"] = meter = faulty_meter(rng, wild)
        market.meter(meter[2], f"M{number:03}", f"P{number % 7}", **meter[0])
    return market, meters


def expected_periods(settings, true, bad):
    good = [index for index in range(len(true)) if index not in bad]
    parts = 96 // settings["points_per_day"]
    for before, after in pairwise(good):
        span = after - before
        method = "measured" if span == 1 else "failed_zero" if span > 48 else "interpolated"
        kwh = 0 if span > 48 else Fraction((true[after] - true[before]) * settings["multiplier"]) / span / parts
        yield from [(kwh, method)] * span * parts


def by_meter(days):
    energy = pl.concat(day.energy for day in days).partition_by("meter_id", as_dict=True)
    return {meter_id: rows for (meter_id,), rows in energy.items()}


@pytest.mark.parametrize("seed", range(3))
def test_exactly_the_faulty_points_are_fitted(seed):
    market, meters = fleet(seed)
    energy = by_meter([market.fit(day) for day in range(DAYS)])
    for meter_id, (settings, true, _, bad) in meters.items():
        kwh, methods = zip(*expected_periods(settings, true, bad), strict=True)
        assert energy[meter_id]["method"].to_list() == list(methods), meter_id
        assert energy[meter_id]["kwh"].cast(float).to_list() == pytest.approx(list(map(float, kwh)), abs=2e-4)


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("seed", range(10, 12))
def test_no_energy_is_negative_and_with_the_unallocated_it_equals_the_advance(seed, wild):
    market, meters = fleet(seed, wild)
    days = [market.fit(day) for day in range(DAYS)]
    faults = pl.concat(day.totals.faults() for day in days)
    for meter_id, rows in by_meter(days).items():
        settings, true, _, _ = meters[meter_id]
        unallocated = faults.filter(meter_id=meter_id)["unallocated_kwh"].sum()
        assert rows["kwh"].min() >= 0
        assert rows["kwh"].sum() + unallocated == (true[-1] - true[0]) * settings["multiplier"], meter_id


def test_both_days_fit_the_same_reading_at_midnight():
    market, _ = fleet(20, wild=True)
    days = [market.fit(day).readings for day in range(DAYS)]
    compared = ["meter_id", "raw_reading", "reason", "method", "good_before", "good_after"]
    for earlier, later in pairwise(days):
        closing, opening = earlier.filter(time=1440).select(compared), later.filter(time=0).select(compared)
        assert closing.height > 20
        assert closing.sort("meter_id").equals(opening.sort("meter_id"))


def test_row_order_and_batching_do_not_matter():
    market, _ = fleet(30, wild=True)
    in_order = market.fit(1)
    market.tables["meters", None].reverse()
    market.add("frozen_readings", 9, meter_id="M000")
    market.arrange = lambda rows: rows.sample(fraction=1, shuffle=True, seed=1).iter_slices(997)
    shuffled = market.fit(1)
    assert shuffled.energy.equals(in_order.energy)
    assert shuffled.readings.sort("meter_id", "time").equals(in_order.readings.sort("meter_id", "time"))
