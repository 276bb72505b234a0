"""Numbers, dates, ids and blanks."""

from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.reading.options import ReadingOptions
from tests.data.reading.samples import text, workbook


def energy(read, *cells, delimiter=",", **options):
    rows = [["participant_id", "band", "mwh"], *([f"P{n}", "all", cell] for n, cell in enumerate(cells))]
    return read("monthly_energy", text(rows, delimiter), **options)


def valid_from(read, *cells, write=text, **options):
    rows = [["meter_id", "participant_id", "valid_from"], *([f"M{n}", "P", cell] for n, cell in enumerate(cells))]
    return read("meters", write(rows), **options)


@pytest.mark.parametrize(
    "cell",
    ["1234.5", " 1234.50 ", "+1234.5", "１２３４．５", "1,234.5", "1 234.5", "1.2345E+3", '="1234.5"', "1234.5000000"],
)
def test_a_number_may_be_written_in_many_ways(read, cell):
    result = energy(read, cell)
    assert result.values("mwh") == [Decimal("1234.5")]
    assert result.findings == []


@pytest.mark.parametrize("cell", ["abc", "12.3.4", "1e400", "inf", "12 34", "5%", "(5)", "12MWh", "0x10", "1,23,4"])
def test_what_is_no_number_is_refused_by_row_and_column(read, cell):
    assert energy(read, "1.5", cell).error.startswith(f"x.csv, row 3, column mwh: '{cell}' is not a number")


def test_a_total_of_68_212_208_01_is_exact(read):
    assert energy(read, "68,212,208.01").values("mwh") == [Decimal("68212208.01")]


@settings(max_examples=15)
@given(st.lists(st.decimals(0, 10**9, places=6), min_size=1, max_size=30))
def test_decimals_round_half_away_from_zero_and_say_so_once(read, numbers):
    expected = [number.quantize(Decimal("0.001"), ROUND_HALF_UP) for number in numbers]
    result = energy(read, *numbers, "0.0025")
    assert result.values("mwh") == [*expected, Decimal("0.003")]
    (warning,) = result.said("warning")
    assert "mwh was rounded to 3 decimal places" in warning


def test_a_comma_that_could_be_either_mark_is_decided_by_the_setting(read):
    assert "decimal_mark" in energy(read, "1,234", delimiter=";").error
    assert energy(read, "1,234", delimiter=";", decimal_mark=".").values("mwh") == [1234]
    assert energy(read, "1,234", delimiter=";", decimal_mark=",").values("mwh") == [Decimal("1.234")]
    assert energy(read, "1,234", "2.5").values("mwh") == [1234, Decimal("2.5")]


def test_a_mark_that_is_likely_but_not_certain_is_read_with_a_warning(read):
    for delimiter, cell, value in [(",", "100,000", 100_000), (";", "100.000", 100)]:
        result = energy(read, cell, delimiter=delimiter)
        assert result.values("mwh") == [value]
        assert "decimal_mark" in result.said("warning")[0]


def test_decimal_commas_need_the_setting_which_leaves_plain_files_alone(read):
    assert 'decimal_mark = ","' in energy(read, "12,5", "13,5", delimiter=";").error
    assert energy(read, "1.234,5", "1.234", delimiter=";", decimal_mark=",").values("mwh") == [Decimal("1234.5"), 1234]
    assert "has a point" in energy(read, "12.5", delimiter=";", decimal_mark=",").error
    assert energy(read, "1.234", decimal_mark=",").values("mwh") == [Decimal("1.234")]


def test_a_share_may_be_a_percentage(read):
    for header, cell in [("ratio", "6.5%"), ("定比值(%)", "6.5"), ("定比值(%)", "6.5%")]:
        assert read("meters", f"meter_id,participant_id,{header}\nM,P,{cell}").values("ratio") == [Decimal("0.065")]


def test_ranges_choices_whole_numbers_and_blanks_are_all_listed_at_once(read):
    rows = "meter_id,participant_id,ratio,points_per_day\nA,P,1.5,96\nB,P,-1,96.0\nC,,0,96\nD,P,1,95.5"
    assert read("meters", rows).said("error") == [
        "x.csv, row 2, column ratio: '1.5' is too large: ratio must be at least 0 and at most 1; correct it",
        "x.csv, row 3, column ratio: '-1' is too small: ratio must be at least 0 and at most 1; correct it",
        "x.csv, row 4, column participant_id: the cell is blank; participant_id needs a value",
        "x.csv, row 5, column points_per_day: '95.5' is not a whole number; correct it",
    ]


