"""The jobs: one cannot mix daily and monthly assets."""

import dagster as dg

from assets.framework.graph import Graph
from assets.framework.step import Step
from data.partitions import Grain

JOB_NAMES: dict[Grain, str] = {"day": "settle_day", "month": "close_month"}
DAY_AHEAD_JOB = "clear_day_ahead"


def asset_keys(steps: list[Step]) -> list[dg.AssetKey]:
    return [dg.AssetKey(table.name) for step in steps for table in step.writes]


def build_jobs(graph: Graph) -> list["dg.UnresolvedAssetJobDefinition"]:
    daily = [step for step in graph.steps if step.grain == "day"]
    jobs = [
        (JOB_NAMES["day"], daily, "Every daily asset of one operating day."),
        (DAY_AHEAD_JOB, [step for step in daily if step.day_ahead], "What is cleared on the day before."),
        (JOB_NAMES["month"], [step for step in graph.steps if step.grain == "month"], "Every monthly asset."),
    ]
    return [dg.define_asset_job(name, asset_keys(steps), description=about) for name, steps, about in jobs if steps]
