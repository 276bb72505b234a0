"""From readings as delivered to one rising register a meter, with the points that it lacks marked."""

from dataclasses import dataclass

import numpy as np

from rules.metering.arrays import MISSING, Codes, Flags, Ints, rows_of
from rules.metering.kernels import frozen
from rules.metering.kernels.abnormal import Register, Verdict, judge
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.readings import ReadingBook, Readings
from rules.metering.kernels.windows import Window
from rules.metering.methods import Reason


@dataclass(frozen=True)
class Judged(Window):
    raw: Ints
    shift: Ints
    register: Ints
    """Where `known`, it never falls: wraps, replacements and restarts are taken out."""
    known: Flags
    reasons: Codes
    methods: Codes
    """Of the points that frozen readings gave."""
    restarts: Flags

    def gaps(self) -> Gaps:
        """Those that touch the day being fitted."""
        gaps = Gaps.where(~self.known)
        return rows_of(gaps, (gaps.after > self.column(0)) & (gaps.before < self.column(1)))

    @property
    def is_read(self) -> Flags:
        return self.known.any(1) | (self.raw[:, self.column(0) : self.column(1) + 1] != MISSING).any(1)


def without_abnormal(book: ReadingBook, readings: Readings) -> Judged:
    values, known = readings.values, readings.values != MISSING
    reasons = (~known).astype(np.uint8) * np.uint8(Reason.missing)
    lacking = np.flatnonzero(~known)
    reasons.flat[lacking[readings.raw.flat[lacking] != MISSING]] = Reason.negative
    methods, restarts = np.zeros(values.shape, np.uint8), np.zeros(values.shape, bool)
    window = readings.meters, readings.points, readings.first, readings.last
    found = Judged(*window, readings.raw, readings.shift, values, known, reasons, methods, restarts)
    suspect = book.suspect[readings.meters]
    unjudged = suspect.copy()
    unjudged[suspect] = [meter not in book.verdicts for meter in readings.meters[suspect].tolist()]
    if unjudged.any():
        _reach_verdicts(book, rows_of(readings, unjudged))
    for row in np.flatnonzero(suspect).tolist():
        meter = int(readings.meters[row])
        _apply(book.verdicts[meter], int(book.fleet.rollover[meter]), found, row)
    return found


def insert_frozen_days(book: ReadingBook, found: Judged) -> None:
    for row, meter in enumerate(found.meters.tolist() if book.frozen else []):
        if meter in book.frozen:
            days = {found.column(day): of_day for day, of_day in book.frozen[meter].items()}
            arrays = found.register[row], found.shift[row], found.known[row], found.methods[row]
            frozen.insert(_register(book, meter), days, *arrays)


def _register(book: ReadingBook, meter: int) -> Register:
    fleet = book.fleet
    return Register(*(int(of[meter]) for of in (fleet.points, fleet.multiplier, fleet.max_kw, fleet.rollover)))


def _reach_verdicts(book: ReadingBook, readings: Readings) -> None:
    firm = book.trust(readings).firm
    for row, meter in enumerate(readings.meters.tolist()):
        columns = np.flatnonzero(readings.values[row] != MISSING)
        zeros = set(np.flatnonzero(readings.raw[row] == 0).tolist())
        midnights = set((np.flatnonzero(firm[row]) * readings.points).tolist())
        values = readings.values[row, columns].tolist()
        book.verdicts[meter] = judge(_register(book, meter), columns.tolist(), values, zeros, midnights)


def _apply(verdict: Verdict, rollover: int, found: Judged, row: int) -> None:
    values, known = found.register[row], found.known[row]
    for column, reason in verdict.abnormal.items():
        known[column], found.reasons[row, column] = False, reason
    if verdict.restarts or rollover:
        good = np.flatnonzero(known)
        for earlier, later in zip(good[:-1].tolist(), good[1:].tolist(), strict=True):
            step = int(values[later] - values[earlier])
            if later in verdict.restarts:
                found.restarts[row, earlier + 1 : later + 1] = True
                values[later:] -= step
                found.shift[row, later:] -= step
            elif step < 0:
                values[later:] += rollover
