"""Sub-meters take a part of their parent's energy: `rest` has a row for each of the `parents`, in order."""

import calendar
from collections.abc import Iterator
from datetime import date

import numpy as np

from rules.errors import Finding, findings_at
from rules.metering.arrays import MISSING, Flags, Ints, floor_share, share, whole
from rules.metering.fleet import Fleet
from rules.metering.kernels.energy import Energy
from rules.metering.methods import Method


def take_own_readings(fleet: Fleet, energy: Energy, subs: Ints, parents: Ints, rest: Ints) -> list[Finding]:
    """In the order of their ids, and in no period more than is left. What they take comes off `rest`."""
    cut = np.zeros(fleet.size, bool)
    for turn, at in _in_turns(fleet, subs, parents):
        exceeds = energy.kwh[turn] > rest[at]
        # A period that is cut down is no better known than the parent's.
        of_parent = energy.method[fleet.read_from[fleet.parent[turn]]]
        energy.method[turn] = np.maximum(energy.method[turn], of_parent * exceeds)
        energy.kwh[turn], cut[turn] = np.minimum(energy.kwh[turn], rest[at]), exceeds.any(1)
        rest[at] -= energy.kwh[turn]
    message = (
        "sub-meter {meter_id} measured more than its parent {parent_meter_id} has in some periods today, and gets only "
        "what the parent has; check both meters' values and multipliers"
    )
    return findings_at(fleet.rows.filter(cut), "meters", None, message, "warning")


def take_shares(fleet: Fleet, energy: Energy, subs: Ints, parents: Ints, rest: Ints, day: date) -> list[Finding]:
    """Each share is of the whole `rest`. If that runs out, fixed amounts are served first, then by id."""
    ratio, ratio_of = whole(fleet.rows["ratio"], blank=0), 10 ** fleet.rows["ratio"].dtype.scale  # type: ignore[attr-defined]
    cut, left = np.zeros(fleet.size, bool), rest.copy()
    for turn, at in _in_turns(fleet, subs[np.argsort(fleet.fixed[subs] == MISSING, kind="stable")], parents):
        is_fixed, total = fleet.fixed[turn] != MISSING, rest[at].sum(1)
        daily = _daily_amount(fleet.fixed[turn].clip(0), day)
        part, of = np.where(is_fixed, np.minimum(daily, total), ratio[turn]), np.where(is_fixed, total, ratio_of)
        due = np.where(is_fixed, daily, floor_share(total, ratio[turn], ratio_of)[0])
        energy.kwh[turn], cut[turn] = _take(rest[at], left[at], part, of.clip(1), due)
        energy.method[turn] = np.where(is_fixed, Method.fixed_share, Method.ratio_share)[:, None]
        left[at] -= energy.kwh[turn]
    message = "sub-meter {meter_id} gets less than its share today, as its parent {parent_meter_id} has no more"
    return findings_at(fleet.rows.filter(cut), "meters", None, message, "warning")


def _in_turns(fleet: Fleet, waiting: Ints, parents: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The next sub-meter of each parent, and those parents' positions."""
    while waiting.size:
        turn = np.unique(fleet.parent[waiting], return_index=True)[1]
        yield waiting[turn], np.searchsorted(parents, fleet.parent[waiting[turn]])
        waiting = np.delete(waiting, turn)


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
