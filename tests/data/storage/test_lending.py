"""A borrowed warehouse answers as the lender's does."""

import multiprocessing
import threading
from contextlib import suppress

import pytest

from data.storage import lending
from data.storage.lending import Borrowed, Loan
from data.storage.sittings import sitting
from data.storage.warehouse import Warehouse
from data.tables.pricing import SETTLEMENT_PRICES, SYSTEM_PRICES
from rules.errors import PassingError
from tests.data.storage.deliveries import DAY, STEP, delivery, prices, rows


@pytest.fixture
def kind():
    return "duckdb"


@pytest.fixture
def asked():
    return []


@pytest.fixture
def borrowed(store, asked):
    ours, theirs = multiprocessing.Pipe()

    def lend():
        loan = Loan(store, ours)
        with sitting(), suppress(EOFError):
            while call := ours.recv():
                asked.append(call.method)
                loan.answer(call)

    (lender := threading.Thread(target=lend)).start()
    yield Borrowed(store, theirs)
    theirs.close()
    lender.join()


def test_what_is_written_through_the_lender_reads_the_same_at_both_ends(store, borrowed):
    record = borrowed.commit(delivery(1))
    borrowed.note_failure(STEP, DAY.next, "run", "broken")
    sql = "select message from failures where step = ?"
    answers = [
        (
            each.read(SYSTEM_PRICES, DAY)[0].rows(),
            each.digests(SYSTEM_PRICES, DAY),
            (each.records(), each.details(record), each.query(sql, [STEP]).rows(), each.rows(sql, [STEP])),
        )
        for each in (borrowed, store)
    ]
    assert answers[0] == answers[1]
    assert answers[0][0] == rows(SYSTEM_PRICES, 1).rows() and answers[0][2][3] == [("broken",)]


def test_records_follow_what_is_replaced_and_removed_by_anyone(store, borrowed):
    borrowed.commit(delivery(1))
    borrowed.commit(delivery(1, DAY.next))
    assert list(borrowed.records()) == [(STEP, DAY), (STEP, DAY.next)]
    replaced = borrowed.commit(delivery(2, DAY.next))
    assert borrowed.records()[STEP, DAY.next] == replaced
    taken_over = store.commit(delivery(3, step="other"))
    assert borrowed.records() == {("other", DAY): taken_over, (STEP, DAY.next): replaced}


@pytest.mark.parametrize(("most", "sent"), [(96, ["commit"]), (95, []), (30, [])])
def test_many_rows_are_written_by_the_borrower_itself_and_none_is_lost(store, borrowed, asked, monkeypatch, most, sent):
    monkeypatch.setattr(lending, "MOST_ROWS", most)
    tables = {table: iter([rows(table, 1), rows(table, 2)]) for table in (SYSTEM_PRICES, SETTLEMENT_PRICES)}
    borrowed.commit(delivery(1, tables=tables))
    assert (asked, prices(store)) == (sent, [[(1, 24), (2, 24)]] * 2)


def test_a_fault_of_the_lender_is_raised_in_the_borrower_which_can_try_again(borrowed, monkeypatch):
    def full(*_):
        raise PassingError("no space")

    with monkeypatch.context() as patch, pytest.raises(PassingError, match="no space"):
        patch.setattr(Warehouse, "commit", full)
        borrowed.commit(delivery(1))
    assert borrowed.commit(delivery(1)).row_count(SYSTEM_PRICES.name) == 24
