import polars as pl

from rules.clearing.disclosure import disclosed
from rules.clearing.tables import Conditions
from tests.rules.clearing.markets import Day, span


def shown(day):
    rows, findings = disclosed(day.fleet, day.bundle(Conditions), day.table("schedules"), day.table("load_forecast"))
    items = rows.group_by("item", "subject_id", "mw").agg(first=pl.min("period"), last=pl.max("period"))
    return set(items.rows()), [finding.message for finding in findings]


def test_all_six_items_are_disclosed_and_no_participants_own_curve():
    day = Day().bus("B").line("AB", 500).line("AB2", 400).add("load_forecast", mw=900)
    day.coal("G1", must_run=True).coal("G2", rated_mw=600).coal("G3").add("ties", tie_id="T", bus_id="A", mw=-70)
    day.scheduled("N", 100, "nuclear", "fixed").scheduled("H", 30, "hydro", "fixed").scheduled("W", 55)
    day.scheduled("P", -20, "pumped_storage", "fixed").add("unit_limits", unit_id="G2", period=3, duty="heat_supply")
    day.add("outages", unit_id="G3", first_period=5, last_period=8).add("outages", line_id="AB2", first_period=90)
    day.add("sections", section_id="S", max_mw=700).add(
        "section_limits", section_id="S", period=span(90, 96), max_mw=450
    )
    assert shown(day) == (
        {
            ("load_forecast", None, 900, 1, 96),
            ("tie_plan", "T", -70, 1, 96),
            ("class_c_plan", None, 130, 1, 96),
            ("must_run", "G1", 300, 1, 96),
            ("must_run", "G2", 600, 1, 96),
            ("must_run", None, 900, 1, 96),
            ("must_stop", "G3", 300, 5, 8),
            ("must_stop", None, 300, 5, 8),
            ("unit_outage", "G3", 300, 5, 8),
            ("line_outage", "AB2", 400, 90, 96),
            ("section_max", "S", 700, 1, 89),
            ("section_max", "S", 450, 90, 96),
        },
        [],
    )


def test_without_a_forecast_the_bus_loads_add_up_to_one():
    day = Day().bus("B").add("bus_loads", bus_id="A", mw=10).add("bus_loads", bus_id="B", mw=15)
    assert shown(day) == ({("load_forecast", None, 25, 1, 96)}, [])


def test_what_cannot_be_disclosed_yet_is_said():
    rows, messages = shown(Day().unit("N", fuel="nuclear", rated_mw=100))
    assert rows == set()
    assert "no load forecast is disclosed" in messages[0]
    assert "N has no schedule yet" in messages[1]
