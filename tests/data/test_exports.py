import csv
from datetime import datetime
from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pytest

from data import exports
from data.exports import export_snapshot, export_table
from data.partitions import Partition
from data.storage.schema import stored_tables
from data.tables.ledgers import MONTHLY_LEDGER
from rules.errors import DayclearError
from tests.data.storage.deliveries import DAY, delivery

IDS = ["007", "<r><t>x</t></r>", "=1+1", "@SUM(A1)", "https://example.invalid", '重庆,"售电"\n公司']
AMOUNTS = [Decimal(text) for text in ("68212208.01", "-0.10", "1234567890123456.78", "0.00", "1.00", "2.00")]


@pytest.fixture(params=["duckdb", "parquet"])
def market(request, folder):
    market = folder.create("chongqing-2024", "2024-11-01", f'storage = "{request.param}"').market
    ledger = pl.DataFrame({"month": "2024-11", "participant_id": IDS, "item": "contract", "mwh": None, "yuan": AMOUNTS})
    tables = {MONTHLY_LEDGER: [ledger.cast(MONTHLY_LEDGER.schema).reverse()]}
    market.store.commit(delivery(0, Partition.month(DAY.first), "monthly_ledger", tables=tables))
    for day in (DAY.next, DAY, DAY.previous):
        market.store.commit(delivery(day.first.day, day))
    return market


def test_parquet_keeps_types_and_is_in_key_order(market, tmp_path):
    assert export_table(market, "monthly_ledger", tmp_path / "out.parquet") == 6
    found = pl.read_parquet(tmp_path / "out.parquet")
    assert found.schema == MONTHLY_LEDGER.schema
    assert found.select("participant_id", "yuan").rows() == list(zip(IDS, AMOUNTS, strict=True))


@pytest.mark.parametrize(
    ("plain", "encoding", "ids"),
    [(True, "utf-8", IDS), (False, "utf-8-sig", [*IDS[:2], "'=1+1", "'@SUM(A1)", *IDS[4:]])],
)
def test_csv_keeps_every_digit_and_guards_formulas_unless_plain(market, tmp_path, plain, encoding, ids):
    export_table(market, "monthly_ledger", tmp_path / "out.csv", plain=plain)
    assert (tmp_path / "out.csv").read_bytes().startswith("month,".encode(encoding))
    with (tmp_path / "out.csv").open(encoding=encoding, newline="") as file:
        rows = [(row["participant_id"], row["yuan"]) for row in csv.DictReader(file)]
    assert rows == list(zip(ids, map(str, AMOUNTS), strict=True))


def test_excel_keeps_text_as_text_and_digits_beyond_its_precision(market, tmp_path):
    export_table(market, "monthly_ledger", tmp_path / "out.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    assert [(row[1].value, row[1].data_type, row[1].hyperlink) for row in rows] == [(text, "s", None) for text in IDS]
    assert [row[4].value for row in rows] == [68212208.01, -0.1, "1234567890123456.78", 0, 1, 2]
    assert rows[0][3].value is None


@pytest.mark.parametrize(("limit", "lengths"), [(73, [72]), (72, [71, 1]), (25, [24, 24, 24])])
def test_a_table_longer_than_a_sheet_goes_on_in_the_next(market, tmp_path, monkeypatch, limit, lengths):
    monkeypatch.setattr(exports, "SHEET_ROWS", limit)
    export_table(market, "settlement_prices", tmp_path / "out.xlsx")
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")]
    assert [len(rows) - 1 for rows in sheets] == lengths
    assert {rows[0] for rows in sheets} == {("date", "market", "hour", "price")}
    expected = [(datetime(2024, 11, day), "da", hour, day) for day in (4, 5, 6) for hour in range(1, 25)]
    assert [row for rows in sheets for row in rows[1:]] == expected


@pytest.mark.parametrize(
    ("table", "span", "count"),
    [
        ("system_prices", "2024-11-05", 24),
        ("system_prices", "2024-11", 72),
        ("monthly_ledger", "2024-11-05", 6),
        ("monthly_ledger", "2024-12", 0),
        ("materializations", "2024-11-05", 3),
    ],
)
def test_a_span_keeps_the_days_and_months_that_it_touches(market, tmp_path, table, span, count):
    assert export_table(market, table, tmp_path / "out.csv", Partition.parse(span)) == count
    assert pl.read_csv(tmp_path / "out.csv").height == count


def test_a_snapshot_has_every_table_and_never_blocks_the_market(market, tmp_path):
    for _ in range(2):
        export_snapshot(market, tmp_path / "copy.duckdb")
    with duckdb.connect(tmp_path / "copy.duckdb") as copy:
        market.store.commit(delivery(9))
        assert {name for (name,) in copy.sql("show tables").fetchall()} >= {table.name for table in stored_tables()}
        assert copy.sql("select sum(price) from system_prices").fetchall() == [(24 * (4 + 5 + 6),)]


@pytest.mark.parametrize(
    ("table", "name", "message"),
    [
        ("daily_leger", "out.csv", "did you mean daily_ledger"),
        ("daily_ledger", "out.txt", "must end in"),
        ("daily_ledger", ".dayclear/out.csv", "name a file elsewhere"),
    ],
)
def test_a_wrong_request_is_a_message(market, table, name, message):
    with pytest.raises(DayclearError, match=message):
        export_table(market, table, market.root / name)
