"""Schedules, sensors and freshness checks, evaluated as the daemon would."""

from datetime import datetime

import dagster as dg
import pytest

from pipelines.automation import timetable
from pipelines.definitions import build_definitions
from pipelines.instance.opening import SESSION_VARIABLE
from tests.pipelines.operating import FIRST, SECOND, configure, webhook


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=timetable.ZONE)


def steps_of(request):
    return request.run_config["ops"]["run_steps"]["config"]["steps"]


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as ephemeral:
        yield ephemeral


@pytest.fixture
def tick(folder, instance, monkeypatch):
    """Evaluates a sensor at a moment, keeping its cursor."""
    cursors, loaded = {}, []

    def evaluate(name, now):
        monkeypatch.setattr(timetable, "now", lambda: at(now))
        loaded[:] = loaded or [build_definitions(folder.market)]
        context = dg.build_sensor_context(instance, cursors.get(name), definitions=loaded[0])
        result = loaded[0].resolve_sensor_def(name).evaluate_tick(context)
        cursors[name] = result.cursor
        return result

    return evaluate


@pytest.mark.parametrize(
    ("rulebook", "crons"),
    [
        ("chongqing-2024", {"day_ahead": "45 9 * * *"}),
        ("fujian-2026", {"day_ahead": "50 9 * * *"}),
        ("jibei-2024", {}),
    ],
)
def test_each_rulebook_loads_with_its_schedules_in_china_standard_time(folder, monkeypatch, rulebook, crons):
    monkeypatch.setenv(SESSION_VARIABLE, "on")
    definitions = build_definitions(folder.create(rulebook, "2024-11-01").market)
    dg.Definitions.validate_loadable(definitions)
    expected = crons | {"metering": "0 8 * * *", "settlement": "30 17 * * *", "close": "0 10 5 * *"}
    assert {s.name.removesuffix("_schedule"): s.cron_schedule for s in definitions.schedules} == expected
    assert {s.execution_timezone for s in definitions.schedules} == {"Asia/Shanghai"}
    assert {each.default_status.value for each in (*definitions.schedules, *definitions.sensors)} == {"RUNNING"}


@pytest.mark.parametrize(
    ("name", "moment", "partition", "step"),
    [
        ("day_ahead", "2024-11-29 09:45", SECOND, "valid_offers"),
        ("metering", "2024-11-30 00:30", FIRST, "meter_energy"),
        ("settlement", "2024-12-01 17:30", SECOND, "daily_ledger"),
        ("close", "2024-12-05 10:00", "2024-11", "statement_versions"),
        ("settlement", "2024-11-29 17:30", None, None),
        ("settlement", "2025-02-01 17:30", None, None),
    ],
)
def test_a_schedule_asks_for_its_own_day_or_month_while_the_market_is_live(folder, name, moment, partition, step):
    configure(folder.copy_case("settlement-day"), '[parameters]\nmetering_run_time = "00:30"')
    definitions = build_definitions(folder.market)
    context = dg.build_schedule_context(scheduled_execution_time=at(moment))
    requests = definitions.resolve_schedule_def(f"{name}_schedule").evaluate_tick(context).run_requests
    assert [list(steps_of(request)) for request in requests] == ([[partition]] if partition else [])
    assert all(step in steps_of(request)[partition] for request in requests)


def test_the_file_sensor_asks_once_for_what_has_arrived(folder, tick):
    configure(folder.copy_case("settlement-day"), "[operations]\nquiet_seconds = 0").run(FIRST)
    [request] = tick("new_files", "2024-11-30 12:00").run_requests
    assert list(steps_of(request)) == [SECOND]
    assert tick("new_files", "2024-11-30 12:01").run_requests == []
    [after_a_kill] = tick("new_files", "2024-11-30 12:31").run_requests
    assert after_a_kill.run_key != request.run_key
    folder.edit("market.toml", "first_day", "firstday")
    assert "firstday: unknown key" in tick("new_files", "2024-11-30 12:32").skip_message


def test_a_late_day_fails_its_freshness_check_and_is_told_once(folder, tick):
    def settlement(now):
        found = tick("deadlines", now).asset_events
        return [event.passed for event in found if event.check_name == "settlement_on_time"]

    with webhook() as (url, received):
        configure(folder.copy_case("settlement-day"), f'[operations]\nwebhook = "{url}"').run(FIRST, SECOND, "clearing")
        prices = folder.root / f"days/{FIRST}/published_prices.csv"
        kept = prices.rename(prices.with_suffix(".late"))
        assert (settlement("2024-11-30 17:00"), received) == ([True], [])
        folder.run("2024-12-01", stage="clearing")
        assert [settlement(f"2024-11-30 {now}") for now in ("19:59", "20:00", "20:01")] == [[], [False], []]
        [notice] = received
        assert (
            f"of {FIRST} was due at 2024-11-30 20:00: waiting for days/{FIRST}/published_prices.csv" in notice["text"]
        )
        kept.rename(prices)
        folder.run(FIRST)
        assert (settlement("2024-11-30 20:02"), len(received)) == ([True], 1)

        folder.edit("market.toml", "first_day", "firstday")
        for _ in range(2):
            tick("deadlines", "2024-11-30 20:03")
        assert [notice["event"] for notice in received] == ["late", "stopped"]


def test_a_webhook_that_is_down_hides_no_missed_deadline_and_is_told_later(folder, tick):
    with webhook([503, 503]) as (url, received):
        configure(folder.copy_case("settlement-day"), f'[operations]\nwebhook = "{url}"')
        folder.run(FIRST, "2024-12-01", "clearing")
        late = tick("deadlines", "2024-11-30 20:00")
        assert [event.check_name for event in late.asset_events if not event.passed] == ["settlement_on_time"]
        assert "HTTP 503" in late.skip_message
        assert "kept to be sent again: 1" in tick("deadlines", "2024-11-30 20:01").skip_message
        for _ in range(2):
            tick("deadlines", "2024-11-30 20:02")
    [notice] = received
    assert (notice["event"], "(delayed from 2024-11-30 20:00)" in notice["text"]) == ("late", True)
