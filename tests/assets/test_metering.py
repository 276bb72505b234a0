from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from assets.framework.execution import CheckError
from assets.metering_trace import meter_sources
from rules.errors import InputError, WaitingError
from rules.metering.kernels.energy import Energy

HEADER = "meter_id,time,reading"


def readings(meter_id, start, points=range(97), step=1, minutes=15):
    return [(meter_id, f"{n * minutes // 60:02}:{n * minutes % 60:02}", start + n * step) for n in points]


def day(folder, number, rows, name="meter_readings.csv", header=HEADER):
    return folder.write(f"days/2024-11-{number:02}/{name}", header, rows)


def run(folder, first, last=None):
    return folder.run(f"2024-11-{first:02}", f"2024-11-{last or first:02}", "metering")


@pytest.fixture
def market(folder):
    folder.create("chongqing-2024", "2024-11-05")
    folder.write("registry/participants.csv", "participant_id,name,kind\nA,A,wholesale_user\nB,B,wholesale_user")
    return folder.write("registry/meters.csv", "meter_id,participant_id,multiplier\n002001,A,1000")


def test_a_day_waits_for_a_meter_file(market):
    with pytest.raises(WaitingError, match=r"meter_readings\.csv or .*meter_intervals\.csv"):
        run(market, 5)


def test_the_quarter_ending_0900_is_in_hour_9_and_2400_stays_in_its_month(market):
    rows = [(meter, time, 5 + (time >= "09:00") + (time == "24:00")) for meter, time, _ in readings("002001", 0)]
    run(day(market, 30, rows), 30)
    stored = market.sql("select date, hour, mwh from participant_energy where mwh > 0 order by hour")
    assert stored == [(date(2024, 11, 30), 9, 1), (date(2024, 11, 30), 24, 1)]
    assert market.sql("select count(*) from participant_energy") == [(24,)]


def test_a_pending_gap_makes_the_day_provisional_until_readings_arrive(market):
    run(day(market, 5, readings("002001", 100, range(95))), 5)
    state = "select distinct provisional from materializations"
    ((reason,),) = market.sql(state)
    assert "for meter 002001 supply the missing values or days/2024-11-06/meter_readings.csv" in reason
    assert "valid_to" in reason
    assert run(day(market, 6, readings("002001", 196, range(1, 97))), 5)
    assert market.sql(state) == [(None,)]
    assert market.sql("select kwh, method from meter_energy where period = 96") == [(1000, "interpolated")]


def test_a_file_of_another_meter_table_fails_a_pending_gap(market):
    market.write("registry/meters.csv", "meter_id,participant_id\n002001,A\nOTHER,B")
    run(day(market, 5, readings("002001", 100, range(95)) + readings("OTHER", 0)), 5)
    assert run(day(market, 6, [("OTHER", 1, 5)], "meter_intervals.csv", "meter_id,period,kwh"), 5)
    assert market.sql("select distinct provisional from materializations") == [(None,)]
    assert market.sql("select meter_id, status, unallocated_kwh from meter_faults") == [("002001", "failed", None)]


def test_a_later_reading_tells_what_a_failed_collection_left_unallocated(market):
    run(day(market, 30, readings("002001", 100, range(41))), 30)
    market.write("days/2024-12-01/meter_readings.csv", HEADER, readings("002001", 196, range(4, 97)))
    assert run(market, 30)
    assert market.sql("select status, kwh, unallocated_kwh from meter_faults") == [("failed", 40_000, 56_000)]


def test_a_new_day_leaves_alone_the_failures_that_it_cannot_change(market):
    rows = [("NEVER", "A", None), ("INTERVALS", "A", None), ("LEFT", "A", "2024-11-05"), ("SOUND", "A", None)]
    market.write("registry/meters.csv", "meter_id,participant_id,valid_to", rows)
    day(market, 4, readings("SOUND", 4))
    day(market, 5, [("INTERVALS", 1, 5)], "meter_intervals.csv", "meter_id,period,kwh")
    day(market, 5, readings("LEFT", 100, range(90)) + readings("SOUND", 100))
    run(day(market, 6, readings("SOUND", 196)), 5)
    assert market.sql("select status, count(*) from meter_faults group by 1") == [("failed", 3)]
    day(market, 7, [("INTERVALS", 1, 5)], "meter_intervals.csv", "meter_id,period,kwh")
    assert not run(day(market, 7, readings("SOUND", 292) + readings("NEVER", 1)), 5)


