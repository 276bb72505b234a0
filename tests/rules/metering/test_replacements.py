import pytest

from rules.errors import InputError
from tests.rules.metering.memory import Memory, changed, register

SWAPPED_AFTER_1000 = changed(register(2), 41, register(2, start="0.3")[:152])


def swap(market, day=0, **row):
    return market.add("meter_replacements", day, meter_id="M", **row)


def test_a_swap_uses_the_old_final_and_the_new_first_reading():
    market = swap(Memory().meter(SWAPPED_AFTER_1000), time=607, old_reading="1020.4", new_reading="0.1")
    assert market.fit(0).runs() == [(40, 0.5, "measured"), (1, 0.6, "measured"), (55, 0.5, "measured")]
    assert market.fit(1).runs() == [(96, 0.5, "measured")]


def test_a_new_meter_that_starts_higher_is_not_booked():
    market = Memory().meter(changed(register(), 41, register(start="7000.5")[:56]))
    assert swap(market, time=600, old_reading=1020, new_reading=7000).fit().runs() == [(96, 0.5, "measured")]


@pytest.mark.parametrize("at_swap", [1020, 0, None], ids=["old", "new", "missing"])
def test_the_reading_at_the_swap_may_be_either_meters(at_swap):
    market = Memory().meter(changed(register(), 40, [at_swap, *register(start="0.5")[:56]]))
    assert swap(market, time=600, old_reading=1020, new_reading=0).fit().runs() == [(96, 0.5, "measured")]


def test_a_gap_around_a_swap_is_fitted_on_each_meters_own_scale():
    market = Memory().meter(changed(SWAPPED_AFTER_1000, 40, [None] * 2))
    day = swap(market, time=607, old_reading="1020.2", new_reading=0).fit()
    assert day.runs()[1] == (3, 0.5, "interpolated")
    assert day.readings["fitted_reading"].cast(float).to_list() == [1020, 0.3]


def test_a_swap_at_midnight_is_no_conflict_between_the_two_days():
    market = Memory().meter([*register(), *register(start="0.5")[:96]])
    market.add("meter_readings", 1, meter_id="M", time=0, reading=0)
    swap(market, 1, time=0, old_reading=1048, new_reading=0)
    assert market.fit(0).runs() == market.fit(1).runs() == [(96, 0.5, "measured")]


def test_each_meter_of_a_swap_has_its_own_multiplier():
    figures = {"old_reading": "1020.2", "new_reading": 0, "old_multiplier": 10, "new_multiplier": 40}
    market = swap(Memory().meter(SWAPPED_AFTER_1000, multiplier=40), time=607, **figures)
    assert market.fit(0).runs() == [(40, 5, "measured"), (1, 14, "measured"), (55, 20, "measured")]
    assert market.fit(1).runs() == [(96, 20, "measured")]


@pytest.mark.parametrize(("new", "message"), [(None, "give both multipliers"), (40, "is neither of these")])
def test_multipliers_that_do_not_fit_are_refused(new, message):
    figures = {"old_reading": 1020, "new_reading": 0, "old_multiplier": 10, "new_multiplier": new}
    with pytest.raises(InputError, match=message):
        swap(Memory().meter(SWAPPED_AFTER_1000), time=607, **figures).fit()
