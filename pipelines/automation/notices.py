"""Tells the operators' webhook that a run failed or a result is late, and keeps what it does not take until it does."""

import json
import time
import uuid
from pathlib import Path

import dagster as dg

from data.market import Market
from data.storage.durable import replace_text
from pipelines.automation import timetable
from pipelines.automation.webhook import Notice, RefusedError, post
from pipelines.running.asset_jobs import PARENT_TAG
from rules.errors import DayclearError, PassingError

_TRIES = 3
_PAUSE_SECONDS = 2
# WeCom and DingTalk take 20 messages a minute, and Feishu 5 a second.
_MOST_RESENT = 5


def notify(market: Market, event: str, message: str, run_id: str | None = None, tries: int = _TRIES) -> None:
    """If the webhook does not take it, keeps it for `resend` and raises. Does nothing if no webhook is set."""
    if not market.settings.operations.webhook:
        return None
    first_tried = timetable.now()
    for attempt in range(tries):
        time.sleep(attempt * _PAUSE_SECONDS)
        try:
            return post(market.settings, Notice(event, message, run_id))
        except DayclearError as error:
            fault = error
    delayed = Notice(event, f"(delayed from {first_tried:%Y-%m-%d %H:%M}) {message}", run_id)
    replace_text(_outbox(market) / f"{time.time_ns()}-{uuid.uuid4().hex}.json", json.dumps(delayed._asdict()))
    raise PassingError(f"the webhook did not take this notice ({fault}), so it is kept to be sent again: {message}")


def resend(market: Market) -> None:
    """Sends a few of the kept notices, oldest first. Raises if any is not taken."""
    kept = sorted(_outbox(market).glob("[0-9]*.json")) if market.settings.operations.webhook else []
    fault, left = None, len(kept)
    for path in sorted(kept, key=lambda path: path.stat().st_mtime_ns)[:_MOST_RESENT]:
        try:
            post(market.settings, Notice(**json.loads(path.read_text(encoding="utf-8"))))
        except RefusedError as error:  # It may be this notice alone that is refused, so it goes to the back.
            path.touch()
            fault = error
        except DayclearError as error:
            raise _still_kept(error, left) from None
        else:
            path.unlink()
            left -= 1
    if fault:
        raise _still_kept(fault, left)


def _still_kept(fault: DayclearError, count: int) -> PassingError:
    return PassingError(f"the webhook did not take a notice ({fault}); notices kept to be sent again: {count}")


def _outbox(market: Market) -> Path:
    return market.home / "notices"


def failure_sensor(loaded: Market, running: bool) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name="failure_notices",
        minimum_interval_seconds=10,
        monitor_all_code_locations=True,
        description="Posts each failed run to the webhook of market.toml, if it has one.",
        default_status=dg.DefaultSensorStatus.RUNNING if running else dg.DefaultSensorStatus.STOPPED,
    )
    def sensor(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if PARENT_TAG in run.tags:  # Its parent fails too, and lists every day.
            return
        failures = [event.step_failure_data.user_failure_data for event in context.get_step_failure_events()]
        reasons = dict.fromkeys(failure.description for failure in failures if failure and failure.description)
        what = " ".join(filter(None, [run.job_name, run.tags.get("dagster/partition")]))
        message = "\n".join([f"{what} failed", *(reasons or [context.failure_event.message or ""])])
        notify(_as_now(loaded), "failed", message, run.run_id)

    return sensor


def _as_now(loaded: Market) -> Market:
    try:
        return Market.open(loaded.root)
    except DayclearError:
        return loaded
