"""Dispatch, prices, the network and reserves, in markets solved by hand."""

import random

import pytest

from tests.rules.clearing.markets import OFF, Day, span, steps
from tests.rules.clearing.random_markets import random_day


def two_buses(*limits, **options):
    """CHEAP at B (200) can reach the 400 MW of load at A, beside DEAR (500), over parallel lines."""
    day = Day(**options).bus("B").demand(400).coal("CHEAP", 200, True, bus_id="B").coal("DEAR", 500, True)
    for number, (limit, emergency) in enumerate(limits, 1):
        day.line(f"BA{number}", limit, emergency_limit_mw=emergency)
    return day


def test_two_parallel_lines_that_bind_together_give_each_end_its_own_price():
    result = two_buses((100, None), (100, None)).clear()
    assert (result.mw("CHEAP"), result.lmp("A"), result.lmp("B")) == ([200] * 96, [500] * 96, [200] * 96)
    assert set(result.column("prices", "set_by", bus_id="B")) == {"CHEAP"}
    assert result.column("prices", "congestion", bus_id="B") == [-300] * 96
    assert sum(result.column("binding_limits", "shadow_price", period=1)) == 600  # Each line carries half a MW.
    assert result.summary["security_check"] == "not_checked"


def test_a_series_capacitor_drives_flow_backwards_in_a_markets_own_lines():
    # In parallel, 0.1 and -0.4 p.u. carry 4/3 and -1/3 of the transfer, so 200 MW on the first allows 150.
    result = two_buses((200, None)).line("BA2", x_pu=-0.4).clear()
    assert (result.mw("CHEAP"), result.lmp("A"), result.lmp("B")) == ([150] * 96, [500] * 96, [200] * 96)
    assert result.column("flows", "mw", subject_id="BA2") == [-50] * 96


def test_outages_daily_line_limits_and_sections_each_bind_in_their_periods():
    day = two_buses((140, None), (140, None)).add("outages", line_id="BA2", first_period=1, last_period=10)
    day.add("line_limits", line_id="BA1", period=span(11, 20), limit_mw=80).add("sections", section_id="S", min_mw=-250)
    for line in ("BA1", "BA2"):
        day.add("section_lines", section_id="S", line_id=line, factor=-1)
    result = day.add("section_limits", section_id="S", period=span(21, 30), min_mw=-190).clear()
    assert result.mw("CHEAP") == steps((140, 10), (160, 10), (190, 10), (250, 66))
    assert result.column("flows", "mw", subject_id="BA2") == steps((0, 10), (80, 10), (95, 10), (125, 66))
    assert result.column("binding_limits", "shadow_price", kind="section") == [300] * 76


def test_a_line_limit_that_cannot_be_kept_is_reported_as_slack():
    result = two_buses((60, None)).clear()
    assert result.slack("line") == [40] * 96
    assert "line BA1 is over its limit by up to 40.000 MW in period 1–96" in result.messages


def test_bus_loads_spread_demand_in_place_of_the_registry():
    day = two_buses((50, None)).add("bus_loads", bus_id="A", mw=steps((1, 48), (3, 48)))
    assert day.add("bus_loads", bus_id="B", mw=1).clear().mw("CHEAP") == steps((250, 48), (150, 48))


@pytest.mark.parametrize("every_line", [False, True])
def test_the_security_check_keeps_flows_after_an_outage_within_emergency_limits(every_line):
    day = two_buses((150, 180), (150, 170), check_every_line_outage=every_line).add("contingencies", line_id="BA2")
    result = day.clear()
    assert result.mw("CHEAP") == [170 if every_line else 180] * 96
    assert (result.summary["security_check"], result.summary["contingencies"]) == ("passed", 1 + every_line)


def test_a_security_limit_that_cannot_be_kept_is_called_violated():
    result = two_buses((60, 70), (60, 70)).add("contingencies", line_id="BA2").clear()
    assert (result.summary["security_check"], result.slack("contingency")) == ("violated", [30] * 96)


