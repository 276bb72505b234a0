"""A day's metering neither reads nor goes stale with the days that have nothing for it."""

import shutil
from datetime import date

import pytest

from assets.framework.execution import compute_in
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from assets.framework.recorded import RecordedScope
from assets.metering import meter_energy
from assets.metering_trace import meter_sources
from data import extracts
from data.digest import digest_of
from data.partitions import Partition
from rules.errors import InputError
from tests.assets.test_metering import day, readings, run

LAST_GOOD = "select distinct fitted_reading, good_before::text from fitted_readings where day(date) = ?"


def sound(number):
    return readings("SOUND", 96 * number)


@pytest.fixture
def market(folder):
    """The meter DEAD is last read at 10:00 on the 5th, as 140. Days 5 to 7 are metered as they come."""
    folder.create("chongqing-2024", "2024-11-05")
    folder.write("registry/participants.csv", "participant_id,name,kind\nA,A,wholesale_user")
    folder.write("registry/meters.csv", "meter_id,participant_id\nDEAD,A\nSOUND,A")
    for number in (5, 6, 7):
        run(day(folder, number, sound(number) + readings("DEAD", 100, range(41 * (number == 5)))), number)
    return folder


def on(number):
    return Partition.day(date(2024, 11, number))


def why_stale(market, number):
    return Freshness(Graph(market.market)).why_stale(Task(meter_energy, on(number)))


def test_a_new_day_reads_only_its_own_files(market, monkeypatch):
    read, original = [], extracts.read_batches
    monkeypatch.setattr(extracts, "read_batches", lambda *given: read.extend(given[1]) or original(*given))
    run(day(market, 8, sound(8)), 8)
    assert (read, market.sql(LAST_GOOD, 8)) == ([], [(140, "2024-11-05 10:00:00")])


@pytest.mark.parametrize("blank", [[], [("DEAD", "00:15", None)]])
def test_a_day_without_a_value_of_a_dead_meter_makes_none_stale(market, blank):
    assert not run(day(market, 8, sound(8) + blank), 5, 7)


def test_its_return_tells_each_day_of_the_gap_what_was_unallocated(market):
    day(market, 9, sound(9) + readings("DEAD", 484))
    assert why_stale(market, 6) == "meter_readings of 2024-11-09 has values of meter DEAD"
    run(market, 5, 7)
    assert market.sql("select unallocated_kwh from meter_faults order by date") == [(56,), (96,), (96,)]
    assert not run(day(market, 8, sound(8)), 5, 7)
    (dead, _) = meter_sources(market.market, date(2024, 11, 6), "A", 1)
    assert [value.value for value in dead.periods[0].inputs] == [140, 484]


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("frozen_readings", "meter_id,sharp,peak,flat,valley", ("DEAD", 0, 1, 1, 1)),
        ("meter_replacements", "meter_id,time,old_reading,new_reading", ("DEAD", "12:00", 400, 0)),
    ],
)
def test_so_may_a_frozen_reading_or_a_replacement(market, name, header, row):
    assert name in why_stale(day(market, 8, [row], f"{name}.csv", header), 6)


@pytest.mark.parametrize(("folder_name", "is_stale"), [("2025-01-06", True), ("2025-01-07", False)])
def test_a_return_counts_for_62_days(market, folder_name, is_stale):
    market.write(f"days/{folder_name}/meter_readings.csv", "meter_id,time,reading", readings("DEAD", 9000))
    assert bool(why_stale(market, 5)) == is_stale


def test_a_later_file_that_cannot_be_read_is_not_taken_for_silence(market):
    with pytest.raises(InputError, match=r"2024-11-08.*row 2"):
        run(day(market, 8, [("DEAD", "00:15", "four")]), 6)


def test_an_extract_does_not_outlive_its_file(market):
    run(market.edit("days/2024-11-05/meter_readings.csv", "DEAD,10:00,140", "DEAD,10:00,141"), 7)
    assert market.sql(LAST_GOOD, 7) == [(141, "2024-11-05 10:00:00")]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:40] + data[:39:-1]])
def test_damaged_extracts_are_made_again(market, damage):
    files = list(market.root.glob(".dayclear/extracts/*/*"))
    assert files
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    run(day(market, 8, sound(8)), 8)
    assert market.sql(LAST_GOOD, 8) == [(140, "2024-11-05 10:00:00")]


@pytest.mark.parametrize("returns", [False, True])
def test_a_day_is_replayed_from_its_kept_files_alone(market, returns):
    run(day(market, 9, sound(9) + readings("DEAD", 484) * returns), 6)
    for lost in ("days", ".dayclear/extracts"):
        shutil.rmtree(market.root / lost)
    record = market.market.store.records()["meter_energy", on(6)]
    tables = compute_in(RecordedScope(market.market, record), "replay").tables
    assert {table.name: digest_of(batches) for table, batches in tables.items()} == record.digests
