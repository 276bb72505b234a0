"""Fixed (定量) and ratio (定比) sub-meters, which take a part of their parent's energy.

Chongqing 2024, 三(七)8(3).
"""

import calendar
from datetime import date

import numpy as np

from rules.errors import Finding, findings_at
from rules.metering.arrays import MISSING, Flags, Ints, floor_share, share, whole
from rules.metering.energy import Energy
from rules.metering.fleet import Fleet
from rules.metering.methods import Method


def fill_sub_meters(fleet: Fleet, energy: Energy, day: date) -> list[Finding]:
    """Each share is of the parent's whole energy. If that runs out, fixed amounts are served first, then by id."""
    ratio, ratio_of = whole(fleet.rows["ratio"], blank=0), 10 ** fleet.rows["ratio"].dtype.scale  # type: ignore[attr-defined]
    cut = np.zeros(fleet.size, bool)
    for depth in range(1, fleet.depth.max(initial=0) + 1):
        waiting = np.flatnonzero(fleet.depth == depth)
        waiting = waiting[np.argsort(fleet.fixed[waiting] == MISSING, kind="stable")]
        parents = np.unique(fleet.parent[waiting])
        left = energy.kwh[parents]
        while waiting.size:
            turn = np.unique(fleet.parent[waiting], return_index=True)[1]
            subs, waiting = waiting[turn], np.delete(waiting, turn)
            gross, at = energy.kwh[fleet.parent[subs]], np.searchsorted(parents, fleet.parent[subs])
            is_fixed, total = fleet.fixed[subs] != MISSING, gross.sum(1)
            daily = _daily_amount(fleet.fixed[subs].clip(0), day)
            part, of = np.where(is_fixed, np.minimum(daily, total), ratio[subs]), np.where(is_fixed, total, ratio_of)
            due = np.where(is_fixed, daily, floor_share(total, ratio[subs], ratio_of)[0])
            energy.kwh[subs], cut[subs] = _take(gross, left[at], part, of.clip(1), due)
            energy.method[subs] = np.where(is_fixed, Method.fixed_share, Method.ratio_share)[:, None]
            left[at] -= energy.kwh[subs]
    message = "sub-meter {meter_id} gets less than its share today, as its parent {parent_meter_id} has no more"
    return findings_at(fleet.rows.filter(cut), "meters", None, message, "warning")


def _daily_amount(monthly: Ints, day: date) -> Ints:
    """Even by day, and adding back over the month."""
    days = calendar.monthrange(day.year, day.month)[1]
    return share(monthly, day.day, days) - share(monthly, day.day - 1, days)


def _take(gross: Ints, left: Ints, part: Ints, of: Ints, due: Ints) -> tuple[Ints, Flags]:
    """Each period's share rounded down. The remainder (尾差) goes to the first period, or the first with room."""
    taken = np.minimum(floor_share(gross, part[:, None], of[:, None])[0], left)
    remainder = due - taken.sum(1)
    topped_up = np.minimum((left - taken).cumsum(1), remainder[:, None])
    return taken + np.diff(topped_up, prepend=0), topped_up[:, -1] < remainder
