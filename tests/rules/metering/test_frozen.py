from datetime import date

import pytest

from tests.rules.metering.memory import Memory, changed, register

# November has 8 valley, 8 flat and 8 peak hours.
BY_BAND = [(32, 2.5), (12, 5), (24, 7.5), (12, 5), (8, 7.5), (8, 5)]


def lost_day(**settings):
    return Memory().meter(changed(register(3), 97, [None] * 96), multiplier=10, **settings)


def test_a_day_without_readings_follows_its_frozen_bands_before_it_can_fail():
    day = lost_day().frozen(0, 0, 500, 300, 248).frozen(1, 0, 524, 316, 256).fit(1)
    assert day.runs() == [(periods, kwh, "frozen") for periods, kwh in BY_BAND]
    assert day.readings.filter(time=1440)["fitted_reading"].item() == 1096


def test_the_next_day_starts_from_the_fitted_2400():
    day = lost_day().frozen(0, 0, 500, 300, 248).frozen(1, 0, 524, 316, 255).fit(2)
    assert day.runs() == [(1, 15, "frozen"), (95, 5, "measured")]


def test_frozen_readings_that_run_ahead_of_the_register_give_no_negative_energy():
    day = lost_day().frozen(0, 0, 500, 300, 248).frozen(1, 0, 524, 316, 258).fit(2)
    assert day.runs()[0] == (1, 0, "frozen")
    assert (day.fault()["status"], day.fault()["unallocated_kwh"]) == ("abnormal", -15)


def test_without_the_day_befores_frozen_readings_the_collection_fails():
    assert lost_day().frozen(1, 0, 524, 316, 256).fit(1).runs() == [(96, 0, "failed_zero")]


@pytest.mark.parametrize("peak", [None, 499, 9000], ids=["blank", "backwards", "over max_kw"])
def test_unsound_frozen_readings_are_not_used(peak):
    day = lost_day(max_kw=100).frozen(0, 0, 500, 300, 248).frozen(1, 0, peak, 316, 256).fit(1)
    assert day.runs() == [(96, 0, "failed_zero")]
    assert day.says("its frozen readings cannot stand in")


def test_one_reading_in_the_day_rules_frozen_readings_out():
    market = Memory().meter(changed(register(3), 97, [None] * 47 + [1072] + [None] * 48))
    day = market.frozen(0, 0, 500, 300, 248).frozen(1, 0, 524, 316, 256).fit(1)
    assert day.runs() == [(48, 0.5, "interpolated"), (48, 0, "failed_zero")]


def test_a_meter_with_frozen_readings_alone_needs_no_later_day():
    market = Memory().meter(multiplier=10).frozen(0, None, 500, 300, 248).frozen(1, None, 524, 316, 256)
    assert market.fit(1).runs() == [(periods, kwh, "frozen") for periods, kwh in BY_BAND]


def test_a_gap_before_a_frozen_day_ends_at_the_bands_sum():
    market = Memory().meter(register()[:93]).frozen(0, 0, 500, 300, 250).frozen(1, 0, 524, 316, 258)
    assert market.fit(0).runs() == [(92, 0.5, "measured"), (4, 1, "interpolated")]


def test_the_sharp_band_has_its_own_hours_in_season():
    market = Memory(date(2024, 12, 2)).meter().frozen(0, 5, 5, 5, 5).frozen(1, 13, 5, 5, 5)
    assert market.fit(1).runs() == [(48, 0, "frozen"), (8, 1, "frozen"), (40, 0, "frozen")]


def test_sharp_energy_out_of_season_counts_as_peak():
    kwh = Memory().meter().frozen(0, 5, 5, 5, 5).frozen(1, 37, 5, 5, 5).fit(1).kwh()
    assert (sum(kwh), kwh[44], kwh[43]) == (32, 1, 0)
