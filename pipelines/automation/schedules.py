"""A schedule for each duty, at the rulebook's time. Unlike the sensor, it fails aloud if a file has not come."""

from datetime import time
from pathlib import Path

import dagster as dg

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from data.market import Market
from pipelines.automation.backlog import without_forbidden_issue
from pipelines.automation.jobs import catch_up_request
from pipelines.automation.timetable import ZONE, Duty, duties, is_expected
from rules.periods import TIMEZONE


def duty_schedule(root: Path, duty: Duty, at: time, job: dg.JobDefinition, running: bool) -> dg.ScheduleDefinition:
    @dg.schedule(
        cron_schedule=duty.cron(at),
        name=f"{duty.name}_schedule",
        job=job,
        execution_timezone=TIMEZONE,
        description=f"The {duty.title}, at {at:%H:%M} China Standard Time.",
        default_status=dg.DefaultScheduleStatus.RUNNING if running else dg.DefaultScheduleStatus.STOPPED,
    )
    def schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        moment = context.scheduled_execution_time.astimezone(ZONE)
        graph, partition = Graph(Market.open(root)), duty.latest(moment, at.replace(second=0, microsecond=0))
        current = duties(graph, moment.date()).get(duty.name)
        if current is None or not is_expected(graph.market, partition):
            return dg.SkipReason(
                f"nothing is due for {partition}: it is before first_day, or the market has no recent files"
            )
        freshness = Freshness(graph)
        tasks = without_forbidden_issue(freshness, current.tasks(partition), first_is_due=True)
        stale = [task for task in tasks if freshness.why_stale(task)]
        return catch_up_request(stale) if stale else dg.SkipReason(f"the {duty.title} of {partition} is up to date")

    return schedule