def test_an_outage_that_would_split_the_grid_is_left_out_of_the_check_aloud():
    result = two_buses((500, None)).add("contingencies", line_id="BA1").clear()
    assert result.summary["security_check"] == "not_checked"
    assert any("BA1 where it would split the grid" in message for message in result.messages)


def test_ties_and_residential_load_join_the_balance_but_earn_no_award():
    day = Day().coal("G", 200).demand(150).add("residential_load", mw=60)
    result = day.add("ties", tie_id="T", bus_id="A", mw=steps((30, 48), (-30, 48))).clear()
    assert result.mw("G") == steps((180, 48), (240, 48))
    assert result.column("demand_awards", "mw") == [150] * 96


def test_reserve_starts_a_unit_and_gives_way_before_load_is_cut():
    day = Day().coal("G1", 200, True).coal("G2", 400, **OFF).demand(280)
    result = day.add("reserves", up_mw=steps((20, 40), (21, 16), (400, 40)), down_mw=0).clear()
    assert result.mw("G2") == steps((0, 40), (100, 56))
    assert (result.slack("reserve_up"), result.slack("shortage")) == ([80] * 40, [])


def test_spinning_reserve_counts_only_what_a_unit_can_ramp_to():
    day = Day().coal("FAST", 200, True).coal("SLOW", 400, True, ramp_up_mw_per_min=2, initial_mw=130).demand(400)
    result = day.add("reserves", up_mw=0, down_mw=0, spin_up_mw=60).clear()
    assert (result.mw("FAST"), result.mw("SLOW")) == ([270] * 96, [130] * 96)


def test_a_group_has_output_limits_a_number_on_and_must_run_and_stop_orders():
    day = Day().coal("G1", 200, initial_mw=250).coal("G2", 600, **OFF).coal("OTHER", 400, True).demand(400)
    day.add("unit_groups", group_id="P", unit_id="G1").add("unit_groups", group_id="P", unit_id="G2")
    day.add("group_limits", group_id="P", period=span(1, 10), max_mw=250)
    day.add("group_limits", group_id="P", period=span(21, 30), must="on")
    day.add("group_limits", group_id="P", period=span(31, 40), min_units_on=2)
    result = day.add("group_limits", group_id="P", period=96, must="off").clear()
    assert result.mw("G1") == steps((250, 10), (300, 10), (200, 20), (300, 54), (100, 1), (0, 1))
    assert result.mw("G2") == steps((0, 20), (100, 20), (0, 56))


def test_in_a_surplus_storage_is_curtailed_before_renewables_and_fixed_units_never():
    day = Day().coal("G", 200, True).demand(steps((300, 32), (280, 32), (200, 32)))
    day.scheduled("CELL", 40, "storage").scheduled("WIND", 110).scheduled("NUKE", 50, "nuclear", "fixed")
    result = day.clear()
    assert result.mw("CELL") == steps((40, 32), (20, 32), (0, 32))
    assert result.mw("WIND") == steps((110, 64), (50, 32))
    assert (result.mw("NUKE"), result.lmp()[32:]) == ([50] * 96, [0] * 64)


def test_storage_charges_as_negative_output_and_rests_in_frequency_regulation():
    day = Day().coal("G", 200, True).demand(150).scheduled("CELL", -40, "storage")
    result = day.add("unit_limits", unit_id="CELL", period=span(1, 8), duty="frequency_regulation").clear()
    assert (result.mw("CELL"), result.mw("G")) == (steps((0, 8), (-40, 88)), steps((150, 8), (190, 88)))
    assert "the schedule of CELL is cut to its limits, outage or duty in period 1–8" in result.messages


def test_an_offering_renewable_stays_under_its_capability_and_can_set_the_price():
    day = Day().coal("G", 200, True).demand(200).unit("W", fuel="wind", mode="offer", rated_mw=150)
    result = day.offer("W", (0, 150, 30)).add("capability", unit_id="W", mw=steps((60, 48), (140, 48))).clear()
    assert (result.mw("W"), result.lmp()) == (steps((60, 48), (100, 48)), steps((200, 48), (30, 48)))


