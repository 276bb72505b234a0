"""Gathers the evidence for one day."""

from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from assets.gathering.due import Due
from assets.gathering.intervals import IntervalSearch
from assets.gathering.profiles import profiles_for
from assets.gathering.registers import RegisterSearch
from assets.gathering.source import Days, Source
from rules.metering.day import MeterDay
from rules.metering.delivery import Delivered
from rules.metering.evidence import Evidence
from rules.metering.fleet import Fleet
from rules.metering.kernels.places import Places
from rules.metering.parameters import Fitting
from rules.metering.waiting import is_pending, waiting_for


class Gathering:
    """Reads the day's own files at once; `evidence` looks at other days."""

    def __init__(self, fleet: Fleet, source: Source, day: date, fitting: Fitting) -> None:
        self.fleet, self.day, self.fitting = fleet, day, fitting
        days, places = Days(source, day, fitting.gap_search_days), Places()
        self._due = Due(fleet, days, fitting)
        self._intervals = IntervalSearch(fleet, days, self._due, places)
        intervals = self._intervals.book.sheets[0]
        others = np.flatnonzero(fleet.is_read & ~intervals.delivered)
        self._registers = RegisterSearch(fleet, days, self._due, places, others)
        self.delivery = Delivered(self._registers.book, intervals)

    def evidence(self) -> Evidence:
        registers, intervals = self._registers, self._intervals
        unread = registers.run()
        by_register, by_interval = registers.meters[~np.isin(registers.meters, unread)], intervals.run(unread)
        pa.default_memory_pool().release_unused()  # Reading is over, and fitting needs the most memory.
        horizon = self._due.horizon
        found = Evidence(self.day, self.fleet, horizon, registers.book, by_register, intervals.book, by_interval)
        if shape_from := self.fitting.profile_from_points:
            return replace(found, profiles=profiles_for(found, registers.excerpts, shape_from))
        return found

    def hand_on(self, metered: MeterDay) -> None:
        """Spares later days the search for the registers that stay silent."""
        self._registers.hand_on(metered.points)

    def waiting_for(self, metered: MeterDay) -> str | None:
        """Why the day is provisional, if it is."""
        if not is_pending(metered).any():
            return None
        return waiting_for(metered, self._due.later.first_without_files(), self.fitting.failed_collection_points)
