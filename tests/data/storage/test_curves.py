"""The warehouse packs meter_energy, and nobody who reads it can tell."""

import random
from decimal import Decimal

import duckdb
import polars as pl
import pytest

from data.storage import schema
from data.tables.metering import METER_ENERGY
from tests.data.storage.deliveries import DAY, curves, delivery, open_at

ROWS = [
    ("007", 1, "1.0001", "measured"),
    ("007", 2, "0", "measured"),
    ("007", 3, "2.5", "interpolated"),
    ("007", 5, "3", "interpolated"),
    ("表'2", 6, "99999999999999.9999", "interpolated"),
    ("表'2", 7, "4", "interpolated"),
]


def commit(store, *batches, partition=DAY):
    return store.commit(delivery(0, partition, "meter_energy", tables={METER_ENERGY: batches}))


@pytest.mark.parametrize("seed", range(3))
def test_curves_come_back_as_given_in_any_order_and_batching(store, seed):
    mixed = random.Random(seed).sample(ROWS, len(ROWS)) if seed else ROWS
    commit(store, curves(*mixed[:seed]), curves(*mixed[seed:]))
    assert store.read(METER_ENERGY, DAY)[0].equals(curves(*ROWS))
    assert store.query("from meter_energy order by all").equals(curves(*ROWS))
    assert store.read(METER_ENERGY, DAY, pl.Series("meter_id", ["表'2", "none"]))[0].equals(curves(*ROWS[4:]))


def test_a_day_of_curves_is_replaced_alone(store):
    commit(store, curves(*ROWS))
    commit(store, curves(*ROWS[:2], partition=DAY.next), partition=DAY.next)
    commit(store, curves(*ROWS[2:4]))
    sums = store.query("select sum(kwh) from meter_energy group by date order by date")
    assert sums.to_series().to_list() == [Decimal("5.5"), Decimal("1.0001")]


def test_another_program_finds_the_rows_under_any_name_for_the_file(tmp_path):
    commit(store := open_at(tmp_path, "duckdb"), curves(*ROWS))
    with duckdb.connect() as other:
        other.execute(f"attach '{store.path}' as theirs (read_only)")
        assert other.sql("select kwh from theirs.meter_energy where period = 5").fetchall() == [(3,)]
        assert other.sql("select count(*) from theirs.packed.meter_energy_runs").fetchall() == [(4,)]


def test_a_warehouse_of_version_1_keeps_its_curves(tmp_path):
    commit(store := open_at(tmp_path, "duckdb"), rows := curves(*ROWS))
    with duckdb.connect(store.path) as older:
        older.execute("drop view meter_energy; drop schema packed cascade; update schema_version set version = 1")
        older.execute(schema.create_statement(METER_ENERGY))
        older.from_arrow(rows.to_arrow()).insert_into("meter_energy")
    assert store.read(METER_ENERGY, DAY)[0].equals(rows)
    assert store.query("select count(*) from packed.meter_energy_runs").item() == 4
