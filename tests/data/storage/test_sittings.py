"""A warehouse that is kept open gives way to others, and remembers nothing that they could have changed."""

import threading

import duckdb
import pytest

from data.storage import sittings
from data.storage.sittings import sitting, sitting_of
from data.tables.pricing import SYSTEM_PRICES
from rules.errors import Finding
from tests.data.storage.deliveries import DAY, STEP, delivery, open_at, prices
from tests.pipelines.operating import eventually


@pytest.fixture
def kind():
    return "duckdb"


def price(store):
    return store.read(SYSTEM_PRICES, DAY)[0]["price"].unique().item()


def test_what_is_remembered_is_what_the_file_holds(store):
    with sitting():
        store.commit(delivery(1))
        store.records()
        store.commit(delivery(2))
        rows, records = store.read(SYSTEM_PRICES, DAY), store.records()
    assert rows[0].equals(store.read(SYSTEM_PRICES, DAY)[0]) and rows[0].schema == SYSTEM_PRICES.schema
    assert (rows[1], records) == (store.read(SYSTEM_PRICES, DAY)[1], store.records())


def test_another_writer_gets_its_turn_and_is_seen(store, home):
    with sitting():
        first = store.commit(delivery(1))
        assert (price(store), store.records()[STEP, DAY]) == (1, first)
        other = threading.Thread(target=lambda: open_at(home, "duckdb").commit(delivery(2)))
        other.start()
        other.join()
        assert price(store) == 2 and store.records()[STEP, DAY].digests != first.digests


def test_after_a_pause_the_file_is_free_and_the_next_reading_keeps_it_again(store, monkeypatch):
    with sitting():
        with monkeypatch.context() as patch:
            patch.setattr(sittings, "_IDLE_SECONDS", 0)
            store.commit(delivery(1))
            eventually(lambda: not sitting_of(store.path).is_open, pause=0.01)
            with sitting_of(store.path).guard, duckdb.connect(store.path) as connection:
                connection.execute("delete from materializations")
        monkeypatch.setattr(sittings, "_IDLE_SECONDS", 600)
        assert store.records() == {} and sitting_of(store.path).is_open


def test_a_table_that_passes_to_another_step_leaves_its_old_record(store):
    with sitting():
        store.commit(delivery(1))
        store.records()
        store.commit(delivery(2, step="other"))
        assert list(store.records()) == [("other", DAY)]


@pytest.mark.parametrize("stored", [[], [0], [1], [2]])
def test_rows_are_replaced_whichever_days_were_there_before_or_are_written_first(store, stored):
    days, warned = [DAY.previous, DAY, DAY.next], [Finding("warning", "odd")]
    for number in stored:
        store.commit(delivery(1, days[number], findings=warned))
        store.note_failure(STEP, days[number], "run", "broken")
    with sitting():
        for number in (1, 2, 0, 2, 1):
            store.note_failure(STEP, days[number], "run", "broken")
            store.commit(delivery(2, days[number], findings=warned))
    assert prices(store) == [[(2, 72)], [(2, 72)]]
    logs = ("materializations", "input_findings", "failures")
    assert [store.query(f"from {log}").height for log in logs] == [6, 3, 0]


def test_rows_that_have_lost_their_record_are_still_replaced(store):
    store.commit(delivery(1))
    with duckdb.connect(store.path) as connection:
        connection.execute("delete from materializations")
    with sitting():
        store.commit(delivery(2))
    assert prices(store) == [[(2, 24)], [(2, 24)]]


def test_a_commit_that_fails_is_rolled_back_and_the_sitting_goes_on(store):
    def failing():
        yield delivery(2).tables[SYSTEM_PRICES][0]
        raise ValueError("cut short")

    with sitting():
        store.commit(delivery(1))
        with pytest.raises(ValueError, match="cut short"):
            store.commit(delivery(2, tables={SYSTEM_PRICES: failing()}))
        assert prices(store) == [[(1, 24)], [(1, 24)]]
        store.commit(delivery(3))
    assert price(store) == 3
