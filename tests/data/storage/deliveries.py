"""Small deliveries of two real tables, for tests of both stores."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl

from data.partitions import Partition
from data.settings import Settings
from data.storage.opening import open_store
from data.storage.records import Dependency, Record
from data.storage.store import Delivery
from data.tables.metering import METER_ENERGY
from data.tables.pricing import SETTLEMENT_PRICES, SYSTEM_PRICES

DAY = Partition.parse("2024-11-05")
STEP = "system_prices"


def open_at(home, kind, **operations):
    settings = Settings(
        name="Test", rulebook="chongqing-2024", first_day=date(2024, 11, 1), storage=kind, operations=operations
    )
    return open_store(home, settings)


def rows(table, price, partition=DAY, count=24):
    given = {"date": partition.first, "market": "da", "price": Decimal(price), "mwh": Decimal(1)}
    found = [given | {"period": n, "hour": n} for n in range(1, count + 1)]
    return pl.DataFrame([{name: row.get(name) for name in table.schema} for row in found], table.schema)


def delivery(price, partition=DAY, step=STEP, findings=(), tables=None):
    """Every row of both tables has this price."""
    seen = Dependency("input", "published_prices", partition.key, "files", {"days/价格.csv": "ab12"})
    record = Record(step, partition, "run", datetime(2024, 11, 6, 1, 2, 3), "book@1", "0.1", 1, None, (seen,))
    tables = tables or {table: [rows(table, price, partition)] for table in (SYSTEM_PRICES, SETTLEMENT_PRICES)}
    return Delivery(record, tables, list(findings), {"figures": {"price": str(price)}, "plot": None})


def prices(store):
    """For each of the two tables: its prices, each with its count of rows."""
    sql = "select price, count(*) from {} group by all order by all"
    with store.connect() as connection:
        return [connection.sql(sql.format(table)).fetchall() for table in (SYSTEM_PRICES, SETTLEMENT_PRICES)]


def curves(*given, partition=DAY):
    """Rows of meter_energy, each given as its meter, period, kWh and method."""
    rows = [(partition.first, meter, period, Decimal(kwh), method) for meter, period, kwh, method in given]
    return pl.DataFrame(rows, METER_ENERGY.schema, orient="row")
