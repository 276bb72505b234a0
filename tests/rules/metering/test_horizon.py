"""Gaps that lack a good value on one side, of registers and interval meters alike."""

import pytest

from tests.rules.metering.memory import Memory, on, register

both_kinds = pytest.mark.parametrize("kind", ["readings", "intervals"])


def read_until(kind, point, points=96, **settings):
    """A meter that is read up to that point, counted from the first 00:00."""
    if kind == "readings":
        return Memory().meter(register(4, points=points)[: point + 1], points_per_day=points, **settings)
    return Memory().meter(points_per_day=points, **settings).intervals([1] * point, points=points)


def with_files(market, *days, table="frozen_readings"):
    for day in days:
        market.tables.setdefault((table, on(day)), [])
    return market


def status(market, day=0):
    return market.fit(day).fault()["status"]


@both_kinds
@pytest.mark.parametrize("points", [24, 48, 96, 288])
@pytest.mark.parametrize(("missing", "expected"), [(47, "pending"), (48, "failed")])
def test_an_open_gap_fails_at_48_points(kind, points, missing, expected):
    last_read = 3 * points - missing
    market = with_files(read_until(kind, last_read, points), 2)
    for day in range(last_read // points, 3):
        fitted = market.fit(day)
        assert (fitted.fault()["status"], fitted.fault()["unallocated_kwh"]) == (expected, None)
        assert (fitted.waiting is None) == (expected == "failed")


@both_kinds
@pytest.mark.parametrize("table", ["meter_readings", "meter_intervals", "frozen_readings", "meter_replacements"])
@pytest.mark.parametrize(("latest", "expected"), [(1, "pending"), (2, "failed"), (100, "failed")])
def test_it_counts_to_the_latest_day_with_any_meter_file_over_days_without(kind, table, latest, expected):
    assert status(with_files(read_until(kind, 20, 24), latest, table=table)) == expected


@both_kinds
@pytest.mark.parametrize(
    ("last_day", "latest_file", "expected"), [(0, 0, "failed"), (1, 0, "pending"), (1, 1, "failed"), (2, 1, "pending")]
)
def test_a_gap_that_is_open_when_validity_ends_has_failed(kind, last_day, latest_file, expected):
    assert status(with_files(read_until(kind, 23, 24, valid_to=on(last_day)), latest_file)) == expected


@both_kinds
@pytest.mark.parametrize(("resumes", "expected"), [(1, "incomplete"), (2, "failed")])
def test_only_a_row_from_the_next_day_continues_a_meter(kind, resumes, expected):
    market = read_until(kind, 23, 24, valid_to=on(0)).meter(participant_id="NEW", valid_from=on(resumes))
    if kind == "readings":
        market.add("meter_readings", 2, meter_id="M", time=0, reading=1024)
    else:
        market.intervals([1] * 24, points=24, day=2)
    assert status(market) == expected


def test_a_meters_final_reading_may_be_in_the_next_days_file():
    market = read_until("readings", 90, valid_to=on(0)).add("meter_readings", 1, meter_id="M", time=0, reading=1048)
    assert market.fit().runs() == [(90, 0.5, "measured"), (6, 0.5, "interpolated")]


@pytest.mark.parametrize(
    ("points", "files", "first_day", "expected"),
    [
        (96, [0], 0, "failed"),
        (24, [0], -9, "pending"),
        (24, [0, 1], 0, "failed"),
        (24, [-1, 0], -1, "failed"),
        (24, [-1, 0], 0, "pending"),
    ],
)
@pytest.mark.parametrize("table", ["meter_readings", "meter_intervals"])
def test_a_meter_that_was_never_read_counts_from_when_it_was_due(table, points, files, first_day, expected):
    market = Memory().meter(points_per_day=points, valid_from=on(first_day))
    assert status(with_files(market, *files, table=table)) == expected


@pytest.mark.parametrize(("first_day", "run"), [(0, (2, 5, "interpolated")), (-1, (2, 0, "failed_zero"))])
def test_days_before_a_meters_validity_do_not_lengthen_its_first_gap(first_day, run):
    market = Memory().meter(valid_from=on(first_day)).intervals([None] * 2 + [5] * 94)
    assert with_files(market, -1, table="meter_intervals").fit().runs()[0] == run


def test_a_failed_interval_meter_needs_no_later_day():
    market = with_files(read_until("intervals", 90), 1, 2, 3, table="meter_intervals")
    assert (status(market), market.read) == ("failed", {0, 1})


def test_the_reason_names_the_meters_and_the_file_that_each_awaits():
    market = with_files(read_until("intervals", 20, 24), 1)
    for number in range(12):
        market.meter(register(points=24)[:20], f"R{number:02}", points_per_day=24)
    reason = market.fit().waiting
    assert "R09 and 2 more (pending in meter_faults) supply the missing values or days/2024-11-06/meter_read" in reason
    assert "for meter M supply the missing values or days/2024-11-06/meter_intervals.csv;" in reason
