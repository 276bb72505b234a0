import subprocess
import sys
from decimal import Decimal as D
from pathlib import Path

import polars as pl
import pytest

import data.tables
from assets.framework.graph import all_steps
from data.catalog import declared_in, result_tables
from data.declaration import Table
from data.digest import digest_of
from data.partitions import Partition
from data.tables.pricing import SETTLEMENT_PRICES
from data.validation import InvalidResultError, conformed

DAY = Partition.parse("2024-11-05")
TABLES = list(declared_in(data.tables, Table))


def test_each_table_is_declared_once_and_its_key_is_among_its_columns():
    assert len({table.name for table in TABLES}) == len(TABLES)
    assert [table for table in TABLES if not set(table.key) <= set(table.schema)] == []


def test_every_result_table_has_a_step_that_writes_it():
    assert {table for step in all_steps() for table in step.writes} == set(result_tables().values())


def test_every_step_is_described_and_cites_a_clause():
    assert [step for step in all_steps() if not (step.description and step.clauses)] == []


def test_the_reference_pages_are_those_of_the_declarations():
    script = Path(__file__).parents[2] / "tools/write_reference.py"
    done = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ({"hour": [1], "price": [1.5]}, "must be rounded"),
        ({"hour": [1], "price": [D("1.0005")]}, "must be rounded"),
        ({"hour": [1], "price": [None]}, "price fails not_nullable"),
        ({"hour": [25], "price": [D(1)]}, "hour fails"),
        ({"hour": [1, 1], "price": [D(1), D(2)]}, "unique"),
    ],
)
def test_a_result_that_breaks_its_declaration_is_not_stored(rows, fault):
    with pytest.raises(InvalidResultError, match=fault):
        conformed(pl.DataFrame(rows).with_columns(market=pl.lit("da")), SETTLEMENT_PRICES, DAY)


def test_a_digest_ignores_order_batches_and_empty_new_columns_but_not_which_row_holds_a_value():
    rows = pl.DataFrame({"id": ["a", "b", "c"], "yuan": [D("1.00"), D("2.00"), None]})
    same = [
        rows.reverse(),
        [rows[:1], rows[1:]],
        rows.cast({"id": pl.Categorical}),
        rows.with_columns(new=pl.lit(None, int)),
    ]
    different = [rows.with_columns(pl.col("id").reverse()), rows.fill_null(D(0)), pl.concat([rows, rows[:1]])]
    assert {digest_of(other) for other in same} == {digest_of(rows)}
    assert digest_of(rows) not in {digest_of(other) for other in different}


def test_a_digest_is_the_same_in_every_release():
    # Worked with Python integers from the definition. Stored results would read as altered if it changed.
    assert digest_of(pl.DataFrame({"id": ["a"], "hour": [9]})) == "a68b5342219d2220-1"
