"""Which midnight readings are firm, and so how far beyond the day a meter's readings must be looked at.

A firm reading is good whatever comes before or after it. Readings are judged from one firm reading to the next, and
firmness depends on the days beside the midnight alone, so every day that a fault touches comes to the same verdict.
"""

from dataclasses import dataclass

import numpy as np

from rules.metering.arrays import MISSING, ONE, Flags, Ints
from rules.metering.fleet import Fleet
from rules.metering.kernels.gaps import Gaps
from rules.periods import HOURS

# A day's largest step is ordinary if it is tiny, or if this many steps reach a quarter of it.
_TINY_STEP = ONE // 10
_LIKE_STEPS = 3
_NO_LIMIT = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Trust:
    suspect: Flags
    """The meters that may have an abnormal reading, or a wrap."""
    firm: Flags
    """For each meter and midnight, from the first 00:00 on."""
    open_before: Flags
    open_after: Flags


def assess(values: Ints, fleet: Fleet, meters: Ints, points: int, today: int, anchored: Flags) -> Trust:
    """`values` holds whole days of readings, of which the day being fitted is number `today`.

    The first reading of an `anchored` meter ends a plain day, and so is firm.
    """
    present = values != MISSING
    steps, measured = (both.reshape(len(values), -1, points) for both in _steps(values, present))
    limit = largest_step(fleet, meters, points)[:, None]
    # The step from 00:00 is kept apart, as the day's own file may not hold that reading.
    lowest, highest, entry = steps[:, :, 1:].min(2), steps[:, :, 1:].max(2), steps[:, :, 0]
    sound, joins = (lowest >= 0) & (highest <= limit), (entry >= 0) & (entry <= limit)
    complete = present[:, 1::points] & present[:, points::points]
    in_use = values[:, 1::points] != 0
    steady = sound & complete & in_use & (highest > 0)
    firm = steady & _ends_calmly(measured[:, :, 1:], highest) & present[:, points - 1 :: points]
    firm[:, :-1] |= steady[:, :-1] & steady[:, 1:] & joins[:, 1:]

    still = (lowest == 0) & (highest == 0) & (entry == 0)
    idle = (still & complete)[:, today]
    yesterday = slice(max(today - 1, 0), today)
    long_idle = idle & (still & complete & in_use)[:, yesterday].any(1)
    unmoved = idle & (firm[:, yesterday].any(1) | (still[:, :today].all(1) & ~(anchored & (today > 0))) | long_idle)
    starts_at_zero = values[np.arange(len(values)), present.argmax(1)] == 0
    return Trust(
        suspect=~(sound & joins).all(1) | (starts_at_zero & ~still.all(1)),
        firm=np.column_stack([anchored, firm]),
        open_before=~(firm[:, :today].any(1) | long_idle | anchored),
        open_after=~(firm[:, today:].any(1) | unmoved),
    )


def plain_steps(values: Ints) -> Ints:
    """Each meter's largest step in one day of readings if that day is plain, or else `MISSING`.

    A plain day never falls, has no zero or negative reading, and ends firmly if its largest step is allowed.
    """
    present = values != MISSING
    steps, measured = _steps(values, present)
    highest = steps[:, 1:].max(1)
    ends_firmly = _ends_calmly(measured[:, None, 1:], highest[:, None])[:, 0] & present[:, -2] & present[:, -1]
    starts_in_use = (values[:, 1] > 0) & ((values[:, 0] > 0) | ~present[:, 0])
    is_plain = ends_firmly & starts_in_use & (steps.min(1) >= 0) & (highest > 0)
    return np.where(is_plain, np.maximum(highest, steps[:, 0]), MISSING)


def _steps(values: Ints, present: Flags) -> tuple[Ints, Ints]:
    """The rise to each point, with a gap's spread over it; and the same with nothing for gaps."""
    gaps = Gaps.where(~present)
    before, after = gaps.ends(values)
    rise, span = after - before, gaps.length + 1
    rate = np.where(rise > 0, -(-rise // span), rise // span)
    gap, column = gaps.points(0, gaps.width - 1)
    rows = np.tile(gaps.row[gap], 2)
    columns = np.concatenate([column - 1, column]).clip(0, gaps.width - 2)
    measured = np.diff(values)
    measured[rows, columns] = 0
    steps = measured.copy()
    steps[rows, columns] = np.tile(rate[gap], 2)
    return steps, measured


def largest_step(fleet: Fleet, meters: Ints, points: Ints | int) -> Ints:
    """Rounded down: it only picks meters out for the exact test."""
    max_kw, rollover = fleet.max_kw[meters], fleet.rollover[meters]
    by_power = np.minimum(max_kw, _NO_LIMIT // (ONE * HOURS)) * ONE * HOURS // (fleet.multiplier[meters] * points)
    return np.minimum(np.where(max_kw, by_power, _NO_LIMIT), np.where(rollover, rollover // points, _NO_LIMIT))


def _ends_calmly(measured: Ints, highest: Ints) -> Flags:
    """Whether no step could be the start of a spike that lasts until midnight."""
    like = np.count_nonzero(measured >= highest[:, :, None] // 4, axis=2)
    last_is_ordinary = measured[:, :, -1] <= measured[:, :, :-1].max(2)
    return (highest <= _TINY_STEP) | ((like >= _LIKE_STEPS) & last_is_ordinary)
