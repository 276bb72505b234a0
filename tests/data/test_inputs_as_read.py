"""The inputs beside the results in SQL, and the descriptions of both."""

from decimal import Decimal

import duckdb
import pytest

from pipelines.api import open_market
from tests.harness import Folder
from tests.pipelines.operating import FIRST, SECOND, configure


@pytest.fixture(scope="module", params=["duckdb", "parquet"])
def market(request, tmp_path_factory):
    """Its files have changed since they were read."""
    folder = Folder(tmp_path_factory.mktemp("read")).copy_case("settlement-day")
    configure(folder, f'storage = "{request.param}"').run(FIRST, SECOND, "pricing")
    folder.run(FIRST, stage="contracts")
    folder.edit("registry/contracts.csv", "9600,492", "9600,1")
    (folder.root / f"days/{FIRST}/published_prices.csv").unlink()
    return open_market(folder.root)


def test_the_registry_joins_the_results_as_it_was_read(market):
    sql = (
        "select distinct c.price, c.source_row from Contracts c join contract_hours using (contract_id) where c.mwh = ?"
    )
    assert market.sql(sql, 9600).rows() == [(492, 2)]


def test_a_days_table_has_its_date_and_one_that_was_never_read_has_no_rows(market):
    sql = "select date::text, price, (select count(*) from offers) from published_prices where source_row = 2"
    assert market.sql(sql).rows() == [(FIRST, 138, 0), (SECOND, Decimal("697.2"), 0)]


def test_every_table_and_column_carries_its_description(market):
    assert {"contracts", "daily_ledger"} <= set(market.sql("show tables")["name"])
    sql = "select table_name, column_name, comment from duckdb_columns() where not internal and table_name <> ?"
    comments = {(table, column): text for table, column, text in market.sql(sql, "schema_version").rows()}
    assert all(comments.values()) and "yuan/MWh" in comments["contracts", "price"]
    assert "yuan" in comments["daily_ledger", "yuan"]


def test_a_snapshot_and_an_export_have_the_inputs_too(market, tmp_path):
    market.snapshot(tmp_path / "copy.duckdb")
    with duckdb.connect(tmp_path / "copy.duckdb") as copy:
        assert copy.sql("select price from contracts where contract_id = 'K1'").fetchall() == [(492,)]
        assert copy.sql("select count(*) from duckdb_tables() where comment is null").fetchall() == [(0,)]
    assert market.export("published_prices", tmp_path / "prices.csv", SECOND) == 192