def test_a_row_that_continues_an_ended_meter_makes_its_gap_pending_again(market):
    header, first = "meter_id,participant_id,valid_from,valid_to", ("002001", "A", None, "2024-11-05")
    market.write("registry/meters.csv", header, [first])
    run(day(market, 5, readings("002001", 100, range(95))), 5)
    assert market.sql("select status from meter_faults") == [("failed",)]
    assert run(market.write("registry/meters.csv", header, [first, ("002001", "B", "2024-11-06", None)]), 5)
    assert market.sql("select status from meter_faults") == [("pending",)]


def test_only_a_neighbour_that_was_needed_makes_a_day_stale(market):
    day(market, 4, readings("002001", 4))
    run(day(market, 5, readings("002001", 100, range(1, 97))), 5)
    assert market.sql("select sum(kwh) from meter_energy") == [(96_000,)]
    day(market, 3, readings("002001", 4, step=0))
    assert not run(day(market, 6, readings("002001", 196)), 5)
    assert run(market.edit("days/2024-11-04/meter_readings.csv", "24:00,100", "24:00,100.5"), 5)
    assert market.sql("select sum(kwh) from meter_energy") == [(95_500,)]


def test_the_order_of_days_does_not_matter(folder, tmp_path):
    other = type(folder)(tmp_path / "other").copy_case("metering")
    run(folder.copy_case("metering"), 5, 6)
    run(other, 6)
    run(other, 5)
    digests = "select asset, partition_key, digest from materializations order by all"
    assert folder.sql(digests) == other.sql(digests)


def test_288_values_of_a_96_point_meter_are_used_by_time(market):
    run(day(market, 5, readings("002001", 100, range(289), minutes=5)), 5)
    assert market.sql("select distinct kwh from meter_energy") == [(3000,)]
    ((row, message),) = market.sql("select row, message from input_findings")
    assert row == 3
    assert "not used (192 of them" in message


def test_rows_delivered_twice_count_once(market):
    day(market, 5, readings("002001", 100), "meter_readings/a.csv")
    run(day(market, 5, readings("002001", 100, range(10)) * 2, "meter_readings/b.csv"), 5)
    assert market.sql("select sum(kwh) from meter_energy") == [(96_000,)]
    assert market.sql("select file from input_findings where message like '20 values%'") == [
        ("days/2024-11-05/meter_readings/b.csv",)
    ]


def test_conflicting_rows_are_refused_with_both_places(market):
    day(market, 5, readings("002001", 100), "meter_readings/a.csv")
    day(market, 5, [("002001", "00:30", 103)], "meter_readings/b.csv")
    with pytest.raises(InputError, match=r"b\.csv, row 2.*002001 at 00:30 is 103 here, but 102 in .*a\.csv, row 4"):
        run(market, 5)


def test_conflicting_rows_of_one_file_are_refused(market):
    with pytest.raises(InputError, match=r"row 99.*is 103 here, but 102 in .*row 4"):
        run(day(market, 5, [*readings("002001", 100), ("002001", "00:30", 103)]), 5)


def test_a_0000_that_is_not_the_day_befores_2400_is_refused(market):
    day(market, 4, readings("002001", 4))
    with pytest.raises(InputError, match=r"11-05/meter_readings\.csv, row 2.*101 here, but 100 in .*11-04.*row 98"):
        run(day(market, 5, readings("002001", 101)), 5)


def test_an_unknown_meter_is_refused_with_the_likely_match(market):
    with pytest.raises(InputError, match=r"row 2, column meter_id: .*2001.*002001"):
        run(day(market, 5, readings("2001", 100)), 5)


