"""Freshness checks: whether the latest day or month that is due has its results.

Dagster's own freshness policies look at when an asset was last written, whichever partition that was, so a backfill
of last month would satisfy them.
"""

import json
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import dagster as dg

from assets.framework.graph import Graph
from data.market import Market
from pipelines.automation import timetable
from pipelines.automation.notices import notify, resend
from pipelines.automation.timetable import Duty, duties, is_expected
from rules.errors import DayclearError, PassingError

_SETTINGS = "settings"


class Verdict(NamedTuple):
    passed: bool
    subject: str
    """Changes only when there is something new to tell."""
    detail: str = ""

    @property
    def description(self) -> str:
        return f"{self.subject}: {self.detail}" if self.detail else self.subject


def check_key(duty: Duty) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(dg.AssetKey(duty.steps[-1].name), f"{duty.name}_on_time")


def judge(graph: Graph, duty: Duty, now: datetime) -> Verdict:
    partition = duty.due and duty.latest(now, duty.due)
    if not (duty.due and partition and is_expected(graph.market, partition)):
        return Verdict(True, "nothing is due: the market has not begun, or has no recent files")
    records = graph.market.store.records(partition.first)
    absent = [task for task in duty.tasks(partition) if (task.step.name, partition) not in records]
    if not absent:
        return Verdict(True, f"the {duty.title} of {partition} is done")
    files = dict.fromkeys(name for task in absent for name in graph.missing_files(task))
    detail = (
        f"waiting for {', '.join(files)}" if files else f"{absent[0].step.name} has no result; see `dayclear status`"
    )
    return Verdict(
        False, f"the {duty.title} of {partition} was due at {duty.moment(partition, duty.due):%Y-%m-%d %H:%M}", detail
    )


def freshness_check(root: Path, duty: Duty) -> dg.AssetChecksDefinition:
    key = check_key(duty)

    @dg.asset_check(asset=key.asset_key, name=key.name, description=f"The {duty.title} is done by {duty.due:%H:%M}.")
    def check() -> dg.AssetCheckResult:
        verdict = judge(Graph(Market.open(root)), duty, timetable.now())
        return dg.AssetCheckResult(passed=verdict.passed, description=verdict.description)

    return check


def deadline_sensor(loaded: Market, checked: list[Duty], running: bool) -> dg.SensorDefinition:
    @dg.sensor(
        name="deadlines",
        minimum_interval_seconds=60,
        description=(
            "Evaluates the freshness checks, sends a notice when one fails or market.toml is broken, "
            "and sends again the notices that the webhook did not take."
        ),
        default_status=dg.DefaultSensorStatus.RUNNING if running else dg.DefaultSensorStatus.STOPPED,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        told, events, now = json.loads(context.cursor or "{}"), [], timetable.now()
        try:
            graph = Graph(Market.open(loaded.root))
            current = duties(graph, now.date())
            verdicts = {duty.name: judge(graph, current.get(duty.name, duty), now) for duty in checked}
        except DayclearError as error:
            news = [f"nothing can run: {error}"] if told.get(_SETTINGS) != str(error) else []
            reason = "\n".join([str(error), *_tell(loaded, "stopped", news)])
            return dg.SensorResult(skip_reason=reason, cursor=json.dumps(told | {_SETTINGS: str(error)}))
        late = []
        for duty in checked:
            verdict, key = verdicts[duty.name], check_key(duty)
            if told.get(duty.name) != verdict.subject:
                events.append(
                    dg.AssetCheckEvaluation(key.asset_key, key.name, verdict.passed, description=verdict.description)
                )
                if not verdict.passed:
                    late.append(verdict.description)
        faults = "\n".join(_tell(graph.market, "late", late))
        cursor = json.dumps({name: verdict.subject for name, verdict in verdicts.items()})
        return dg.SensorResult(asset_events=events, skip_reason=faults or None, cursor=cursor)

    return sensor


def _tell(market: Market, event: str, messages: list[str]) -> list[str]:
    """Returns the webhook's faults. To raise one would fail the tick, and the checks' results would go with it."""
    faults = []
    for send in (partial(resend, market), *(partial(notify, market, event, text, tries=1) for text in messages)):
        try:
            send()
        except PassingError as error:
            faults.append(str(error))
    return faults
