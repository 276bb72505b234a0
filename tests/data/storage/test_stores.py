"""One suite for both stores."""

from dataclasses import replace
from decimal import Decimal

import duckdb
import polars as pl
import pytest

from data.inputs_as_read import readable_inputs
from data.partitions import Partition
from data.queries import user_query
from data.storage import schema
from data.tables.pricing import SETTLEMENT_PRICES, SYSTEM_PRICES
from rules.errors import DayclearError, Finding
from tests.data.storage.deliveries import DAY, STEP, delivery, open_at, prices, rows


def test_rows_and_their_record_come_back_exactly(store):
    given = delivery("68212208.015")
    record = store.commit(given)
    found, digest = store.read(SYSTEM_PRICES, DAY)
    assert found.equals(given.tables[SYSTEM_PRICES][0])
    assert digest == record.digests["system_prices"]
    assert store.records() == {(STEP, DAY): replace(given.record, digests=record.digests)}
    assert store.details(record)["figures"] == {"price": "68212208.015"}
    assert store.query("select sum(price) from system_prices").item() == Decimal("1637092992.360")


def test_a_partition_never_written_has_no_rows_and_no_digest(store):
    found, digest = store.read(SYSTEM_PRICES, DAY)
    assert (found.height, found.schema, digest) == (0, SYSTEM_PRICES.schema, None)


def test_every_table_has_its_declared_types_even_when_empty(store):
    store.commit(delivery(1))
    with store.connect() as connection:
        for table in schema.stored_tables():
            types = [str(kind) for kind in connection.table(table.name).types]
            assert types == [column.sql_type.replace(" ", "") for column in table.all_columns]


def test_a_day_run_again_replaces_its_rows_and_leaves_other_days(store):
    for given in (delivery(1), delivery(2, DAY.next), delivery(3)):
        store.commit(given)
    assert prices(store) == [[(2, 24), (3, 24)]] * 2


def test_a_table_that_comes_out_empty_loses_its_old_rows(store):
    store.commit(delivery(1))
    store.commit(delivery(0, tables={SYSTEM_PRICES: [SYSTEM_PRICES.empty()], SETTLEMENT_PRICES: []}))
    assert prices(store) == [[], []]
    assert store.read(SYSTEM_PRICES, DAY)[1] is not None


def test_a_fault_in_the_last_batch_leaves_all_the_old_rows(store):
    def batches():
        yield rows(SETTLEMENT_PRICES, 2)
        raise DayclearError("bad batch")

    before = store.commit(delivery(1))
    with pytest.raises(DayclearError, match="bad batch"):
        store.commit(delivery(2, tables={SYSTEM_PRICES: [rows(SYSTEM_PRICES, 2)], SETTLEMENT_PRICES: batches()}))
    assert prices(store) == [[(1, 24)]] * 2
    assert store.records() == {(STEP, DAY): before}


def test_columns_are_stored_by_name_and_categories_as_text(store):
    given = rows(SYSTEM_PRICES, 7)
    shuffled = given.select(reversed(given.columns)).cast({"market": pl.Enum(["rt", "da"])})
    store.commit(delivery(7, tables={SYSTEM_PRICES: [shuffled.head(5), shuffled.tail(-5)]}))
    assert store.read(SYSTEM_PRICES, DAY)[0].equals(given)


def test_findings_and_failures_are_replaced_step_by_step(store):
    other = delivery(1, step="other", findings=[Finding("info", "kept")], tables={SETTLEMENT_PRICES: []})
    store.commit(other)
    own = {SYSTEM_PRICES: [rows(SYSTEM_PRICES, 1)]}
    store.commit(delivery(1, findings=[Finding("warning", "old")], tables=own))
    for step, message in [(STEP, "first"), (STEP, "second"), ("other", "stays")]:
        store.note_failure(step, DAY, "run", message)
    assert sorted(store.query("select message from failures")["message"]) == ["second", "stays"]
    assert prices(store)[0] == [(1, 24)]
    store.commit(delivery(1, findings=[Finding("warning", "new")], tables=own))
    assert sorted(store.query("select message from input_findings")["message"]) == ["kept", "new"]
    assert store.query("select message from failures").rows() == [("stays",)]


def test_a_table_taken_over_by_another_step_has_one_record(store):
    store.commit(delivery(1))
    store.commit(delivery(2, step="other", tables={SETTLEMENT_PRICES: [rows(SETTLEMENT_PRICES, 2)]}))
    assert store.read(SETTLEMENT_PRICES, DAY)[0]["price"].unique().to_list() == [2]
    assert list(store.records()[STEP, DAY].digests) == ["system_prices"]


