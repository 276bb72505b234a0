"""Starts and stops, in markets solved by hand. BASE must run, and gives 100 to 300 MW at 200."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from rules.clearing.model.problem import ImpossibleDay
from rules.clearing.runs import whole_day as engine
from tests.rules.clearing.markets import OFF, Day, span, steps


def market(demand, rulebook="fujian-2026", **options):
    return Day(rulebook, **options).coal("BASE", 200, must_run=True, initial_mw=200).demand(demand)


def test_the_cost_is_energy_at_the_offers_with_no_load_and_starts():
    day = market(steps((250, 48), (400, 48))).coal("G", 400, no_load_yuan_per_h=50, **OFF)
    result = day.clear()
    assert result.mw("G") == steps((0, 48), (100, 48))
    assert result.starts == [("G", 49, 112, "cold")]
    assert result.summary["cost"] == 12 * 250 * 200 + 12 * (300 * 200 + 100 * 400 + 50) + 3000
    assert result.summary["bound"] == pytest.approx(result.summary["cost"], abs=1)


def test_prices_after_a_start_come_from_the_pricing_run_and_are_never_zero():
    result = market(steps((250, 48), (390, 1), (450, 47))).coal("G", 400, no_load_yuan_per_h=50, **OFF).clear()
    assert result.mw("G") == steps((0, 48), (100, 1), (150, 47))
    assert result.lmp() == steps((200, 49), (400, 47))


def test_a_start_is_classed_by_the_hours_off_at_that_moment():
    day = market(steps((250, 8), (700, 88)))
    for name, hours in [("G1", 7.75), ("G2", 8), ("G3", 70), ("G4", 70.25)]:
        day.coal(name, 400, **OFF, initial_hours=hours, rated_mw=110, earliest_start=120)
    assert sorted(day.clear().starts) == [
        ("G1", 9, 9.75, "hot"),
        ("G2", 9, 10, "warm"),
        ("G3", 9, 72, "warm"),
        ("G4", 9, 72.25, "cold"),
    ]


def test_blank_earliest_times_are_0600_to_start_and_2300_to_stop():
    day = market(300).coal("CHEAP", 100, **OFF, earliest_start=None, rated_mw=110).coal("DEAR", 400, earliest_stop=None)
    result = day.clear()
    assert result.mw("CHEAP")[22:26] == [0, 0, 100, 100]
    assert result.mw("DEAR") == steps((100, 92), (0, 4))


def test_an_order_from_dispatch_overrides_the_earliest_times():
    day = market(300).coal("G", 400, **OFF, earliest_start=None, earliest_stop=None)
    day.add("unit_limits", unit_id="G", period=span(5, 10), must="on").add("outages", unit_id="G", first_period=11)
    assert day.clear().mw("G") == steps((0, 4), (100, 6), (0, 86))


def test_a_unit_follows_the_start_curve_of_its_state_and_its_stop_curve():
    day = market(steps((250, 40), (400, 8), (250, 48))).coal("G", 400, **OFF)
    result = day.curve("G", "start", 90).curve("G", "start_cold", 20, 60).curve("G", "stop", 70, 30).clear()
    assert result.mw("G") == [*[0] * 38, 20, 60, *[100] * 8, 70, 30, *[0] * 46]
    phases = result.column("dispatch", "phase", unit_id="G")
    assert phases[37:41] + phases[48:51] == ["off", "starting", "starting", "running", "stopping", "stopping", "off"]


def test_a_start_waits_for_its_lead_time_from_the_publication_at_1730():
    day = market(300, "chongqing-2024").coal("G", 100, **OFF, start_hot_h=1, start_cold_h=9)
    assert day.clear().starts == [("G", 11, 102.5, "cold")]


def test_one_start_a_day_keeps_a_unit_on_between_two_peaks():
    peaks = steps((250, 10), (400, 10), (250, 40), (400, 10), (250, 26))
    assert market(peaks).coal("G", 400, **OFF, max_starts=1).clear().mw("G") == steps((0, 10), (100, 60), (0, 26))
    assert len(market(peaks).coal("G", 400, **OFF, max_starts=2).clear().starts) == 2


def test_a_unit_started_at_2200_with_an_8_hour_minimum_is_still_on_at_0545():
    def day(demand):
        return market(demand).coal("G", 400, **OFF, min_up_h=8).coal("IDLE", 900, **OFF, initial_hours=5)

    second = day(250).clear(after=day(steps((250, 88), (400, 8))).clear())
    assert second.mw("G") == steps((100, 24), (0, 72))
    states = second.tables["da_unit_states"].filter(unit_id="IDLE")
    assert states.select("initial_hours", "end_hours").row(0) == (29, 53)


def test_a_minimum_time_on_longer_than_the_day_still_binds():
    def day():
        return market(250).coal("G", 400, min_up_h=30, initial_hours=Decimal("0.5"))

    first = day().clear()
    assert first.mw("G") == [100] * 96
    assert day().clear(after=first).mw("G") == steps((100, 22), (0, 74))


def test_a_start_curve_runs_on_across_midnight_whether_carried_or_given():
    def day():
        costs = {"start_hot_yuan": 1, "start_warm_yuan": 2, "start_cold_yuan": 3}
        return (
            market(250).coal("G", 100, **OFF, **costs, earliest_start=23 * 60 + 30).curve("G", "start", 10, 20, 30, 40)
        )

    ended = day().clear()
    assert ended.mw("G")[-3:] == [0, 10, 20]
    given = day().add("unit_states", unit_id="G", initial_on=True, initial_hours=0.5, initial_mw=20)
    assert day().clear(after=ended).mw("G")[:3] == given.clear().mw("G")[:3] == [30, 40, 150]


def test_a_given_state_below_the_minimum_long_after_the_start_is_on_the_stop_curve():
    day = market(250).coal("G", 100, initial_mw=55, min_down_h=24).curve("G", "stop", 80, 50, 20, 10)
    assert day.clear().mw("G") == [20, 10, *[0] * 94]


def test_of_equal_units_the_one_off_longer_starts():
    day = market(400).coal("G1", 400, **OFF, initial_hours=100).coal("G2", 400, **OFF, initial_hours=200)
    assert [start[0] for start in day.clear().starts] == ["G2"]


def test_of_units_at_one_levelised_cost_the_smaller_stops():
    result = market(400).coal("G1", 400, rated_mw=300).coal("G2", 400, rated_mw=200).clear()
    assert (result.mw("G1"), result.mw("G2")) == ([100] * 96, [0] * 96)


def test_an_outage_from_midnight_cuts_a_stop_curve_short():
    day = market(250).coal("G", 100, initial_mw=50).curve("G", "stop", 80, 50, 20, 10).add("outages", unit_id="G")
    assert day.clear().mw("G") == [0] * 96


def test_a_search_that_runs_out_of_time_says_so_with_its_gap(monkeypatch):
    solve = engine.clear_day_ahead

    def interrupted(problem, options):
        assert (options.gap, options.time_limit_s) == (0.001, 45)
        result = solve(problem, options)
        return replace(result, proof=replace(result.proof, gap=0.0125, timed_out=True))

    monkeypatch.setattr(engine, "clear_day_ahead", interrupted)
    result = market(250, commitment_gap=0.001, commitment_time_limit_s=45).clear()
    assert (result.summary["time_limit_reached"], result.summary["gap"]) == (True, 0.0125)
    assert "time limit of 45 s with a proven gap of 1.250%, not 0.100%" in result.messages[0]


def test_chongqing_may_raise_the_minimum_to_half_of_rated_on_dispatch_only_days_alone():
    def dear_output(day):
        options = {"day": day, "raise_minimum_output": True}
        return market(400, "chongqing-2024", **options).coal("G", 400, must_run=True).clear().mw("G")

    assert dear_output(date(2024, 10, 31)) == [150] * 96
    assert dear_output(date(2024, 11, 1)) == [100] * 96


def test_an_impossible_day_names_the_unit():
    day = market(250).coal("STUCK", 400, must_run=True, **OFF, initial_hours=0, min_down_h=4)
    with pytest.raises(ImpossibleDay, match="STUCK"):
        day.clear()
