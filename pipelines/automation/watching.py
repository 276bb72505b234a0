"""The sensor that turns new and changed files into runs."""

from pathlib import Path

import dagster as dg

from assets.framework.attempts import fingerprint
from assets.framework.graph import Graph
from data.market import Market
from pipelines.automation import timetable
from pipelines.automation.arrivals import GENERAL, look
from pipelines.automation.backlog import backlog
from pipelines.automation.jobs import catch_up_request
from pipelines.instance.liveness import UNFINISHED, fail_abandoned_runs
from rules.errors import DayclearError

NAME = "new_files"
# Work that a passing fault or a kill cut short is asked for again after at most this long.
_ROUND_SECONDS = 1800


def file_sensor(root: Path, job: dg.JobDefinition, session: str | None) -> dg.SensorDefinition:
    """`session` names one start of `dayclear ui`; a new one takes up unfinished work at once."""

    @dg.sensor(
        name=NAME,
        job=job,
        minimum_interval_seconds=5,
        description="Runs the days and stages that new or changed files affect, once those are fully written.",
        default_status=dg.DefaultSensorStatus.RUNNING if session else dg.DefaultSensorStatus.STOPPED,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            return _evaluate(context, Market.open(root), session)
        except DayclearError as error:
            return dg.SkipReason(f"nothing can run: {error}")

    return sensor


def _evaluate(
    context: dg.SensorEvaluationContext, market: Market, session: str | None
) -> dg.RunRequest | dg.SkipReason:
    instance, now, arrivals = context.instance, timetable.now(), look(market)
    fail_abandoned_runs(market, instance)
    if instance.get_run_ids(dg.RunsFilter(statuses=UNFINISHED, tags={"dagster/sensor_name": NAME}), limit=1):
        return dg.SkipReason("its last run is still going")
    idle = f"still being written: {', '.join(sorted(arrivals.arriving))}" if arrivals.arriving else "nothing to do"
    circumstances = (session, arrivals.settled, int(now.timestamp()) // _ROUND_SECONDS)
    finished = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
    # Planning reads every record, so it is done only when a file, the clock or some run may have changed the answer.
    cursor = fingerprint(circumstances, instance.get_runs_count(dg.RunsFilter(statuses=finished)))
    if GENERAL in arrivals.arriving or cursor == context.cursor:
        return dg.SkipReason(idle)
    tasks = backlog(Graph(market), arrivals, now)
    context.update_cursor(cursor)
    return catch_up_request(tasks, fingerprint(circumstances, list(map(str, tasks)))) if tasks else dg.SkipReason(idle)
