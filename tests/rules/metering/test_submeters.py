from decimal import Decimal

import pytest

from rules.errors import InputError
from tests.rules.metering.memory import Memory, changed, register


def with_parent(kwh):
    return Memory().meter().intervals(kwh)


def sub(market, meter_id="S", parent="M", owner="T", **share):
    return market.meter((), meter_id, owner, parent_meter_id=parent, **share)


def test_a_fixed_amount_is_even_by_day_and_shaped_like_the_parent():
    day = sub(with_parent([10] * 48 + [30] * 48), fixed_kwh_per_month=5760).fit()
    assert day.runs("S") == [(48, 1, "fixed_share"), (48, 3, "fixed_share")]


def test_sub_meters_of_a_failed_parent_get_nothing_and_only_the_parent_is_listed():
    market = Memory().meter(register()[:1]).meter((), "F", "T", parent_meter_id="M", fixed_kwh_per_month=300)
    day = market.meter((), "R", "T", parent_meter_id="M", ratio="0.5").fit()
    assert (day.runs("F"), day.runs("R")) == ([(96, 0, "fixed_share")], [(96, 0, "ratio_share")])
    assert day.totals.faults().select("meter_id", "status").rows() == [("M", "failed")]
    assert day.says("sub-meter F gets less than its share")


def test_the_remainder_goes_to_the_first_period():
    day = sub(with_parent([10] * 96), fixed_kwh_per_month=3000).fit()
    assert day.runs("S") == [(1, 1.048, "fixed_share"), (95, 1.0416, "fixed_share")]


def test_a_fixed_amount_adds_back_over_the_month():
    market = sub(Memory().meter().intervals([10] * 96 * 30, day=-3), fixed_kwh_per_month=1000)
    assert sum(sum(market.fit(day).kwh("S")) for day in range(-3, 27)) == 1000


def test_a_ratio_takes_its_share_of_each_period():
    day = sub(with_parent(["1.0001"] * 96), ratio="0.5").fit()
    assert day.runs("S") == [(1, 0.5048, "ratio_share"), (95, 0.5, "ratio_share")]


def test_the_energy_moves_to_the_sub_meters_participant_and_the_parent_stays_gross():
    day = sub(with_parent([1000] * 96), ratio="0.12").fit()
    first_hour = day.totals.by("participant_id").filter(hour=1)
    assert first_hour.select("participant_id", "mwh").rows() == [("P", Decimal("3.52")), ("T", Decimal("0.48"))]
    assert day.runs() == [(96, 1000, "measured")]


def test_a_remainder_that_the_first_period_cannot_give_goes_to_the_next():
    kwh = sub(with_parent([0] + [10] * 95), fixed_kwh_per_month=3000).fit().kwh("S")
    assert (kwh[0], kwh[1], kwh[2], sum(kwh)) == (0, Decimal("1.0556"), Decimal("1.0526"), 100)


def test_sub_meters_never_take_more_than_the_parent_has():
    day = sub(sub(with_parent([1] * 96), "A", ratio="0.5"), "B", fixed_kwh_per_month=2160).fit()
    assert (day.runs("B"), day.runs("A")) == ([(96, 0.75, "fixed_share")], [(96, 0.25, "ratio_share")])
    assert day.says("sub-meter A gets less than its share")


def test_a_parent_without_energy_gives_none():
    assert sub(with_parent([0] * 96), fixed_kwh_per_month=30).fit().runs("S") == [(96, 0, "fixed_share")]


def test_a_sub_meter_may_have_its_own():
    day = sub(sub(with_parent([1000] * 96), ratio="0.5"), "A", "S", "U", ratio="0.2").fit()
    assert day.totals.by("participant_id").filter(hour=1)["mwh"].cast(float).to_list() == [2, 1.6, 0.4]


def test_the_fitted_share_travels_with_the_sum_and_with_a_sub_meters_share():
    market = sub(Memory().meter(changed(register(), 36, [None]), multiplier=1000), ratio="0.2")
    hours = market.fit().totals.by("participant_id").filter(fitted_mwh=Decimal("0.4"))
    assert hours.select("participant_id", "hour", "mwh").rows() == [("P", hour, Decimal("1.6")) for hour in (9, 10)]
    assert market.fit().totals.by("participant_id").filter(participant_id="T")["fitted_mwh"].sum() == Decimal("0.2")


def test_a_sub_meter_with_readings_comes_off_first_and_shares_are_of_the_rest():
    market = with_parent([1000] * 96).meter(register(), "Z", "T", parent_meter_id="M", multiplier=800)
    day = sub(sub(market, "R", owner="U", ratio="0.5"), "F", owner="V", fixed_kwh_per_month=288_000).fit()
    assert day.runs("Z") == [(96, 400, "measured")]
    hour = day.totals.by("participant_id").filter(hour=1)
    assert hour["participant_id"].to_list() == ["P", "T", "U", "V"]
    assert hour["mwh"].cast(float).to_list() == [0.8, 1.6, 1.2, 0.4]
    assert day.totals.summary().select("meters", "advance_kwh", "kwh").row(0) == (1, 0, 96_000)
    assert not day.findings


@pytest.mark.parametrize(("second", "warns"), [(4, False), (5, True)])
def test_sub_meters_with_values_get_no_more_than_the_parent_has_in_a_period(second, warns):
    market = sub(sub(with_parent([10] * 96), "A"), "B").intervals([6] * 96, "A").intervals([second] + [1] * 95, "B")
    day = market.fit()
    assert (day.runs("A"), day.runs("B")) == ([(96, 6, "measured")], [(1, 4, "measured"), (95, 1, "measured")])
    assert day.says("sub-meter B measured more than its parent M") == warns


def test_a_sub_meter_that_its_failed_parent_cuts_to_zero_is_no_measurement():
    day = Memory().meter(register()[:1]).meter(register(), "S", "T", parent_meter_id="M").fit()
    assert day.runs("S") == [(96, 0, "failed_zero")]


def test_a_sub_meters_own_gap_is_fitted_for_it_alone():
    day = with_parent([1000] * 96).meter(changed(register(), 2, [None]), "S", "T", parent_meter_id="M", multiplier=800)
    hour = day.fit().totals.by("participant_id").filter(hour=1).select("mwh", "fitted_mwh").cast(float)
    assert hour.rows() == [(2.4, 0), (1.6, 0.8)]


def test_a_failed_sub_meter_leaves_its_energy_with_the_parent():
    day = with_parent([1000] * 96).meter(changed(register(), 1, [None] * 95), "S", "T", parent_meter_id="M").fit()
    assert day.totals.by("participant_id").filter(hour=1)["mwh"].to_list() == [4, 0]
    assert (day.fault("S")["unallocated_kwh"], day.totals.summary()["unallocated_kwh"].item()) == (48, 0)


def test_parents_in_a_circle_are_refused():
    with pytest.raises(InputError, match="round in a circle"):
        sub(sub(with_parent([1] * 96), "A", "B", ratio=1), "B", "A", ratio=1).fit()


@pytest.mark.parametrize(
    "settings",
    [
        {"parent_meter_id": "M", "ratio": 1, "fixed_kwh_per_month": 1},
        {"ratio": 1},
        {"points_per_day": 100},
        {"multiplier": 0},
    ],
)
def test_a_registry_row_that_makes_no_sense_is_refused(settings):
    with pytest.raises(InputError, match=r"meters, row 3, column \w+: .*meter S"):
        with_parent([1] * 96).meter((), "S", **settings).fit()
