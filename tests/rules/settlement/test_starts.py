from datetime import timedelta
from decimal import Decimal as D

import pytest

from data.tables.spot import OWN_STARTS
from rules.clearing.starts import StartStates
from rules.settlement.starts import DayRunning, metered_starts, with_own_marks
from tests.spot_market import CHONGQING, DAY, frame

IDLE, RUNNING = "." * 96, "#" * 96


def found(*days, states=None):
    """Days from today backwards, a letter a period: # output, . none, ? not collected. The last letter runs on."""

    def days_back(count):
        day = DAY - timedelta(count)
        if count >= len(days):
            return DayRunning(day)
        periods = [{"#": True, ".": False, "?": None}[letter] for letter in days[count].ljust(96, days[count][-1])]
        on, hours = (states or {}).get(count, (None, None))
        return DayRunning(day, {"G": periods}, {} if on is None else {"G": {"initial_on": on, "initial_hours": hours}})

    return metered_starts(["G"], days_back, CHONGQING.read(StartStates, DAY))


def starts(*days, states=None):
    rows, findings = found(*days, states=states)
    return rows.select("period", "hours_off", "state").rows(), " ".join(finding.message for finding in findings)


def test_a_unit_that_runs_through_midnight_does_not_start():
    assert starts(RUNNING, RUNNING) == starts(RUNNING, states={0: (True, 5)}) == ([], "")


def test_a_start_in_the_first_period_counts_the_time_off_before_midnight():
    assert starts(RUNNING, "#" * 95 + ".") == ([(1, D("0.25"), "hot")], "")
    assert starts(RUNNING, states={0: (False, 20)}) == ([(1, 20, "warm")], "")


def test_each_of_a_days_starts_is_classed_by_its_own_time_off():
    day = "#" + "." * 39 + "#" + "." * 40 + "#"
    assert starts(day, RUNNING) == ([(41, D("9.75"), "hot"), (82, 10, "warm")], "")


@pytest.mark.parametrize(("today", "hours", "state"), [("#", 72, "warm"), (".#", D("72.25"), "cold")])
def test_a_start_is_cold_only_beyond_72_hours(today, hours, state):
    assert starts(today, IDLE, IDLE, IDLE, RUNNING) == ([(len(today), hours, state)], "")


def test_time_off_is_followed_back_only_until_the_start_is_cold():
    assert starts(".#", *[IDLE] * 30) == ([(2, D("72.25"), "cold")], "")


def test_a_stated_state_carries_the_time_off_beyond_the_meters():
    assert starts("....#", IDLE, states={1: (False, 48)}) == ([(5, 73, "cold")], "")
    assert starts("....#", "?", states={0: (False, 9)}) == ([(5, 10, "warm")], "")
    assert starts("....#", "?", states={0: (True, 9)}) == ([(5, 1, "hot")], "")


def test_the_meters_stand_against_a_stated_state_with_a_warning():
    rows, warned = starts(RUNNING, RUNNING, states={0: (False, 20)})
    assert rows == []
    assert "stand against this stated state" in warned


@pytest.mark.parametrize("days", [["#" + "?" * 50 + "#", RUNNING], ["??#", "..?"], [RUNNING]])
def test_a_zero_that_was_not_measured_makes_no_start(days):
    rows, warned = starts(*days)
    assert rows == []
    assert "no start is paid" in warned


@pytest.mark.parametrize("days", [["#" + "?" * 50 + "....#", RUNNING], ["#...." + "?" * 50 + "#", RUNNING], ["....#"]])
def test_a_zero_that_was_not_measured_is_no_time_off(days):
    rows, warned = starts(*days)
    assert rows == [(len(days[0]), 1, "hot")]
    assert "counts only 1 hours off" in warned


@pytest.mark.parametrize(
    ("minutes", "marked"), [(659, []), (660, [49]), (734, [49]), (760, [53]), (854, [53]), (855, [])]
)
def test_a_mark_takes_the_nearest_start_within_an_hour(minutes, marked):
    rows, _ = found("." * 48 + "#...#", RUNNING)
    rows, findings = with_own_marks(rows, frame(OWN_STARTS, [{"unit_id": "G", "time": minutes}]))
    assert rows.filter("own_doing")["period"].to_list() == marked
    assert len(findings) == (not marked)