def test_a_multiplier_in_the_file_must_be_the_registrys(market):
    rows = [(*row, 1000) for row in readings("002001", 100)]
    run(day(market, 5, rows, header=f"{HEADER},multiplier"), 5)
    with pytest.raises(InputError, match=r"row 4, column multiplier: .*multiplier 100 here, but 1000 in the registry"):
        run(market.edit("days/2024-11-05/meter_readings.csv", "102,1000", "102,100"), 5)


def test_a_meter_that_starts_or_changes_owner_is_joined_by_validity_dates(market):
    rows = [("002001", "A", None, "2024-11-05"), ("002001", "B", "2024-11-06", None), ("NEW", "A", "2024-11-06", None)]
    market.write("registry/meters.csv", "meter_id,participant_id,valid_from,valid_to", rows)
    day(market, 5, [*readings("002001", 100, step=250), ("NEW", "24:00", 7)])
    day(market, 6, readings("002001", 24_100, step=250) + readings("NEW", 7, range(1, 97), step=500))
    run(market, 5, 6)
    totals = market.sql("select day(date), participant_id, sum(mwh) from participant_energy group by all order by all")
    assert totals == [(5, "A", 24), (6, "A", 48), (6, "B", 24)]


def test_readings_of_a_meter_outside_its_dates_are_refused(market):
    market.write("registry/meters.csv", "meter_id,participant_id,valid_from\n002001,A,2024-11-06")
    with pytest.raises(InputError, match="002001"):
        run(day(market, 5, readings("002001", 100)), 5)


def test_a_day_with_frozen_readings_alone_is_metered(market):
    header = "meter_id,sharp,peak,flat,valley"
    day(market, 4, [("002001", 0, 10, 10, 10)], "frozen_readings.csv", header)
    run(day(market, 5, [("002001", 0, 34, 26, 18)], "frozen_readings.csv", header), 5)
    assert market.sql("select sum(mwh), sum(fitted_mwh) from participant_energy") == [(48, 48)]


def test_a_unit_gets_the_energy_of_its_meters(folder):
    run(folder.copy_case("settlement-day"), 29)
    given = pl.read_csv(folder.root / "days/2024-11-29/meter_intervals.csv").filter(meter_id="M-GEN1")
    first_hour = folder.sql("select participant_id, mwh * 1000 from unit_energy where unit_id = 'GEN1-1' and hour = 1")
    assert first_hour == [("GEN1", given.filter(pl.col("period") <= 4)["kwh"].sum())]


@pytest.fixture
def storage_plant(market):
    market.write("registry/participants.csv", "participant_id,name,kind\nES,ES,storage")
    return market.write("registry/meters.csv", "meter_id,participant_id,direction\nOUT,ES,\nIN,ES,反向")


def test_a_reverse_meter_counts_against_its_participant(storage_plant):
    rows = readings("OUT", 100, step=100) + readings("IN", 100, step=Decimal("250.125"))
    run(day(storage_plant, 5, rows), 5)
    hours = storage_plant.sql("select mwh from participant_energy order by hour")
    assert hours == [(Decimal("-0.601"),), (Decimal("-0.600"),)] * 12
    assert storage_plant.sql("select min(kwh) from meter_energy") == [(100,)]
    sources = meter_sources(storage_plant.market, date(2024, 11, 5), "ES", 1)
    assert [(each.meter_id, each.kwh) for each in sources] == [("IN", Decimal("-1000.5")), ("OUT", 400)]


def test_a_storage_plants_negative_energy_is_refused_not_fitted_away(storage_plant):
    day(storage_plant, 5, [("OUT", 1, 5), ("OUT", 2, -5)], "meter_intervals.csv", "meter_id,period,kwh")
    with pytest.raises(InputError, match=r"row 3, column kwh: .*direction = reverse"):
        run(storage_plant, 5)


def test_a_generators_negative_energy_has_a_finding_and_is_traced_as_zero(market):
    market.write("registry/participants.csv", "participant_id,name,kind\nA,A,generator")
    rows = [("002001", period, -5 if period == 3 else 8) for period in range(1, 97) if period != 2]
    run(day(market, 5, rows, "meter_intervals.csv", "meter_id,period,kwh"), 5)
    assert market.sql("select row from input_findings where message like '%002001%zero output'") == [(3,)]
    (source,) = meter_sources(market.market, date(2024, 11, 5), "A", 1)
    assert [period.kwh for period in source.periods] == [8, 4, 0, 8]
    assert [value.row for value in source.periods[1].inputs] == [2, 3]
    assert source.periods[2].inputs[0].label.endswith("counts as zero output")


