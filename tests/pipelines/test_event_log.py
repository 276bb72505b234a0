"""The event log's own SQL writes and finds what Dagster's stock class does."""

import sqlite3
from contextlib import closing
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage as Stock

from pipelines.instance.dagster_private import batching_events, remembering_subsets
from pipelines.instance.opening import open_instance
from tests.harness import Folder

DAYS = dg.StaticPartitionsDefinition(["one", "two", "never"])
FILE, FIRST, SECOND, BROKEN = KEYS = [dg.AssetKey(name) for name in ("file", "first", "second", "broken")]
VERSION = "dagster/data_version"


def rows(folder, table):
    with closing(sqlite3.connect(Path(folder) / "event_log.db")) as connection:
        found = connection.execute(f"select * from {table} order by id")
        names = [column[0] for column in found.description]
        return [dict(zip(names, row, strict=True)) | {"create_timestamp": None} for row in found]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Three runs; and what another process could see while each did its second step."""
    seen = []

    @dg.asset(partitions_def=DAYS, deps=[FILE], check_specs=[dg.AssetCheckSpec("sound", asset=FIRST)])
    def first(context):
        yield dg.MaterializeResult(metadata={"名": 1}, data_version=dg.DataVersion(f"v{len(seen)}"))
        yield dg.AssetCheckResult(passed=True)

    @dg.asset(partitions_def=DAYS, deps=[FIRST])
    def second():
        seen.append([row["dagster_event_type"] for row in rows(folder, "event_logs")[-2:]])

    @dg.asset(partitions_def=DAYS, deps=[SECOND])
    def broken():
        raise ValueError

    job = dg.Definitions([dg.AssetSpec(FILE), first, second, broken], jobs=[dg.define_asset_job("all")])
    job = remembering_subsets(job.resolve_job_def("all"))
    market = Folder(tmp_path_factory.mktemp("events")).copy_case("settlement-day").market
    with open_instance(market) as instance:
        folder = market.home / "dagster" / "sqlite"
        instance.report_runless_asset_event(dg.AssetObservation(FILE, tags={VERSION: "f"}))
        for day, keys in [("one", KEYS[1:]), ("two", KEYS[1:3]), ("one", KEYS[1:3])]:
            with batching_events(instance):
                run = job.execute_in_process(None, instance, day, False, asset_selection=keys)
            assert run.success == (BROKEN not in keys)
        instance.report_runless_asset_event(dg.AssetObservation(FIRST, partition="two"))
        yield instance.event_log_storage, folder, seen


def test_a_step_is_in_the_log_before_the_next_does_its_work(history):
    assert history[2] == [["STEP_SUCCESS", "STEP_START"]] * 3


def test_the_rows_are_those_of_the_stock_class(history, tmp_path):
    _, folder, _ = history
    stock = Stock(str(tmp_path))
    stock._connect = type(history[0]._database)(str(tmp_path), "event_log").transaction  # Only to be quick.
    for row in rows(folder, "event_logs"):
        stock.store_event(dg.deserialize_value(row["event"], dg.EventLogEntry))
    for table in ("event_logs", "asset_keys", "asset_event_tags", "asset_check_executions"):
        assert rows(folder, table) == rows(tmp_path, table) != []


@pytest.mark.parametrize("wiped", [False, True])
def test_it_finds_what_the_stock_class_finds(history, wiped):
    events, materialised = history[0], dg.DagsterEventType.ASSET_MATERIALIZATION
    if wiped:
        events.wipe_asset(FIRST)
    events._parsed.clear()
    asked = [("get_asset_records", [*KEYS, dg.AssetKey("unknown")]), ("get_asset_records", [SECOND])]
    for key in KEYS:
        asked.append(("get_latest_tags_by_partition", key, materialised, [VERSION], DAYS.get_partition_keys()))
        for days in (None, ["one"], ["two"], ["never"], ["two", "one"]):
            asked.append(("fetch_materializations", dg.AssetRecordsFilter(key, days), 1))
        asked.append(("fetch_materializations", dg.AssetRecordsFilter(key, before_storage_id=30), 1))
    for method, *arguments in asked:
        assert getattr(events, method)(*arguments) == getattr(Stock, method)(events, *arguments), arguments
    versions = events.get_latest_tags_by_partition(FIRST, materialised, [VERSION], ["one", "two"])
    assert versions == ({} if wiped else {"one": {VERSION: "v2"}, "two": {VERSION: "v1"}})
