from datetime import datetime

import polars as pl
import pytest

from tests.rules.clearing.markets import Day, span


def standing(day, filer):
    curves, findings = day.curves()
    rows = curves.filter(filer_id=filer)
    return rows.height, rows.select(pl.col("mw").cast(float), "basis").unique().rows(), findings


def errors(day):
    return [str(finding) for finding in day.curves()[1] if finding.severity == "error"]


def test_a_buyer_that_does_not_declare_keeps_its_last_declaration():
    day = Day().demand(50, "SHOP")
    day.yesterday().demand(70, period=span(1, 95))
    day.yesterday().demand(80)
    count, values, [finding] = standing(day, "USER")
    assert (count, values) == (96, [(80, "last_valid")])
    assert "for 2026-03-08" in finding.message


def test_a_buyer_that_never_declared_buys_nothing_and_is_told():
    count, _, [finding] = standing(Day().demand(50, "SHOP"), "USER")
    assert (count, finding.severity) == (0, "warning")


@pytest.mark.parametrize(("minute", "expected"), [(45, (30, "filed")), (46, (20, "last_valid"))])
def test_a_self_schedule_is_due_at_0845(minute, expected):
    day = Day().demand(1).unit("W", fuel="wind", rated_mw=50)
    day.add("schedules", unit_id="W", mw=30, filed_at=datetime(2026, 3, 9, 8, minute))
    day.yesterday().add("schedules", unit_id="W", mw=20)
    assert standing(day, "W")[1] == [expected]


def test_a_fixed_unit_never_falls_back_on_an_earlier_plan():
    day = Day().demand(1).unit("N", fuel="nuclear", rated_mw=50)
    day.yesterday().add("schedules", unit_id="N", mw=20)
    [error] = errors(day)
    assert error.startswith("units.csv, row 2, column mode: N is fixed, but has no rows in days/2026-03-10/schedules")


def test_a_self_scheduled_unit_with_no_schedule_at_all_is_refused():
    [error] = errors(Day().demand(1).unit("W", fuel="wind", rated_mw=50))
    assert error.startswith("days/2026-03-10/schedules.csv: W: nothing was filed")


def test_an_incomplete_curve_is_refused_with_the_periods_it_lacks():
    day = Day().demand(1, period=[*span(1, 40), *span(43, 95)])
    assert list(map(str, day.curves()[1])) == [
        "demand.csv, row 2, column period: USER lacks period 41–42, 96; give all 96, with 0 where there is none"
    ]


@pytest.mark.parametrize(("mw", "words"), [(500.001, "beyond the rated"), (-1, "cannot be negative")])
def test_a_schedule_that_the_unit_cannot_run_is_refused(mw, words):
    assert words in errors(Day().demand(1).scheduled("W", mw))[0]


@pytest.mark.parametrize(("order", "words"), [({"max_mw": 199}, "above its limit"), ({"must": "off"}, "must stop")])
def test_a_fixed_output_that_contradicts_the_units_limits_is_refused(order, words):
    day = Day().demand(1).coal("G").add("schedules", unit_id="G", period=7, mw=200)
    [error] = errors(day.add("unit_limits", unit_id="G", period=7, **order))
    assert words in error


def test_a_generator_cannot_declare_demand():
    day = Day().demand(1).add("participants", participant_id="GEN", kind="generator")
    assert "GEN is a generator" in errors(day.add("demand", participant_id="GEN", mw=5))[0]


def test_storage_in_frequency_regulation_defaults_to_zero_and_not_to_its_last_schedule():
    day = Day().demand(1).unit("S", fuel="storage", rated_mw=50)
    day.add("unit_limits", unit_id="S", duty="frequency_regulation").yesterday().add("schedules", unit_id="S", mw=20)
    assert standing(day, "S") == (96, [(0, "default")], [])


def test_an_emergency_unit_is_at_zero_until_dispatch_schedules_it():
    day = Day().demand(1).coal("E", emergency_standby=True)
    assert standing(day, "E") == (96, [(0, "default")], [])
    assert standing(day.add("schedules", unit_id="E", mw=150), "E")[1] == [(150, "filed")]


def test_an_offering_renewable_without_a_capability_curve_is_a_warning():
    _, _, [finding] = standing(Day().demand(1).unit("W", fuel="wind", mode="offer", rated_mw=50), "W")
    assert finding.severity == "warning"
    assert "no capability curve" in finding.message
