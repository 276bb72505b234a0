"""Reads recent days of the same type for the meters that have a gap to shape."""

from collections import defaultdict
from functools import cache

import numpy as np

from assets.gathering.excerpts import Excerpts
from rules.errors import refuse
from rules.metering.arrays import MISSING, Ints, rows_of
from rules.metering.day import gap_methods, usable_readings
from rules.metering.evidence import Evidence
from rules.metering.kernels.profiles import LikeDays, Profiles
from rules.metering.kernels.registers import RegisterFit
from rules.metering.kernels.sheets import ReadingSheet


def profiles_for(evidence: Evidence, excerpts: Excerpts, shape_from: int) -> Profiles:
    days, needs = excerpts.days, _long_gaps(evidence, shape_from)

    @cache
    def sheet(day: int) -> ReadingSheet:
        read = excerpts.read(day, np.concatenate(list(needs.values())))
        refuse(read.findings)
        return read

    profiles: Profiles = {}
    for (day, points), meters in needs.items():
        like = LikeDays(evidence.fleet, meters, points, evidence.horizon.fitting.profile_days)
        for earlier in range(day - 1, day - 1 - days.most, -1):
            if like.is_complete:
                break
            if days.source.day_type(days.date(earlier)) == days.source.day_type(days.date(day)):
                values = sheet(earlier).rows(meters, points)
                if ((values[:, 1:] >= 0).all(1) & (values[:, 0] == MISSING)).any():
                    values[:, 0] = np.maximum(values[:, 0], sheet(earlier - 1).values(meters, points))
                like.add(values)
        for meter, weights in zip(meters.tolist(), like.weights(), strict=True):
            profiles.setdefault(meter, {})[day] = weights
    return profiles


def _long_gaps(evidence: Evidence, shape_from: int) -> dict[tuple[int, int], Ints]:
    """The meters with such a gap, by each day that it touches and their resolution."""
    book, found = evidence.readings, defaultdict(list)
    for window in book.spans.windows(evidence.by_register):
        readings = usable_readings(book, window)
        gaps = readings.gaps()
        fit = RegisterFit(book, readings, gaps, gap_methods(evidence.horizon, gaps, window, window.column(0)))
        gaps = rows_of(gaps, fit.long_gaps(shape_from))
        for day in range(window.first, window.last + 1):
            if (touches := (gaps.before < window.column(day + 1)) & (gaps.after > window.column(day))).any():
                found[day, window.points].append(window.meters[gaps.row[touches]])
    return {key: np.unique(np.concatenate(parts)) for key, parts in found.items()}
