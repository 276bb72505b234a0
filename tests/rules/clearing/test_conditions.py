"""What is refused before a day is cleared, and where the fault is said to be."""

import pytest

from rules.clearing.conditions.states import opening_states
from rules.clearing.day_ahead import condition_faults
from rules.clearing.tables import Conditions
from tests.rules.clearing.markets import Day, span


def faults(day, severity="error"):
    found = condition_faults(day.bundle(Conditions), day.rules)
    found += opening_states(day.fleet, day.table("unit_states"), None, day.table("unit_curves"))[1]
    return [finding for finding in found if finding.severity == severity]


def market():
    return Day().coal("G", deep_peaking_mw=80).bus("B").bus("C").line("AB").line("BC").line("CA")


def test_a_sound_market_has_no_faults():
    assert faults(market()) == []


WRONG = {
    "units 3 bus_id": lambda d: d.coal("H", bus_id=None),
    "units 3 ramp_up_mw_per_min": lambda d: d.coal("H", ramp_up_mw_per_min=None),
    "units 3 min_mw": lambda d: d.coal("H", deep_peaking_mw=101),
    "units 3 max_mw": lambda d: d.coal("H", max_mw=301),
    "units 3 initial_hours": lambda d: d.coal("H", initial_hours=None),
    "units 3 initial_mw": lambda d: d.coal("H", initial_on=False),
    "units 3 mode": lambda d: d.unit("S", fuel="storage", mode="offer", rated_mw=50),
    "units 3 rated_mw": lambda d: d.unit("S", fuel="storage", rated_mw=9.999),
    "units 3 storage_mwh": lambda d: d.unit("S", fuel="storage", rated_mw=10, storage_mwh=9.999),
    "units 3 new_unit": lambda d: d.unit("W", fuel="wind", rated_mw=10, new_unit=True),
    "unit_states 2 initial_mw": lambda d: d.add(
        "unit_states", unit_id="G", initial_on=True, initial_hours=1, initial_mw=301
    ),
    "unit_curves 3 mw": lambda d: d.curve("G", "start", 50, 101),
    "unit_curves 4 mw": lambda d: d.curve("G", "stop", 90, 50, 60),
    "unit_curves 2 curve": lambda d: d.curve("G", "start_cold", 50),
    "unit_curves 2 step": lambda d: d.add("unit_curves", unit_id="G", curve="start", step=2, mw=50),
    "unit_limits 2 max_mw": lambda d: d.add("unit_limits", unit_id="G", period=5, max_mw=99),
    "unit_limits 2 min_mw": lambda d: d.add("unit_limits", unit_id="G", period=5, min_mw=79),
    "unit_limits 2 must": lambda d: d.add("unit_limits", unit_id="G", period=5, must="on").add("outages", unit_id="G"),
    "unit_limits 2 duty": lambda d: d.add("unit_limits", unit_id="G", period=5, duty="frequency_regulation"),
    "group_limits 2 min_units_on": lambda d: d.add("unit_groups", group_id="P", unit_id="G").add(
        "group_limits", group_id="P", period=1, min_units_on=2
    ),
    "outages 2 line_id": lambda d: d.add("outages", unit_id="G", line_id="AB"),
    "outages 2 last_period": lambda d: d.add("outages", line_id="AB", first_period=90, last_period=4),
    "lines 5 x_pu": lambda d: d.line("AB2", x_pu=0),
    "lines 5 to_bus": lambda d: d.line("AA"),
    "lines 5 emergency_limit_mw": lambda d: d.line("AB2", 100, emergency_limit_mw=99),
    "buses 5 bus_id": lambda d: d.bus("D"),
    "buses 2 load_share": lambda d: d.add("bus_loads", bus_id="B", mw=5),
    "sections 2 section_id": lambda d: d.add("sections", section_id="S", max_mw=5),
    "section_limits 2 min_mw": lambda d: (
        d.add("sections", section_id="S", max_mw=5)
        .add("section_lines", section_id="S", line_id="AB")
        .add("section_limits", section_id="S", period=3, min_mw=6)
    ),
    "ties 2 period": lambda d: d.add("ties", tie_id="T", bus_id="A", period=span(1, 95), mw=5),
    "ties 97 bus_id": lambda d: d.add("ties", tie_id="T", bus_id=["A"] * 95 + ["B"], mw=5),
    "reserves 2 period": lambda d: d.add("reserves", period=span(1, 24), up_mw=5, down_mw=5),
    "residential_load 2 period": lambda d: d.add("residential_load", period=1, mw=5),
}


@pytest.mark.parametrize("place", WRONG)
def test_a_missing_or_inconsistent_value_is_refused_by_file_row_and_column(place):
    found = [f"{f.file.removesuffix('.csv')} {f.row} {f.column}" for f in faults(WRONG[place](market()))]
    assert found == [place]


def test_storage_of_10_mw_for_an_hour_takes_part():
    assert faults(market().unit("S", fuel="storage", rated_mw=10, storage_mwh=10)) == []


def test_outages_that_split_the_grid_name_the_island_the_lines_and_the_periods():
    day = market().add("outages", line_id="BC", first_period=10, last_period=30)
    [fault] = faults(day.add("outages", line_id="CA", first_period=25, last_period=40))
    assert str(fault).startswith(
        "outages.csv, row 3, column line_id: the outage of BC, CA cuts C off from the grid in period 25–30"
    )


def test_chongqing_warns_of_minimum_times_beyond_what_may_be_declared():
    day = Day("chongqing-2024").coal("G", min_up_h=24, min_down_h=10).coal("H", min_up_h=24.25, min_down_h=10.25)
    assert [(fault.row, fault.column) for fault in faults(day, "warning")] == [(3, "min_up_h"), (3, "min_down_h")]


def test_a_blank_mode_and_the_class_follow_the_fuel():
    day = Day()
    for fuel in ("coal", "wind", "storage", "pumped_storage", "hydro"):
        day.unit(fuel, fuel=fuel, rated_mw=50)
    day.unit("rooftop", fuel="solar", distributed=True, rated_mw=1)
    assert day.fleet.select("unit_id", "mode", "market_class").rows() == [
        ("coal", "offer", "A"),
        ("hydro", "fixed", "C"),
        ("pumped_storage", "fixed", "B"),
        ("rooftop", "fixed", "B"),
        ("storage", "self_schedule", "B"),
        ("wind", "self_schedule", "B"),
    ]


def test_a_unit_being_commissioned_is_a_class_c_boundary_whatever_its_fuel_and_mode():
    day = Day().demand(400).coal("OLD", 400).coal("NEW", 10, mode="offer", commissioning=True)
    day.add("schedules", unit_id="NEW", mw=120).scheduled("ROOF", 5, "solar", distributed=True, commissioning=True)
    assert day.fleet["market_class"].to_list() == ["C", "A", "C"]
    result = day.clear()
    assert (result.mw("NEW"), result.mw("OLD"), result.lmp("A")) == ([120] * 96, [275] * 96, [400] * 96)


def test_a_unit_being_commissioned_cannot_take_the_default_offer():
    assert [fault.column for fault in faults(Day().coal("G", commissioning=True, new_unit=True))] == ["new_unit"]


def test_in_chongqing_a_blank_minimum_is_half_of_rated():
    assert Day("chongqing-2024").coal("G", rated_mw=660, min_mw=None).fleet["min_mw"].item() == 330
    assert [fault.column for fault in faults(Day().coal("G", min_mw=None))] == ["min_mw"]