def test_a_heat_supplying_unit_runs_all_day_and_its_forced_minimum_sets_no_price():
    day = Day().coal("G", 200, True).coal("HEAT", 400).demand(steps((350, 48), (500, 48)))
    result = day.add("unit_limits", unit_id="HEAT", period=span(1, 8), min_mw=180, duty="heat_supply").clear()
    assert result.mw("HEAT") == steps((180, 8), (100, 40), (200, 48))
    assert result.lmp() == steps((200, 48), (400, 48))


def test_a_testing_unit_keeps_its_plan_or_its_offer_and_never_sets_the_price():
    day = Day().coal("TEST", 200).coal("G", 400, True).demand(350)
    day.add("unit_limits", unit_id="TEST", period=span(1, 16), duty="testing")
    result = day.add("schedules", unit_id="TEST", period=span(1, 8), mw=120).clear()
    assert (result.mw("TEST"), result.lmp()) == (steps((120, 8), (250, 88)), steps((400, 16), (200, 80)))
    assert result.column("dispatch", "may_set_price", unit_id="TEST") == steps((False, 16), (True, 80))


def test_marginal_units_share_by_the_room_in_their_segments():
    day = Day().coal("G1", must_run=True).coal("G2", must_run=True).demand(380)
    day.offer("G1", (100, 200, 100), (200, 260, 350), (260, 300, 900)).offer("G2", (100, 280, 350), (280, 300, 900))
    result = day.clear()
    assert (result.mw("G1"), result.mw("G2"), result.lmp()) == ([220] * 96, [160] * 96, [350] * 96)


def test_in_a_shortage_buyers_share_what_residential_load_leaves_and_pay_the_cap():
    day = Day().coal("G", 200, True).demand(100).demand(100, "B1").demand(100, "B2").add("residential_load", mw=100)
    result = day.clear()
    assert result.tables["da_demand_awards"].filter(period=1)["mw"].sum() == 200
    assert set(result.column("demand_awards", "mw")) == {66.666, 66.667}
    assert (result.slack("shortage"), result.lmp()) == ([100] * 96, [1500] * 96)


def test_output_that_cannot_be_reduced_is_a_surplus_at_the_floor():
    result = Day().coal("G", 200, True).demand(70).clear()
    assert (result.slack("surplus"), result.lmp()) == ([30] * 96, [0] * 96)
    assert result.column("demand_awards", "mw") == [70] * 96


def test_shuffling_the_input_rows_changes_no_result():
    day, shuffled = random_day(3), random_day(3)
    for unit in day.rows["units"][:3] + shuffled.rows["units"][:3]:
        unit.update(initial_on=True, initial_mw=100, earliest_stop=24 * 60)  # One free unit keeps the search short.
    for rows in shuffled.rows.values():
        random.Random(1).shuffle(rows)
    first, second = day.clear(), shuffled.clear()
    for one, other in [(first, second), (first.real_time(), second.real_time())]:
        for name, table in one.tables.items():
            assert table.sort(table.columns).equals(other.tables[name].sort(table.columns)), name


def test_the_summary_gives_the_cost_of_the_published_dispatch_beside_the_commitment_runs():
    market = Day().coal("CHEAP", 200, True, initial_mw=280).coal("DEAR", 400, True, ramp_up_mw_per_min=1)
    summary = market.demand(400).add("reserves", up_mw=0, down_mw=0, spin_up_mw=25).clear().summary
    # Spinning reserve binds the dispatch alone: DEAR holds 15 MW, so CHEAP must leave 10 MW to DEAR.
    assert (summary["cost"], summary["dispatch_cost"]) == (24 * (300 * 200 + 100 * 400), 24 * (290 * 200 + 110 * 400))