def test_hours_that_are_each_rounded_alone_fail_the_check(market, monkeypatch):
    monkeypatch.setattr("rules.metering.results._in_mwh", lambda hourly: (hourly + 5000) // 10_000)
    with pytest.raises(CheckError, match=r"meters have 9\.6000 kWh, but the participants have 0"):
        run(day(market, 5, readings("002001", 100, step=Decimal("0.0001"))), 5)


def test_lost_energy_fails_the_check_and_nothing_is_stored(market, monkeypatch):
    put = Energy.put
    monkeypatch.setattr(Energy, "put", lambda self, meters, kwh, *rest: put(self, meters, kwh - 1, *rest))
    with pytest.raises(CheckError, match=r"energy_conserved.*advanced by 96000\.0000 kWh, but 95999\.9904"):
        run(day(market, 5, readings("002001", 100)), 5)
    assert market.sql("select count(*) from meter_energy") == [(0,)]


def test_an_hour_is_traced_to_its_rows_even_after_the_files_change(folder):
    run(folder.copy_case("metering"), 5)
    lines = (folder.root / "days/2024-11-05/meter_readings.csv").read_text().splitlines()
    (folder.root / "days/2024-11-05/meter_readings.csv").unlink()
    sources = {each.meter_id: each for each in meter_sources(folder.market, date(2024, 11, 5), "USER", 3)}
    ((mwh,),) = folder.sql("select mwh from participant_energy where participant_id = 'USER' and hour = 3")
    assert abs(sum(each.kwh for each in sources.values()) - mwh * 1000) < 1
    assert sources["sub-ratio"].kwh == Decimal("-0.12") * sources["000123"].kwh
    spike = sources["spike"].periods[0]
    assert [lines[value.row - 1] for value in spike.inputs] == [
        "spike,02:15,6519.38",
        "spike,02:00,5619.21",
        "spike,02:30,5619.5",
    ]
    lost = sources["hourly-48"].periods[0]
    assert [value.file[5:15] for value in lost.inputs] == ["2024-11-04", "2024-11-07"]
    assert len(sources["day-frozen"].periods[0].inputs) == 8


def test_a_sub_meter_with_readings_is_traced_to_them_from_both_participants(market):
    market.write("registry/meters.csv", "meter_id,participant_id,parent_meter_id\nMAIN,A,\nSUB,B,MAIN")
    run(day(market, 5, readings("MAIN", 100, step=1000) + readings("SUB", 100, step=250)), 5)
    assert market.sql("select mwh from participant_energy where hour = 1 order by participant_id") == [(3,), (1,)]
    for who, kwh in (("A", -1000), ("B", 1000)):
        sub = meter_sources(market.market, date(2024, 11, 5), who, 1)[-1]
        assert (sub.kwh, [value.row for value in sub.periods[0].inputs]) == (kwh, [99, 100])
        assert "实抄" in sub.note


def test_long_work_says_how_it_is_going(market, monkeypatch, caplog):
    monkeypatch.setattr("assets.gathering.progress.QUIET_SECONDS", 0)
    with caplog.at_level("INFO", "dayclear"):
        run(day(market, 5, readings("002001", 100)), 5)
    for message in ("read 97 rows of meter_readings", "fitted 1 meters", "stored 96 periods"):
        assert message in caplog.text


def test_a_filled_interval_is_traced_to_those_on_either_side(market):
    rows = [("002001", period, period) for period in range(1, 97) if period != 2]
    run(day(market, 5, rows, "meter_intervals.csv", "meter_id,period,kwh"), 5)
    (source,) = meter_sources(market.market, date(2024, 11, 5), "A", 1)
    assert [[value.row for value in period.inputs] for period in source.periods] == [[2], [2, 3], [3], [4]]
