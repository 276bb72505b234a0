"""What a day hands on of its silent registers saves work, and changes no result."""

import random
from datetime import datetime

import pytest

from tests.rules.metering.memory import Memory, changed, register


def last_good(fitted):
    return set(fitted.readings.select("fitted_reading", "good_before").rows())


def test_a_day_after_a_metered_one_does_not_go_back_to_a_dead_meters_last_reading():
    market = Memory().meter(register()[:41]).meter(register(8), "SOUND")
    market.fit(6)
    assert 0 in market.read
    assert last_good(market.fit(7)) == {(1020, datetime(2024, 11, 4, 10))}
    assert market.read == {6, 7}


def test_it_goes_back_once_a_day_in_between_has_gained_a_reading():
    market = Memory().meter(register()[:41]).meter(register(8), "SOUND")
    market.fit(6)
    market.add("meter_readings", 3, meter_id="M", time=60, reading=1100)
    assert last_good(market.fit(7)) == {(1100, datetime(2024, 11, 7, 1))}


@pytest.mark.parametrize(("day", "found"), [(5, {(1048, datetime(2024, 11, 5))}), (6, set())])
def test_a_last_reading_is_handed_on_no_further_than_the_search_goes(day, found):
    market = Memory(gap_search_days=5).meter(register()).meter(register(8), "SOUND")
    market.fit(day - 1)
    fitted = market.fit(day)
    assert (last_good(fitted) if fitted.day.points[1:] else set()) == found


def dying(seed, days=7):
    chance = random.Random(seed)
    market = Memory(gap_search_days=chance.choice([4, 62])).meter(register(days), "SOUND")
    for meter_id in ("M", "N", "O", "P", "Q"):
        points = chance.choice([24, 96])
        values = register(days, points=points)
        death = chance.choice([points, 2 * points, chance.randrange(3 * points)]) + 1
        values = changed(values, max(death - 3, 0), chance.choice([[], [0, 0, 0], [9000], [900, 901, 902]]))
        back = chance.choice([len(values), len(values), chance.randrange(4 * points, len(values))])
        limits = chance.choice([{}, {"max_kw": 10}, {"rollover": 10_000}])
        market.meter(changed(values, death, [None] * (back - death)), meter_id, points_per_day=points, **limits)
    if chance.random() < 0.5:
        market.frozen(2, 0, 400, 400, 300).frozen(3, 0, 410, 410, 310)
    if chance.random() < 0.5:
        market.add("meter_replacements", 3, meter_id="N", time=chance.choice([60, 65]), old_reading=1200, new_reading=5)
    return market


@pytest.mark.parametrize("seed", range(4))
def test_days_in_turn_equal_days_by_themselves(seed):
    in_turn, alone = dying(seed), dying(seed)
    alone.keeps = lambda day: False
    for day in (2, 3, 5, 6):
        one, other = in_turn.fit(day), alone.fit(day)
        assert one.energy.equals(other.energy) and one.totals.faults().equals(other.totals.faults())
        assert one.readings.sort("meter_id", "time").equals(other.readings.sort("meter_id", "time"))
        assert set(one.findings) == set(other.findings)
