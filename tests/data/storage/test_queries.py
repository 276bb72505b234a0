"""A user's SQL reads, and DuckDB's own settings keep it from doing more."""

import pytest

from data import queries
from data.queries import user_query
from rules.errors import DayclearError
from tests.data.storage.deliveries import delivery


@pytest.fixture
def asked(market, store, tmp_path, monkeypatch):
    store.commit(delivery(5))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("a\n5\n")
    return lambda query, *params: user_query(market, query, params).to_pylist()


WRITING = [
    "with x as (copy (select 1) to 'new.csv') select * from x",
    "with x as (copy (select 1) to 'mine.csv') select * from x",
    "explain analyze copy (select 1) to 'new.csv'",
    "explain analyze export database 'new'",
    "explain analyze attach 'new.duckdb'",
    "from enable_logging(storage := 'file', storage_path := 'new.csv')",
    "explain analyze set enable_external_access = true",
]


@pytest.mark.parametrize("query", WRITING)
def test_duckdbs_settings_alone_keep_a_query_from_writing(asked, query, tmp_path, monkeypatch):
    monkeypatch.setattr(queries, "_copies", lambda _: False)
    before = set(tmp_path.iterdir())
    with pytest.raises(DayclearError):
        asked(query)
    assert set(tmp_path.iterdir()) == before and (tmp_path / "mine.csv").read_text() == "a\n5\n"


def test_a_file_that_may_be_read_cannot_be_written_in_place(asked, tmp_path):
    with pytest.raises(DayclearError, match="read-only"):
        asked("/* 甲 */ with x as (COPY(select '乙') TO 'mine.csv' (use_tmp_file false)) select * from x")
    assert (tmp_path / "mine.csv").read_text() == "a\n5\n"


def test_a_pivot_is_a_query_like_any_other(asked):
    assert asked("pivot system_prices on market using count(*) group by price") == [{"price": 5, "da": 24}]


@pytest.mark.parametrize("source", ["'mine.csv'", "read_csv('m*.csv')", "mine.csv"])
def test_a_users_own_file_can_still_be_joined(asked, source):
    assert asked(f"select count(*) as n from system_prices join {source} on price = a") == [{"n": 24}]


def test_words_in_text_are_no_statement_and_the_store_takes_writes_afterwards(asked, store):
    assert asked("select 'copy to' as copy from read_csv(?)", "mine.csv") == [{"copy": "copy to"}]
    store.commit(delivery(6))
    assert asked("select distinct price from system_prices") == [{"price": 6}]
