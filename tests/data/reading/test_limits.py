from pathlib import Path

import pytest

from data.catalog import input_tables
from data.declaration import LIMITS_BY_UNIT
from data.reading.form import is_numeric


def test_every_numeric_input_has_a_limit_that_its_type_holds_and_the_manual_states():
    columns = [column for table in input_tables().values() for column in table.columns if is_numeric(column)]
    assert [column.name for column in columns if column.limit + 1 >= 10 ** (18 - column.scale)] == []
    rows = (Path(__file__).parents[3] / "docs/plausibility.md").read_text(encoding="utf-8").splitlines()
    for unit, limit in LIMITS_BY_UNIT.items():
        assert any((unit or "without a unit") in row and row.endswith(f"| {limit:,} |") for row in rows), unit


@pytest.mark.parametrize(
    ("header", "value"), [("mwh", "1000000000.001"), ("mwh", "1e12"), ("mwh", "1e300"), ("电量(亿kWh)", "10001")]
)
def test_a_number_beyond_its_limit_is_refused(read, header, value):
    error = read("bulk_resale", f"participant_id,{header}\nU,{value}\n").error
    assert f"row 2, column {header}: '{value}' is beyond the limit of 1,000,000,000 MWh" in error


def test_the_limit_holds_in_both_directions_and_includes_itself(read):
    assert read("pool_rates", "item,rate\na,100000\nb,-100000\n").values("rate") == [100_000, -100_000]
    assert "beyond the limit" in read("pool_rates", "item,rate\na,-100000.001\n").error


def test_one_meters_error_code_or_one_absurd_offer_does_not_refuse_everyones_file(read):
    assert read("meter_intervals", "meter_id,period,kwh\nM,1,9999999999999\n").values("kwh") == [9_999_999_999_999]
    assert read("offers", "unit_id,segment,from_mw,to_mw,price\nG,1,0,10,999999\n").values("price") == [999_999]
