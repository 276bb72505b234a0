"""The offering units as (units, periods) arrays."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import ceil, inf

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rules.clearing.model.problem import OFF, ON, Commitment, Floats, Problem, State, Unit
from rules.errors import DayclearError

Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

TOLERANCE_MW = 1e-4
"""Power this close to a limit is at it."""

ALWAYS_ON = Commitment(State(on=True, hours=inf))


def positions(ids: Iterable[str], what: str) -> dict[str, int]:
    """Where each id stands; a repeated one is refused."""
    ids = list(ids)
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        raise DayclearError(f"{what} {repeated[0]} is listed more than once")
    return {name: position for position, name in enumerate(ids)}


def look_up(known: Mapping[str, int], name: str, user: str, what: str) -> int:
    """The position of an id that `user` names."""
    if name not in known:
        raise DayclearError(f"{user} names {what} {name}, which does not exist")
    return known[name]


def table(series: Iterable[ArrayLike | None], periods: int, default: float) -> Floats:
    """Series or single values as the rows of an array; None and NaN become the default."""
    rows = [np.broadcast_to(np.asarray(default if row is None else row, float), periods) for row in series]
    values = np.array(rows).reshape(-1, periods)
    return np.where(np.isnan(values), default, values)


def before(values: Floats, first: ArrayLike) -> Floats:
    """Each period's predecessor."""
    return np.column_stack([np.broadcast_to(first, len(values)), values[:, :-1]])


def after(values: Floats) -> Floats:
    """Each period's successor; the last period stands for its own."""
    return np.column_stack([values[:, 1:], values[:, -1]])


class Fleet:
    """Limits, ramps and offer segments. Segments of all units are in one list, `owner` saying whose each is."""

    def __init__(self, problem: Problem) -> None:
        units, periods = problem.units, problem.periods
        for unit in units:
            _check(unit)
        self.problem = problem
        self.shape = (len(units), periods)
        self.rules = [unit.commitment or ALWAYS_ON for unit in units]
        self.committed = np.array([unit.commitment is not None for unit in units], bool)
        self.ramp_up = np.array([unit.ramp_up_mw_per_min for unit in units], float) * problem.period_minutes
        self.ramp_down = np.array([unit.ramp_down_mw_per_min for unit in units], float) * problem.period_minutes

        fixed_mw = table((unit.fixed_mw for unit in units), periods, np.nan)
        self.fixed = ~np.isnan(fixed_mw)
        low = np.where(self.fixed, fixed_mw, table((unit.min_mw for unit in units), periods, np.nan))
        self.high = np.where(self.fixed, fixed_mw, table((unit.max_mw for unit in units), periods, np.nan))
        self.low = np.minimum(low, self.high)
        must = table((rule.must for rule in self.rules), periods, 0)
        self.must_on = (must == ON) | self.fixed | ~self.committed[:, None]
        self.must_off = ((must == OFF) | (self.high < low)) & self.committed[:, None]
        self.testing = table((unit.testing for unit in units), periods, 0) > 0

        offers = [unit.offer for unit in units]
        self.owner = np.repeat(np.arange(len(units)), [len(offer.prices) for offer in offers])
        self.price = np.array([price for offer in offers for price in offer.prices], float)
        self.segment_from = np.array([edge for offer in offers for edge in (-inf, *offer.edges_mw[1:-1])], float)
        self.segment_to = np.array([edge for offer in offers for edge in (*offer.edges_mw[1:-1], inf)], float)

    def periods_in(self, hours: float) -> int:
        """The fewest whole periods that last this long."""
        return ceil(min(max(hours / self.problem.period_hours - 1e-9, 0), 1e6))

    def segments(self, low: Floats, high: Floats) -> Floats:
        """(segments, periods): how much of each segment lies between two outputs."""
        top = np.minimum(self.segment_to[:, None], high[self.owner])
        return np.maximum(top - np.maximum(self.segment_from[:, None], low[self.owner]), 0)

    def hourly_cost(self, unit: int, mw: Floats) -> Floats:
        """What an hour at each of these outputs costs at the unit's offer."""
        own = self.owner == unit
        filled = np.clip(np.asarray(mw)[..., None], self.segment_from[own], self.segment_to[own])
        return (filled - np.clip(0, self.segment_from[own], self.segment_to[own])) @ self.price[own]

    def ramp_limits(self) -> tuple[Floats, Floats]:
        """How far a running unit may rise and fall into each period: without limit between two fixed outputs."""
        free = self.fixed & (before(self.fixed, False) > 0)
        return np.where(free, inf, self.ramp_up[:, None]), np.where(free, inf, self.ramp_down[:, None])


def _check(unit: Unit) -> None:
    edges, prices = unit.offer.edges_mw, unit.offer.prices
    if not prices or len(edges) != len(prices) + 1 or not np.isfinite([*edges, *prices]).all():
        raise DayclearError(f"unit {unit.id} has no complete offer")
    if any(later < earlier - 1e-9 for values in (edges, prices) for earlier, later in pairwise(values)):
        raise DayclearError(f"unit {unit.id} has an offer whose output or price falls from one segment to the next")
    if not (np.isfinite(unit.min_mw).all() and np.isfinite(unit.max_mw).all()):
        raise DayclearError(f"unit {unit.id} lacks a minimum or maximum output in some period")
