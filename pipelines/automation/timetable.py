"""The market's recurring duties: which steps, for which day or month, when they start and when they are due."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field

from assets.framework.graph import Graph, Task
from assets.framework.specs import DORMANT_AFTER, last_folder_day
from assets.framework.step import Step
from data.market import Market
from data.partitions import Grain, Partition
from rules.periods import TIMEZONE
from rules.rulebook import Parameters

ZONE = ZoneInfo(TIMEZONE)


class Times(Parameters):
    """A duty whose time is not set has no schedule, or no deadline."""

    day_ahead_run_time: time | None = None
    day_ahead_due_time: time | None = None
    metering_run_time: time | None = None
    settlement_run_time: time | None = None
    settlement_due_time: time | None = None
    close_day: int = Field(default=1, ge=1, le=28)
    close_run_time: time | None = None
    close_due_time: time | None = None


@dataclass(frozen=True)
class Duty:
    name: str
    title: str
    steps: list[Step]
    days_later: int
    """From the partition's last day to the day on which the duty is done."""
    starts: time | None
    due: time | None

    @property
    def grain(self) -> Grain:
        return self.steps[0].grain

    def cron(self, at: time) -> str:
        return f"{at.minute} {at.hour} {self.days_later if self.grain == 'month' else '*'} * *"

    def moment(self, partition: Partition, at: time) -> datetime:
        return datetime.combine(partition.last + timedelta(self.days_later), at, ZONE)

    def latest(self, now: datetime, at: time) -> Partition:
        """The last day or month whose `at` has come."""
        day = now.astimezone(ZONE).date() - timedelta(self.days_later)
        partition = Partition.day(day) if self.grain == "day" else Partition.month(day)
        while self.moment(partition, at) > now:
            partition = partition.previous
        return partition

    def tasks(self, partition: Partition) -> list[Task]:
        return [Task(step, partition) for step in self.steps]


def now() -> datetime:
    return datetime.now(ZONE)


def duties(graph: Graph, day: date) -> dict[str, Duty]:
    """Those that this market has, at the times in force on a day."""
    times = graph.market.rulebook.read(Times, day)
    daily = [step for step in graph.steps if step.grain == "day"]
    ahead = [step for step in daily if step.day_ahead]
    metering = [step for step in daily if step.stage == "metering"]
    closing = [step for step in graph.steps if step.stage == "closing"]
    found = [
        Duty("day_ahead", "day-ahead clearing", ahead, -1, times.day_ahead_run_time, times.day_ahead_due_time),
        Duty("metering", "metering", metering, 1, times.metering_run_time, None),
        Duty("settlement", "daily run", daily, 1, times.settlement_run_time, times.settlement_due_time),
        Duty("close", "month's close", closing, times.close_day, times.close_run_time, times.close_due_time),
    ]
    return {duty.name: duty for duty in found if duty.steps}


def is_expected(market: Market, partition: Partition) -> bool:
    """A market with no folder from the month before is an archive, or has no daily files: nothing is due in it."""
    grains: list[Grain] = ["day"] if partition.grain == "day" else ["day", "month"]
    return market.covers(partition) and last_folder_day(market, grains) >= partition.first - DORMANT_AFTER
