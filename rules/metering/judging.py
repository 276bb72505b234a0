"""From readings as delivered to one rising register a meter, with the points that it lacks marked."""

from dataclasses import dataclass

import numpy as np

from rules.metering import frozen
from rules.metering.abnormal import Register, judge
from rules.metering.arrays import MISSING, Codes, Flags, Ints
from rules.metering.methods import Reason
from rules.metering.readings import ReadingBook, Readings
from rules.metering.search import Window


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


def judged(book: ReadingBook, readings: Readings) -> Judged:
    """Sets the abnormal readings aside, and puts in those of frozen days."""
    values, known = readings.values, readings.values != MISSING
    reasons = (~known).astype(np.uint8) * np.uint8(Reason.missing)
    lacking = np.flatnonzero(~known)
    reasons.flat[lacking[readings.raw.flat[lacking] != MISSING]] = Reason.negative
    methods, restarts = np.zeros(values.shape, np.uint8), np.zeros(values.shape, bool)
    window = readings.meters, readings.points, readings.first, readings.last
    found = Judged(*window, readings.raw, readings.shift, values, known, reasons, methods, restarts)
    for row in np.flatnonzero(readings.suspect).tolist():
        firm = (np.flatnonzero(readings.firm[row]) + 1) * readings.points
        _judge_row(_register(book, readings.meters[row]), found, row, set(firm.tolist()))
    for row, meter in enumerate(readings.meters.tolist() if book.frozen else []):
        if meter in book.frozen:
            days = {found.column(day): of_day for day, of_day in book.frozen[meter].items()}
            days = {column: day for column, day in days.items() if 0 <= column < found.width - 1}
            frozen.insert(_register(book, meter), days, values[row], found.shift[row], known[row], methods[row])
    return found


def _register(book: ReadingBook, meter: int) -> Register:
    fleet = book.fleet
    return Register(*(int(of[meter]) for of in (fleet.points, fleet.multiplier, fleet.max_kw, fleet.rollover)))


def _judge_row(register: Register, found: Judged, row: int, firm: set[int]) -> None:
    values, known = found.register[row], found.known[row]
    zeros = set(np.flatnonzero(found.raw[row] == 0).tolist())
    verdict = judge(register, np.flatnonzero(known).tolist(), values[known].tolist(), zeros, firm)
    for column, reason in verdict.abnormal.items():
        known[column], found.reasons[row, column] = False, reason
    if verdict.restarts or register.rollover:
        good = np.flatnonzero(known)
        for earlier, later in zip(good[:-1].tolist(), good[1:].tolist(), strict=True):
            step = int(values[later] - values[earlier])
            if later in verdict.restarts:
                found.restarts[row, earlier + 1 : later + 1] = True
                values[later:] -= step
                found.shift[row, later:] -= step
            elif step < 0:
                values[later:] += register.rollover
