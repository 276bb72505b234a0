"""Gathers the automation of one market."""

import os

import dagster as dg

from assets.framework.graph import Graph
from data.market import Market
from pipelines.automation.deadlines import deadline_sensor, freshness_check
from pipelines.automation.jobs import backfill_job, catch_up_job
from pipelines.automation.notices import failure_sensor
from pipelines.automation.schedules import duty_schedule
from pipelines.automation.timetable import duties
from pipelines.automation.watching import file_sensor
from pipelines.instance.opening import SESSION_VARIABLE
from rules.periods import today


def automation_definitions(market: Market) -> dg.Definitions:
    """Schedules and sensors start switched on under `dayclear ui`, and off under `dagster dev`."""
    root, session = market.root, os.environ.get(SESSION_VARIABLE)
    running, catch_up, timetable = bool(session), catch_up_job(root), duties(Graph(market), today()).values()
    checked = [duty for duty in timetable if duty.due]
    return dg.Definitions(
        jobs=[backfill_job(market), catch_up],
        schedules=[duty_schedule(root, duty, duty.starts, catch_up, running) for duty in timetable if duty.starts],
        asset_checks=[freshness_check(root, duty) for duty in checked],
        sensors=[
            file_sensor(root, catch_up, session),
            deadline_sensor(market, checked, running),
            failure_sensor(market, running),
        ],
    )
