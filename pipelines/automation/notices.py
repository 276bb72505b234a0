"""Tells the operators' webhook that a run failed or a result is late."""

import json
import time
import urllib.request
from typing import Any

import dagster as dg

from data.market import Market
from data.operations import resolved
from pipelines.running.asset_jobs import PARENT_TAG
from rules.errors import DayclearError, PassingError

_TRIES = 3
_PAUSE_SECONDS = 2
_TIMEOUT_SECONDS = 10
# WeCom's limit for a text message, and the smallest.
_MOST_CHAT_BYTES = 2048


def notify(market: Market, event: str, message: str, run_id: str | None = None) -> None:
    """Raises if the webhook does not take it, which shows on the sensor's page. Does nothing if none is set."""
    if not (webhook := market.settings.operations.webhook):
        return
    body = json.dumps(_payload(market, event, message, run_id), ensure_ascii=False).encode()
    request = urllib.request.Request(resolved(webhook), body, {"Content-Type": "application/json; charset=utf-8"})
    for attempt in range(_TRIES):
        time.sleep(attempt * _PAUSE_SECONDS)
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS):
                return
        except OSError as error:
            fault = error
    # The address is left out, since it usually holds a key.
    raise PassingError(f"the webhook did not take this notice ({fault}): {message}")


def _payload(market: Market, event: str, message: str, run_id: str | None) -> dict[str, Any]:
    text = f"[dayclear] {market.settings.name}: {message}"
    short = text.encode()[:_MOST_CHAT_BYTES].decode(errors="ignore")
    match market.settings.operations.webhook_format:
        case "wecom" | "dingtalk":
            return {"msgtype": "text", "text": {"content": short}}
        case "feishu":
            return {"msg_type": "text", "content": {"text": short}}
    return {"market": market.settings.name, "event": event, "run_id": run_id, "text": text}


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