def test_records_since_a_day_begin_with_its_month(store):
    days = [Partition.parse(key) for key in ("2024-10-31", "2024-11-01", "2024-12-01")]
    for day in days:
        store.commit(delivery(1, day))
    assert sorted(day for _, day in store.records(since=DAY.first)) == days[1:]


def test_altered_rows_are_refused(store, kind):
    store.commit(delivery(1))
    if kind == "duckdb":
        with duckdb.connect(store.path) as connection:
            connection.execute("update system_prices set price = 1.001 where period = 7")
    else:
        [path] = store.path.rglob("system_prices.*.parquet")
        pl.concat([rows(SYSTEM_PRICES, "1.001").head(1), rows(SYSTEM_PRICES, 1).tail(-1)]).write_parquet(path)
    with pytest.raises(DayclearError, match="system_prices of 2024-11-05 is not what was written"):
        store.read(SYSTEM_PRICES, DAY)
    now, written = store.digests(SYSTEM_PRICES, DAY)
    assert now != written
    store.commit(delivery(1))
    assert store.read(SYSTEM_PRICES, DAY)[1] == written


def test_a_damaged_file_is_a_message(store, kind):
    store.commit(delivery(1))
    [path] = [store.path] if kind == "duckdb" else store.path.rglob("system_prices.*.parquet")
    path.write_bytes(b"not a table" * 1000)
    with pytest.raises(DayclearError, match=r"cannot be (opened|read)"):
        store.read(SYSTEM_PRICES, DAY)


def test_a_store_of_an_older_release_gains_new_tables_and_columns(store, monkeypatch):
    older = replace(SYSTEM_PRICES, columns=tuple(c for c in SYSTEM_PRICES.columns if c.name != "mwh"))
    current = schema.stored_tables()
    with monkeypatch.context() as release:
        tables = [older if table is SYSTEM_PRICES else table for table in current if table is not SETTLEMENT_PRICES]
        release.setattr(schema, "stored_tables", lambda: tables)
        release.setattr(schema, "layout_hash", lambda: "older")
        store.commit(delivery(1, tables={older: [rows(older, 1)]}))
    assert store.read(SYSTEM_PRICES, DAY)[0]["mwh"].null_count() == 24
    store.commit(delivery(2, DAY.next))
    assert store.query("select price, sum(mwh) from system_prices group by 1 order by 1").rows() == [(1, None), (2, 24)]
    assert prices(store)[1] == [(2, 24)]


def test_a_store_of_a_newer_release_is_neither_read_nor_written(store, monkeypatch):
    with monkeypatch.context() as release:
        release.setattr(schema, "SCHEMA_VERSION", schema.SCHEMA_VERSION + 1)
        store.commit(delivery(1))
    for use in (store.records, lambda: store.commit(delivery(2))):
        with pytest.raises(DayclearError, match="upgrade dayclear"):
            use()


@pytest.mark.parametrize("query", ["delete from system_prices", "select 1; drop view system_prices", "create table t"])
def test_users_sql_cannot_write(market, store, query):
    store.commit(delivery(1))
    with pytest.raises(DayclearError):
        user_query(market, query)
    assert prices(store) == [[(1, 24)]] * 2


def test_show_tables_lists_every_table(market):
    listed = set(user_query(market, "show tables")["name"].to_pylist())
    assert listed == {table.name for table in schema.stored_tables()} | {"schema_version", *readable_inputs()}


def test_changing_the_storage_setting_carries_everything_over(home, kind, store):
    store.commit(delivery(1, findings=[Finding("warning", "doubt", "offers", "a.csv", 3, "price")]))
    store.note_failure(STEP, DAY.next, "run", "why")
    queries = [f"from {name} order by all" for name in ("system_prices", "materializations", "input_findings")]
    before = [store.query(query).rows() for query in queries]
    for now in ({"duckdb": "parquet", "parquet": "duckdb"}[kind], kind):
        moved = open_at(home, now)
        assert [moved.query(query).rows() for query in queries] == before
        assert moved.query("select partition_key, message from failures").rows() == [("2024-11-06", "why")]


def test_a_parquet_reader_keeps_its_moment_and_replaced_files_go_afterwards(home):
    store = open_at(home, "parquet")
    store.commit(delivery(1))
    with store.connect() as connection:
        store.commit(delivery(2))
        assert connection.sql("select distinct price from settlement_prices").fetchall() == [(1,)]
    store.commit(delivery(3, DAY.next))
    assert len(list(store.path.rglob("settlement_prices.*.parquet"))) == 2
    assert prices(store) == [[(2, 24), (3, 24)]] * 2
