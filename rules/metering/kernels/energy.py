"""Every meter's energy for the day, filled in batch by batch."""

import numpy as np

from rules.metering.arrays import Codes, Ints, spread
from rules.metering.methods import GOOD, Method, Reason
from rules.periods import PERIODS


class Energy:
    def __init__(self, meters: int) -> None:
        self.kwh = np.zeros((meters, PERIODS), np.int64)
        self.method = np.zeros((meters, PERIODS), np.uint8)
        self.missing = np.zeros(meters, np.int32)
        self.abnormal = np.zeros(meters, np.int32)
        self.gravest = np.full(meters, Method.measured, np.uint8)
        self.by_register = np.zeros(meters, bool)
        self.unread = np.zeros(meters, bool)
        """Neither a reading nor an interval of it was found."""
        self.advance = np.zeros(meters, np.int64)
        self.unallocated = np.zeros(meters, np.int64)
        self.unbounded = np.zeros(meters, bool)
        """A gap lacks a good reading on one side, so what it left unallocated is not known."""

    def put(self, meters: Ints, kwh: Ints, methods: Codes, reasons: Codes) -> None:
        """Takes energy at the meters' own resolution. An hour is spread evenly; five-minute values add up."""
        points = kwh.shape[1]
        if points < PERIODS:
            kwh, methods = spread(kwh, PERIODS // points), methods.repeat(PERIODS // points, axis=1)
        elif points > PERIODS:
            kwh, methods = kwh.reshape(len(kwh), PERIODS, -1).sum(2), methods.reshape(len(kwh), PERIODS, -1).max(2)
        self.kwh[meters], self.method[meters], self.gravest[meters] = kwh, methods, methods.max(1)
        faulty = reasons.any(1)
        self.missing[meters[faulty]] = (reasons[faulty] == Reason.missing).sum(1)
        self.abnormal[meters[faulty]] = (~np.isin(reasons[faulty], (GOOD, Reason.missing))).sum(1)
