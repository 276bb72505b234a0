"""Repeated keys and unknown ids."""

import polars as pl
import pytest

from data.reading.references import unknown_ids
from data.tables.meters import METER_READINGS

HEAD = "participant_id,period,mw\n"
METERS = "meter_id,participant_id,valid_from,valid_to\n"


def test_the_same_rows_delivered_twice_count_once_with_one_warning(read):
    result = read("demand", HEAD + "A,1,5\nA,2,6", HEAD + "A,1,5.0\nA,2,6\nA,3,7")
    assert result.values("period", "mw") == [(1, 5), (2, 6), (3, 7)]
    assert result.said("warning") == [
        "1x.csv, row 2: this row repeats x.csv, row 2 and was counted once, as were 1 more repeated rows"
    ]


def test_conflicting_duplicates_are_refused_with_both_places_named(read):
    assert read("demand", HEAD + "A,1,5\nA,2,6", HEAD + "A,2,7").error == (
        "1x.csv, row 2, column mw: participant_id A, period 2 is also in x.csv, row 3, "
        "where mw is 6.000 and not 7.000; remove one"
    )


def test_a_blank_optional_key_is_a_key_too(read):
    assert "row 3" in read("published_prices", "market,period,price\nda,1,5\nda,1,6").error


def test_a_meter_may_change_owner_with_no_row_doubled_or_lost(read):
    assert read("meters", METERS + "M,B,2024-11-16,\nM,A,,2024-11-15").values("participant_id") == ["B", "A"]


@pytest.mark.parametrize(
    ("rows", "later", "earlier"),
    [
        ("M,A,,2024-11-15\nM,B,2024-11-15,", 3, 2),
        ("M,A,,\nM,B,,", 3, 2),
        ("M,A,2024-12-01,\nM,B,,2024-01-31\nM,C,2024-02-01,2024-12-31", 2, 4),
    ],
)
def test_overlapping_validity_is_refused_with_both_places_named(read, rows, later, earlier):
    error = read("meters", METERS + rows).error
    assert error.startswith(f"x.csv, row {later}, ")
    assert f"meter_id M is also in x.csv, row {earlier}," in error


def test_a_range_that_ends_before_it_starts_is_refused(read):
    assert (
        "row 2, column valid_to: valid_to 2024-11-01 is before"
        in read("meters", METERS + "M,A,2024-11-02,2024-11-01").error
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("2001", "2001 is not in registry/meters; did you mean 002001?"),
        ("m-7", "did you mean M07?"),
        ("Chongqng", "did you mean Chongqing?"),
        ("old", "old is in registry/meters, but valid on other days only"),
        ("zzz", "zzz is not in registry/meters; add it there"),
    ],
)
def test_an_unknown_id_is_reported_once_with_the_likely_match(read, given, words):
    rows = read("meter_readings", f"meter_id,time,reading\nM07,00:15,1\n{given},00:15,1\n{given},00:30,2").frame
    valid = ["002001", "M07", "Chongqing"]
    column = METER_READINGS.column("meter_id")
    (finding,) = unknown_ids(rows, METER_READINGS, column, pl.Series(valid), pl.Series([*valid, "old"]))
    assert (finding.severity, finding.row, finding.column) == ("error", 3, "meter_id")
    assert words in finding.message
