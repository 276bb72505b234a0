"""A day's metering neither reads nor goes stale with the days that have nothing for it."""

import random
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


def test_so_does_a_replacement(market):
    header = "meter_id,time,old_reading,new_reading"
    assert "meter_replacements" in why_stale(
        day(market, 8, [("DEAD", "12:00", 400, 0)], "meter_replacements.csv", header), 6
    )


def test_and_so_do_two_frozen_readings_but_not_one(market):
    header = "meter_id,sharp,peak,flat,valley"
    assert why_stale(day(market, 8, [("DEAD", 0, 100, 100, 300)], "frozen_readings.csv", header), 6) is None
    assert "frozen" in why_stale(day(market, 9, [("DEAD", 0, 132, 132, 332)], "frozen_readings.csv", header), 6)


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
    run(day(market, 9, sound(9) + readings("DEAD", 484) * returns), 7)
    for lost in ("days", ".dayclear/extracts"):
        shutil.rmtree(market.root / lost)
    record = market.market.store.records()["meter_energy", on(7)]
    tables = compute_in(RecordedScope(market.market, record), "replay").tables
    assert {table.name: digest_of(batches) for table, batches in tables.items()} == record.digests


def spiky(meter_id, start, last_step):
    """Steps of 1, but for the day's last."""
    return [*readings(meter_id, start, range(96)), (meter_id, "24:00", start + 95 + last_step)]


@pytest.fixture
def unsure(folder):
    """Neither midnight of the 5th is firm: UP ends with a step of 30, and BACK steps back at noon."""
    folder.create("chongqing-2024", "2024-11-05")
    folder.write("registry/participants.csv", "participant_id,name,kind\nA,A,wholesale_user\nB,B,wholesale_user")
    registry = "meter_id,participant_id,parent_meter_id,ratio\nUP,A,,\nBACK,A,,\nSHARE,B,UP,0.5"
    back = [(meter, time, value - 5 * (time == "12:00")) for meter, time, value in readings("BACK", 100)]
    run(day(folder.write("registry/meters.csv", registry), 5, spiky("UP", 100, 30) + back), 5)
    return folder


def next_day(market, up=225, back=196):
    return day(market, 6, readings("UP", up, range(1, 97)) + readings("BACK", back, range(1, 97)))


def test_a_new_day_that_confirms_the_midnights_leaves_the_day_before_alone(unsure):
    assert why_stale(next_day(unsure), 5) is None
    assert [task.partition for task in run(unsure, 5, 6)] == [on(6)]


def test_one_that_shows_a_midnight_to_be_a_spike_makes_it_stale_and_names_that_meter(unsure):
    # 195 at 23:45 and 197 at 00:15, so 225 at 24:00 cannot be right.
    assert why_stale(next_day(unsure, up=196), 5) == "meter_readings of 2024-11-06 has values of meter UP"
    run(unsure, 5)
    assert unsure.sql("select kwh from meter_energy where meter_id = 'UP' and period = 96") == [(1,)]


@pytest.mark.parametrize(("first", "then"), [(225, 196), (196, 225)])
def test_a_recheck_does_not_outlive_the_later_file(unsure, first, then):
    assert bool(why_stale(next_day(unsure, first), 5)) == (first == 196)
    assert bool(why_stale(next_day(unsure, then), 5)) == (then == 196)
    shutil.rmtree(unsure.root / "days/2024-11-06")
    assert why_stale(unsure, 5) is None


def test_a_recheck_is_made_once_and_again_only_if_it_is_lost(unsure, monkeypatch):
    made, recheck = [], meter_energy.rechecks
    monkeypatch.setattr(meter_energy, "rechecks", lambda scope, ids: made.append(set(ids)) or recheck(scope, ids))
    next_day(unsure)
    assert (why_stale(unsure, 5), why_stale(unsure, 5), made) == (None, None, [{"UP", "BACK"}])
    for lost in ("rechecks", "extracts"):
        shutil.rmtree(unsure.root / ".dayclear" / lost)
    assert (why_stale(unsure, 5), len(made)) == (None, 2)


def test_two_values_for_one_midnight_are_refused_on_the_earlier_day_too(unsure):
    day(unsure, 6, readings("UP", 226) + readings("BACK", 196))
    with pytest.raises(InputError, match="the reading of meter UP at 00:00 is 226 here, but 225"):
        run(unsure, 5)


def test_a_register_that_sends_zeros_makes_its_gap_stale_only_when_it_is_back(market):
    zeros = readings("DEAD", 0, range(1, 97), step=0)
    for number in (8, 9):
        assert [task.partition for task in run(day(market, number, sound(number) + zeros), 5, number)] == [on(number)]
    day(market, 10, sound(10) + readings("DEAD", 580, range(1, 97)))
    assert all(why_stale(market, number) for number in range(5, 10))


@pytest.mark.parametrize("seed", range(3))
def test_days_metered_as_they_come_equal_a_backfill_and_only_changed_days_turn_stale(folder, seed):
    chance, ids, days = random.Random(seed), ["M1", "M2", "M3"], range(5, 9)
    folder.create("chongqing-2024", "2024-11-05")
    folder.write("registry/participants.csv", "participant_id,name,kind\nA,A,wholesale_user")
    folder.write("registry/meters.csv", "meter_id,participant_id", [(each, "A") for each in ids])
    faults = [lambda value: None, lambda value: 0, lambda value: value + 30, lambda value: value - 3]

    def faulty(meter_id, number):
        fault, first = chance.choice(faults), chance.choice([30, 60, 96, 97])
        rows = readings(meter_id, 96 * number, range(number > 5, 97))
        last = chance.choice([first + 1, 97, 97])
        return [(*row[:2], fault(row[2]) if first <= row[2] - 96 * number < last else row[2]) for row in rows]

    def results():
        records = folder.market.store.records().values()
        return {record.partition: (record.digests, record.provisional) for record in records}

    for number in days:
        before = results()
        again = {
            task.partition for task in run(day(folder, number, [r for m in ids for r in faulty(m, number)]), 5, number)
        }
        after = results()
        assert again == {each for each in after if after[each] != before.get(each)}
    shutil.rmtree(folder.root / ".dayclear")
    run(folder, 5, days[-1])
    assert results() == after
