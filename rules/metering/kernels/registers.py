"""Energy from registers, with each gap filled by the method that was chosen for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rules.errors import MOST_LISTED, Finding, InputError, Severity
from rules.metering.arrays import MISSING, ONE, Codes, Flags, Ints, in_words, share, times
from rules.metering.kernels import replacements
from rules.metering.kernels.energy import Energy
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.judging import Judged
from rules.metering.kernels.places import Marks
from rules.metering.kernels.readings import ReadingBook
from rules.metering.methods import GOOD, Method, Reason
from rules.periods import DAY_MINUTES, clock_text

_MOST_KWH = 10**11
_ODD_JUMP = 100 * ONE


@dataclass(frozen=True)
class FittedPoints:
    """The day's points that were not used as they came. Times are minutes from the day's 00:00."""

    meter: Ints
    time: Ints
    raw: Ints
    fitted: Ints
    reason: Codes
    method: Codes
    good_before: Ints
    good_after: Ints
    mark: Marks


class Fit(NamedTuple):
    """What a batch leaves besides its energy."""

    meters: int
    points: FittedPoints
    findings: list[Finding]


class RegisterFit:
    """Fits one batch of meters for the day."""

    def __init__(self, book: ReadingBook, batch: Judged, gaps: Gaps, methods: Codes) -> None:
        self.book, self.batch, self.gaps, self.methods = book, batch, gaps, methods
        self.findings: list[Finding] = []
        self.start, self.end = batch.column(0), batch.column(1)
        self.today = slice(self.start, self.end + 1)
        # Without two readings of one register there is no difference to spread.
        broken = gaps.has_end & (~gaps.has_start | batch.restarts[gaps.row, gaps.before + 1])
        self.methods[broken] = Method.failed_zero
        self.unbounded = broken | ~gaps.has_end
        self.gap, self.column = gaps.points(self.start, self.end)
        self.row = gaps.row[self.gap]
        self.elapsed, self.span = self.column - gaps.before[self.gap], gaps.length[self.gap] + 1

    def long_gaps(self, points: int) -> Flags:
        return (self.methods == Method.interpolated) & (self.gaps.length >= points)

    def shape(self, points: int, weights: Ints) -> None:
        """Spreads each gap of `points` or more by its intervals' weights, where it has them all and any is above 0."""
        gaps, long = self.gaps, self.long_gaps(points)
        running = np.pad(weights.clip(0).cumsum(1), ((0, 0), (1, 0)))
        blanks = np.pad((weights == MISSING).cumsum(1), ((0, 0), (1, 0)))
        (before, after), (blank_before, blank_after) = gaps.ends(running), gaps.ends(blanks)
        shaped = long & (after > before) & (blank_before == blank_after)
        self.methods[shaped] = Method.profiled
        self.elapsed = np.where(shaped[self.gap], running[self.row, self.column] - before[self.gap], self.elapsed)
        self.span = np.where(shaped[self.gap], (after - before)[self.gap], self.span)

    def store(self, energy: Energy) -> Fit:
        batch, meters = self.batch, self.batch.meters
        position = self._filled(self._positions())
        by_point = batch.methods[:, self.today].copy()
        by_point[self.row, self.column - self.start] = self.methods[self.gap]
        self._follow_bands(position)
        kwh, methods = np.diff(position), np.maximum(by_point[:, :-1], by_point[:, 1:])
        restarts = batch.restarts[:, self.start + 1 : self.end + 1]
        methods[restarts] = Method.failed_zero
        # Energy is negative only where frozen readings ran ahead of the next real one.
        lost = np.flatnonzero((methods == np.uint8(Method.failed_zero)) | (kwh < 0))
        np.add.at(energy.unallocated, meters[lost // batch.points], kwh.flat[lost])
        kwh.flat[lost] = 0
        self._report(kwh, methods.max(1) < Method.failed_zero, restarts)
        energy.put(meters, kwh, methods, batch.reasons[:, self.start + 1 : self.end + 1])
        energy.by_register[meters], energy.advance[meters] = True, position[:, -1] - position[:, 0]
        energy.unbounded[meters[restarts.any(1)]] = energy.unbounded[meters[self.gaps.row[self.unbounded]]] = True
        return Fit(meters.size, self._fitted_points(by_point), self.findings)

    def _positions(self) -> Ints:
        """The registers in kWh."""
        batch, multipliers = self.batch, self.book.fleet.multiplier[self.batch.meters]
        self._refuse_absurd(multipliers)
        positions = times(batch.register, multipliers)
        for row, meter in enumerate(batch.meters.tolist() if self.book.swaps else []):
            if any(swap.old_multiplier != MISSING for swap in self.book.swaps.get(meter, [])):
                positions[row] = replacements.in_kwh(self.book.swaps[meter], batch.register[row], multipliers[row])
        return positions

    def _filled(self, values: Ints) -> Ints:
        """The day's columns, with each gap's difference spread over it by rounding the running total."""
        before, after = self.gaps.ends(values)
        day = values[:, self.today].copy()
        rise = share((after - before)[self.gap], self.elapsed, self.span)
        day[self.row, self.column - self.start] = before[self.gap] + rise
        return day

    def _follow_bands(self, position: Ints) -> None:
        """A frozen day is spread in kWh, as the register's last place times the multiplier is too coarse."""
        for row in np.flatnonzero(self.batch.methods[:, self.start + 1] == Method.frozen):
            meter = self.batch.meters[row]
            position[row] = self.book.frozen[meter][0].curve(self.batch.points, self.book.fleet.multiplier[meter])

    def _fitted_points(self, by_point: Codes) -> FittedPoints:
        batch, gaps, minutes = self.batch, self.gaps, DAY_MINUTES // self.batch.points
        changed = np.flatnonzero(by_point | batch.reasons[:, self.today])
        row, column = np.divmod(changed, batch.points + 1)
        meter, at, method = batch.meters[row], (row, column + self.start), by_point.flat[changed]
        in_gap = ~batch.known[at]

        before, after = gaps.ends(batch.register)
        rise = share((after - before)[self.gap], self.elapsed, self.span)
        fitted, rollover = batch.register[at] - batch.shift[at], self.book.fleet.rollover[meter]
        failed = self.methods[self.gap] == Method.failed_zero
        fitted[in_gap] = before[self.gap] + np.where(failed, 0, rise) - batch.shift[at][in_gap]
        fitted = np.where(rollover, fitted % rollover.clip(1), fitted)
        fitted[method == Method.pending] = MISSING
        fitted[np.flatnonzero(in_gap)[before[self.gap] == MISSING]] = MISSING

        ends = np.full((2, changed.size), MISSING)
        since = (gaps.before - self.start) * minutes - self.book.anchor_age[batch.meters[gaps.row]]
        ends[0, in_gap] = np.where(gaps.has_start, since, MISSING)[self.gap]
        ends[1, in_gap] = np.where(gaps.has_end, (gaps.after - self.start) * minutes, MISSING)[self.gap]
        reason = np.where(batch.reasons[at] == GOOD, Reason.superseded, batch.reasons[at]).astype(np.uint8)
        marks = self.book.marks(meter, column, batch.points)
        return FittedPoints(meter, column * minutes, batch.raw[at], fitted, reason, method, ends[0], ends[1], marks)

    def _refuse_absurd(self, multipliers: Ints) -> None:
        """More than whole numbers can hold, which no meter measures."""
        batch = self.batch
        rows = np.arange(len(multipliers))
        first, last = batch.known.argmax(1), batch.width - 1 - batch.known[:, ::-1].argmax(1)
        advance = (batch.register[rows, last] - batch.register[rows, first]) * batch.known[rows, first]
        for row in np.flatnonzero(advance / ONE * multipliers / ONE > _MOST_KWH).tolist():
            what = f"advances by {in_words(advance[row])}, which cannot be right"
            column = int(np.diff(batch.register[row, self.today]).argmax()) + 1
            raise InputError([self._finding("error", row, column, f"{what}; correct the reading, or set max_kw")])

    def _report(self, kwh: Ints, is_whole: Flags, restarts: Flags) -> None:
        batch, fleet = self.batch, self.book.fleet
        for row, column in zip(*np.nonzero(restarts & batch.known[:, self.start + 1 : self.end + 1]), strict=True):
            what = "carries on from another value here, so the energy in between counts as 0"
            self._warn(row, column + 1, f"{what}; record a swap in meter_replacements")
        for gap in np.flatnonzero(~self.gaps.has_start & self.gaps.has_end):
            what = "has no earlier reading, so the periods before count as 0; add its reading at 00:00"
            column = min(self.gaps.after[gap] - self.start, batch.points)
            self._warn(self.gaps.row[gap], column, what)
        unlimited = np.flatnonzero(is_whole & (fleet.max_kw[batch.meters] == 0))
        largest = kwh[unlimited].max(1)
        is_odd = largest / fleet.multiplier[batch.meters[unlimited]] * ONE > _ODD_JUMP
        for row in unlimited[is_odd & (2 * largest > kwh[unlimited].sum(1))]:
            what = f"jumps by {in_words(kwh[row].max())} kWh, more than in the rest of its day, and that is booked"
            fix = "correct the reading or set max_kw if it is wrong"
            self._warn(row, kwh[row].argmax() + 1, f"{what}; {fix}")

    def _warn(self, row: int, column: int, what: str) -> None:
        if len(self.findings) < MOST_LISTED:
            self.findings.append(self._finding("warning", row, column, what))

    def _finding(self, severity: Severity, row: int, column: int, what: str) -> Finding:
        meter, points = self.batch.meters[row : row + 1], self.batch.points
        mark = self.book.marks(meter, np.array([column]), points)[0]
        file, line = self.book.places.of(mark) if mark else (None, None)
        message = f"at {clock_text(column * DAY_MINUTES // points)} meter {self.book.fleet.name(meter[0])} {what}"
        return Finding(severity, message, "meter_readings", file, line, "reading")
