"""Real kills, a real limit on file size and real second processes, against both stores."""

import itertools
import multiprocessing
import random
import resource
import signal
import sys
import threading
import time

import duckdb
import pytest

from data.tables.pricing import SETTLEMENT_PRICES, SYSTEM_PRICES
from rules.errors import PassingError
from tests.data.storage.deliveries import DAY, STEP, delivery, open_at, prices, rows
from tests.pipelines.operating import forking, started

HOLDER = (
    "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == 'True'); print(flush=True); input()"
)


def write_for_ever(home, kind, begun):
    store = open_at(home, kind)
    for price in itertools.count(1):
        given = delivery(price)
        begun.send(price)
        store.commit(given)


def write_within(home, kind, limit):
    store, given = open_at(home, kind), big_delivery()
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    try:
        store.commit(given)
    except PassingError:
        sys.exit(3)


def big_delivery():
    return delivery(2, tables={table: [rows(table, 2, count=5000)] for table in (SYSTEM_PRICES, SETTLEMENT_PRICES)})


def whole_price(store):
    """The one price that both tables and the record agree on; None if nothing is stored."""
    system, settlement = prices(store)
    assert system == settlement and len(system) <= 1
    for table in (SYSTEM_PRICES, SETTLEMENT_PRICES):
        store.read(table, DAY)
    records = store.records()
    assert [store.details(record)["figures"]["price"] for record in records.values()] == [f"{p:.0f}" for p, _ in system]
    return system[0][0] if system else None


@pytest.mark.services
def test_a_kill_at_any_moment_leaves_one_whole_delivery(home, kind, store):
    chance = random.Random(1)
    for commits in [0] * 4 + [1] * 12:
        ours, theirs = multiprocessing.Pipe()
        writer = forking().Process(target=write_for_ever, args=(home, kind, theirs))
        writer.start()
        theirs.close()
        for _ in range(commits + 1):
            begun = ours.recv()
        time.sleep(chance.uniform(0, 0.1))
        writer.kill()
        writer.join()
        if commits:
            assert whole_price(store) >= begun - 1
    store.commit(delivery(7))
    assert prices(store) == [[(7, 24)]] * 2
    if kind == "parquet":
        assert len(list(store.path.rglob("*.parquet"))) == 3


@pytest.mark.services
@pytest.mark.parametrize("had_rows", [False, True])
def test_a_full_disk_leaves_the_old_rows_or_the_new(home, kind, had_rows):
    stored = []
    for limit in (0, 1_000, 8_000, 60_000, 600_000):
        place = home / str(limit)
        if had_rows:
            open_at(place, kind).commit(delivery(1))
        writer = forking().Process(target=write_within, args=(place, kind, limit))
        writer.start()
        writer.join()
        store = open_at(place, kind)
        assert whole_price(store) == {0: 2, 3: 1 if had_rows else None}[writer.exitcode]
        stored.append(writer.exitcode == 0)
        store.commit(delivery(3))
        assert whole_price(store) == 3
    assert (stored[0], stored[-1]) == (False, True)


def test_readers_never_see_half_of_what_two_writers_are_doing(home, kind, store):
    ours, theirs = multiprocessing.Pipe()
    writers = [forking().Process(target=write_for_ever, args=(home, kind, theirs)) for _ in range(2)]
    for writer in writers:
        writer.start()
    try:
        seen = set()
        while len(seen) < 5:
            assert all(writer.is_alive() for writer in writers)
            system, settlement = prices(store)
            assert system == settlement and [count for _, count in system] in ([], [24])
            seen.update(system)
            ours.poll(0.02) and ours.recv()
    finally:
        for writer in writers:
            writer.kill()
            writer.join()
    assert list(store.records()) == [(STEP, DAY)]


@pytest.mark.parametrize("read_only", [False, True])
def test_another_program_holding_the_warehouse_is_named(home, read_only):
    store = open_at(home, "duckdb", lock_wait_seconds=0.3)
    store.commit(delivery(1))
    with started(sys.executable, "-c", HOLDER, store.path, read_only, stdin=-1) as holder:
        holder.stdout.readline()
        with pytest.raises(PassingError, match=rf"held open by .*python.* \(PID {holder.pid}\); close it there"):
            store.commit(delivery(2))
    assert whole_price(store) == 1


def test_a_write_waits_for_the_warehouse_to_be_let_go(home):
    store = open_at(home, "duckdb")
    store.commit(delivery(1))
    threading.Timer(0.3, duckdb.connect(store.path).close).start()
    store.commit(delivery(2))
    assert whole_price(store) == 2


def test_ctrl_c_during_a_query_is_an_interruption_and_not_a_fault(store):
    with pytest.raises(KeyboardInterrupt), store.connect() as connection:
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        for _ in range(500):
            connection.execute("select sum(hash(i)) from range(5_000_000) as numbers(i)").fetchall()
    assert store.records() == {}
