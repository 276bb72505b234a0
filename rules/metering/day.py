"""Daily energy (用户侧日清电量计算规则): Chongqing 2024, 三(七)8, whose paragraphs the numbers in brackets are."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from rules.errors import MOST_LISTED, Finding
from rules.metering.arrays import Codes, share
from rules.metering.evidence import Evidence
from rules.metering.fleet import Fleet
from rules.metering.kernels.energy import Energy
from rules.metering.kernels.gaps import Gaps
from rules.metering.kernels.horizon import Horizon
from rules.metering.kernels.judging import Judged, insert_frozen_days, without_abnormal
from rules.metering.kernels.places import Places
from rules.metering.kernels.profiles import weights_in
from rules.metering.kernels.readings import ReadingBook
from rules.metering.kernels.registers import Fit, FittedPoints, RegisterFit
from rules.metering.kernels.submeters import take_own_readings, take_shares
from rules.metering.kernels.windows import Window, on_each
from rules.metering.methods import Method


@dataclass(frozen=True)
class MeterDay:
    day: date
    fleet: Fleet
    energy: Energy
    points: list[FittedPoints]
    places: Places
    findings: list[Finding]


def meter_day(evidence: Evidence, count_done: Callable[[int], None]) -> MeterDay:
    """Every meter's energy in 96 periods. `count_done` is told the number of meters in each batch."""
    fleet, readings = evidence.fleet, evidence.readings
    energy, points, doubts = Energy(fleet.size), [], list(readings.findings)
    for fit in on_each(partial(register_energy, evidence, energy), readings.spans.windows(evidence.by_register)):
        points.append(fit.points)
        doubts += fit.findings[: max(MOST_LISTED - len(doubts), 0)]
        count_done(fit.meters)
    for window in evidence.intervals.spans.windows(evidence.by_interval):
        interval_energy(evidence, window, energy)
        count_done(window.meters.size)
    findings = doubts + sub_meter_energy(fleet, energy, evidence.day)
    return MeterDay(evidence.day, fleet, energy, points, readings.places, findings)


def register_energy(evidence: Evidence, energy: Energy, window: Window) -> Fit:
    """(1) Energy is the difference of the readings times the multiplier, with no transformer or line loss.

    (4) The difference across a gap is spread evenly, or by a profile where the market has turned those on.
    """
    readings = usable_readings(evidence.readings, window)
    gaps = readings.gaps()
    methods = gap_methods(evidence.horizon, gaps, window, window.column(0))
    fit = RegisterFit(evidence.readings, readings, gaps, methods)
    if shape_from := evidence.horizon.fitting.profile_from_points:
        fit.shape(shape_from, weights_in(evidence.profiles, window))
    return fit.store(energy)


def usable_readings(book: ReadingBook, window: Window) -> Judged:
    """(4) An abnormal reading (示数异常) counts as a missing one (缺点).

    (2) A day without readings is fitted from its frozen readings (日冻结示数) and the day before's, before it can fail.
    """
    readings = without_abnormal(book, book.joined(window))
    insert_frozen_days(book, readings)
    return readings


def gap_methods(horizon: Horizon, gaps: Gaps, window: Window, origin: int) -> Codes:
    """(5) A gap of 48 points or more is a failed collection (采集失败), and its energy is 0. So is one that is open
    when its meter's validity ends.

    (4) A shorter one is interpolated, or is pending until a good value ends it.
    """
    extents = horizon.extents(gaps, window, origin)
    is_long = (extents.points >= horizon.fitting.failed_collection_points) | extents.is_beyond_search
    short = np.where(gaps.has_end, Method.interpolated, Method.pending)
    return np.where(is_long | horizon.outlasts_meter(extents), Method.failed_zero, short).astype(np.uint8)


def interval_energy(evidence: Evidence, window: Window, energy: Energy) -> None:
    """(4) For a meter that reports energy, a gap takes the mean of the intervals on either side. (5) holds too."""
    intervals = evidence.intervals.joined(window)
    gaps = intervals.gaps()
    methods = gap_methods(evidence.horizon, gaps, window, window.column(0) - 1)
    mean = share(sum(gaps.ends(intervals.kwh)), 1, 2)
    intervals.store(energy, gaps, np.where(methods == Method.interpolated, mean, 0), methods)


def sub_meter_energy(fleet: Fleet, energy: Energy, day: date) -> list[Finding]:
    """(3) Sub-meters with readings of their own (实抄) come off their parent first. Of the rest, a fixed (定量) one
    takes its monthly amount evenly by day, shaped like that rest, and a ratio (定比) one its share of each period."""
    findings = []
    for depth in range(1, fleet.depth.max(initial=0) + 1):
        subs = np.flatnonzero(fleet.depth == depth)
        parents = np.unique(fleet.parent[subs])
        rest = energy.kwh[parents]
        findings += take_own_readings(fleet, energy, subs[fleet.is_read[subs]], parents, rest)
        findings += take_shares(fleet, energy, subs[~fleet.is_read[subs]], parents, rest, day)
    return findings
