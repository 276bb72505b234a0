"""All that metering a day needs, in memory."""

from dataclasses import dataclass, field
from datetime import date

from rules.metering.arrays import Ints
from rules.metering.fleet import Fleet
from rules.metering.kernels.horizon import Horizon
from rules.metering.kernels.intervals import IntervalBook
from rules.metering.kernels.profiles import Profiles
from rules.metering.kernels.readings import ReadingBook


@dataclass(frozen=True)
class Evidence:
    day: date
    fleet: Fleet
    horizon: Horizon
    readings: ReadingBook
    by_register: Ints
    """The meters of which a reading was found."""
    intervals: IntervalBook
    by_interval: Ints
    """Those that report intervals, and those of which nothing was found."""
    profiles: Profiles = field(default_factory=dict)