def test_a_fault_in_every_row_is_a_short_list(read):
    errors = energy(read, *["x"] * 1000).said("error")
    assert len(errors) == 51
    assert "950 more like this" in errors[-1]


@pytest.mark.parametrize("mark", ["", "-", "--", "NULL"])
def test_a_missing_value_is_a_gap_a_default_or_an_error(read, mark):
    result = read("meter_readings", f"meter_id,time,reading\nM,00:15,{mark}\nM,00:30,5")
    result.assert_same(read("meter_readings", "meter_id,time,reading\nM,00:30,5"))
    assert "counts as a missing point" in result.notes
    meters = read("meters", f"meter_id,participant_id,unit_id,multiplier\nM,P,{mark},{mark}")
    assert meters.values("unit_id", "multiplier") == [(None, 1)]
    assert (
        "row 2, column price: the cell is blank" in read("published_prices", f"market,period,price\nda,1,{mark}").error
    )


@pytest.mark.parametrize("write", [text, workbook])
def test_ids_stay_text_with_their_leading_zeros(read, write):
    ids = ["002001", "００２００２", " 002003 ", "'002004", "NA", "1e5", "1.0", "e\u0301"]
    result = read("meters", write([["meter_id", "participant_id"], *([name, "P"] for name in ids)]))
    assert result.values("meter_id") == ["002001", "002002", "002003", "002004", "NA", "1e5", "1.0", "é"]


def test_an_id_that_a_spreadsheet_has_spoilt_is_refused(read):
    assert "turned into a number" in read("meters", "meter_id,participant_id\n5.00123E+17,P").error


@pytest.mark.parametrize(
    "cell",
    [
        "2024-11-05",
        "20241105",
        "2024/11/5 0:00",
        "2024年11月5日",
        "45601",
        "２０２４.１１.０５",
        "5-Nov-2024",
        "2024-11-05T00:00:00",
    ],
)
def test_a_date_may_be_written_in_many_ways(read, cell):
    assert valid_from(read, cell).values("valid_from") == [date(2024, 11, 5)]


def test_a_workbook_may_hold_dates_as_dates_serials_or_numbers(read):
    result = valid_from(read, date(2024, 11, 5), 45601, 20241105, write=workbook)
    assert result.values("valid_from") == [date(2024, 11, 5)] * 3


@pytest.mark.parametrize(
    "cell", ["2024-02-30", "2024-11", "24-11-05", "2024-11-05 12:00", "5", "tomorrow", "13/13/2024"]
)
def test_what_is_no_date_is_refused(read, cell):
    assert "row 2, column valid_from" in valid_from(read, cell).error


def test_day_and_month_order_comes_from_the_column_or_the_setting_and_is_never_guessed(read):
    assert 'date_order = "dmy" or "mdy"' in valid_from(read, "05/11/2024", "06/11/2024").error
    assert valid_from(read, "05/11/2024", date_order="mdy").values("valid_from") == [date(2024, 5, 11)]
    assert valid_from(read, "05/11/2024", "25/11/2024").values("valid_from")[0] == date(2024, 11, 5)
    assert "is not a date" in valid_from(read, "25/11/2024", date_order="mdy").error


@pytest.mark.parametrize(
    "cell", ["2024-11-04 09:30:00", "2024/11/4 9:30", datetime(2024, 11, 4, 9, 30), "2024-11-04T01:30Z"]
)
def test_timestamps_are_in_china_time(read, cell):
    rows = [["participant_id", "period", "mw", "filed_at"], ["P", 1, 5, cell]]
    assert read("demand", workbook(rows)).values("filed_at") == [datetime(2024, 11, 4, 9, 30)]


def test_flags_and_hour_slots_take_their_usual_spellings(read):
    rows = [["unit_id", "initial_on", "initial_hours"], ["A", "是", 1], ["B", False, 1], ["C", 1, 1], ["D", "停机", 1]]
    assert read("unit_states", workbook(rows)).values("initial_on") == [True, False, True, False]
    rows = [["participant_id", "start_date", "end_date", "mwh", "slot"]]
    rows += [["P", "2024-11-01", "2024-11-30", 1, slot] for slot in (7, "08", "08:00-09:00", "峰")]
    assert read("substitutions", workbook(rows)).values("slot") == ["7", "8", "9", "peak"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"encoding": "klingon"}, "no known encoding"), ({"tables": {"ofers": {}}}, "did you mean offers")],
)
def test_a_wrong_setting_is_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        ReadingOptions(**settings)
