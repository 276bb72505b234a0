"""The security-constrained unit commitment (SCUC) model: Fujian 2026, 第三十二条 and 附录五.

Three sets of binaries (on, start, stop) in the tight form of Rajan and Takriti, with output limits that follow the
ramp away from a start and towards a stop.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np
from scipy import sparse

from rules.clearing.engine import families
from rules.clearing.engine.fleet import Fleet, Floats, Ints, after, before, table
from rules.clearing.engine.problem import Commitment, Kind
from rules.clearing.engine.program import Affine, Builder, Program, each_period, pick, times
from rules.clearing.engine.switching import Switching, windows

LONGEST_TRAJECTORY = 8
"""Output limits follow the ramp for this many periods; the ramp rows hold the rest."""


@dataclass(frozen=True)
class Status:
    """Each unit's state in each period of the day, as expressions."""

    running: Affine  # On, and on neither curve.
    enters: Affine  # The first period running.
    leaves: Affine  # The first period no longer running.


def commitment_program(switching: Switching) -> Program:
    fleet, model = switching.fleet, Builder()
    problem = fleet.problem
    on, start, stop = on_and_off(model, switching)
    minimum_times(model, switching, on, start, stop)
    starts_a_day(model, switching, start)
    start_kinds(model, switching, start, stop)
    group_counts(model, switching, on)
    status, curve_mw = curves(model, switching, on, start, stop)

    ramping = Ramping(switching)
    segments, offered = families.offer_segments(model, fleet, fleet.segments(fleet.low, fleet.high))
    above = model.variable("above", fleet.high - fleet.low)
    model.equal("above", above, offered)
    model.pay([fleet.hourly_cost(unit, low) for unit, low in enumerate(fleet.low)], status.running)
    spare = ramping_reserve(model, fleet)
    output_limits(model, ramping, status, segments, above, spare)
    ramp_limits(model, ramping, status, above, spare)
    operating_reserve(model, fleet, status, above)

    output = times(fleet.low, status.running) + curve_mw + above
    scheduled = families.schedules(model, problem)
    families.group_output(model, problem, output, scheduled)
    return model.compile(families.balance(model, problem, output, scheduled), problem.periods)


def on_and_off(model: Builder, switching: Switching) -> tuple[Affine, Affine, Affine]:
    """on[t] - on[t-1] = start[t] - stop[t], with the no-load and start costs."""
    (units, horizon), starts, stops, rules = switching.shape, switching.starts, switching.stops, switching.rules
    no_load = np.outer([rule.no_load_per_h for rule in rules], np.arange(horizon) < switching.periods)
    start_cost = np.array([rules[unit].starts[kind].cost for unit, kind in zip(starts.unit, starts.kind, strict=True)])
    hourly = np.where(starts.certain, 0, start_cost / switching.fleet.problem.period_hours)
    on = model.variable("on", ~switching.must_off, switching.must_on, no_load, integer=True)
    start = model.variable("start", np.ones(len(starts.unit)), starts.certain, hourly, integer=True)
    stop = model.variable("stop", np.ones(len(stops.unit)), stops.certain, integer=True)
    step = sparse.kron(sparse.eye_array(units), sparse.eye_array(horizon) - sparse.eye_array(horizon, k=-1), "csr")
    change = step @ on - np.outer(switching.was_on, np.arange(horizon) == 0).ravel()
    model.equal("switch", change, starts.cover(switching.shape) @ start - stops.cover(switching.shape) @ stop)
    return on, start, stop


def minimum_times(model: Builder, switching: Switching, on: Affine, start: Affine, stop: Affine) -> None:
    """Starts in the last `min_up` periods <= on, and stops in the last `min_down` <= 1 - on (附录五(三))."""
    starts, stops = switching.starts, switching.stops
    started = starts.cover(switching.shape, count=np.where(starts.certain, 0, switching.min_up[starts.unit]))
    stopped = stops.cover(switching.shape, count=switching.min_down[stops.unit])
    model.at_most("min_up", started @ start, on, where=np.diff(started.indptr), lazy=True)
    model.at_most("min_down", stopped @ stop, 1 - on, where=np.diff(stopped.indptr), lazy=True)


def starts_a_day(model: Builder, switching: Switching, start: Affine) -> None:
    """The sum of a unit's starts <= `max_starts` (第二十四条(一))."""
    most = np.array([rule.max_starts for rule in switching.rules], float)
    today = pick(switching.starts.unit, len(most)).T * ~switching.starts.certain
    model.at_most("starts", today.tocsr() @ start, np.nan_to_num(most), where=~np.isnan(most))


def start_kinds(model: Builder, switching: Switching, start: Affine, stop: Affine) -> None:
    """A start of one kind needs a stop that long ago and, where a colder one could pay, no stop since."""
    starts, shape = switching.starts, switching.shape
    if not len(starts.unit) or not len(switching.stops.unit):
        return
    least, most, carried = (np.zeros(len(starts.unit), int) for _ in range(3))
    for unit in np.unique(starts.unit):
        own = starts.unit == unit
        least[own], most[own] = np.array(switching.periods_off(unit))[starts.kind[own]].T
        carried[own] = switching.first_kind(unit)[starts.period[own].clip(0)] == starts.kind[own]
    slot = starts.unit * 3 * shape[1] + starts.period.clip(-1)
    coldest = np.zeros(slot.max() + 2, int)
    np.maximum.at(coldest, slot, starts.kind)
    tempting = np.array([_wrong_kind_can_pay(rule) for rule in switching.rules])[starts.unit] & ~starts.certain

    stopped = switching.stops.cover(shape)
    long_ago = windows(starts.unit, starts.period - most + 1, most - least, shape) @ stopped
    proven = ~starts.certain & (carried == 0) & (tempting | (starts.kind < coldest[slot]))
    model.at_most("start_kind", start, long_ago @ stop, where=proven, lazy=True)
    since = windows(starts.unit, starts.period - least + 1, least - 1, shape) @ stopped
    cycles = np.ceil(np.minimum(least, shape[1]) / (switching.min_up + switching.min_down)[starts.unit])
    model.at_most("no_colder", times(cycles, start) + since @ stop, cycles, tempting & (starts.kind > 0), lazy=True)


def _wrong_kind_can_pay(rule: Commitment) -> bool:
    return any(
        colder.cost < hotter.cost or colder.curve_mw != hotter.curve_mw or colder.first_period != hotter.first_period
        for hotter, colder in pairwise(rule.starts)
    )


def group_counts(model: Builder, switching: Switching, on: Affine) -> None:
    """min_on <= a group's units that are on <= max_on (第二十三条(二), (三))."""
    problem = switching.fleet.problem
    if not problem.groups:
        return
    members, _ = families.group_members(problem)
    count = each_period(members * switching.fleet.committed, problem.periods) @ _today(switching) @ on
    least = table((group.min_on for group in problem.groups), problem.periods, -inf)
    most = table((group.max_on for group in problem.groups), problem.periods, inf)
    model.at_most("min_on", least.clip(0).ravel(), count, where=least > 0)
    model.at_most("max_on", count, most.clip(max=1e9).ravel(), where=most < inf)


def _today(switching: Switching) -> sparse.csr_array:
    units, horizon = switching.shape
    return sparse.kron(sparse.eye_array(units), sparse.eye_array(switching.periods, horizon), "csr")


def curves(model: Builder, switching: Switching, on: Affine, start: Affine, stop: Affine) -> tuple[Status, Affine]:
    """A unit on its start or stop curve gives the curve's output and is not optimised (第二十九条(四))."""
    fleet, starts, stops = switching.fleet, switching.starts, switching.stops
    running, curve_mw = _today(switching) @ on, np.zeros(fleet.low.size)
    for events, variable, starting in ((starts, start, True), (stops, stop, False)):
        event, period, mw = switching.curve_points(events, starting)
        if len(event):
            unit, cost = events.unit[event], np.zeros(len(event))
            for owner in np.unique(unit):
                cost[unit == owner] = fleet.hourly_cost(owner, mw[unit == owner])
            place, shape = (unit * switching.periods + period, event), (fleet.low.size, len(events.unit))
            running = running - sparse.csr_array((np.ones(len(mw)), place), shape) @ variable
            curve_mw = curve_mw + sparse.csr_array((mw, place), shape) @ variable
            model.pay(np.bincount(event, cost, len(events.unit)), variable)
    status = Status(
        running,
        enters=starts.cover(fleet.shape, starts.length) @ start,
        leaves=stops.cover(fleet.shape, -stops.length) @ stop,
    )
    has_curve = np.broadcast_to((switching.start_curve + switching.stop_curve > 0)[:, None], fleet.shape)
    model.at_most("between_curves", status.enters, running, where=has_curve, lazy=True)
    model.at_most("must_run", np.ones(fleet.low.size), running, where=has_curve & _must_run(switching))
    return status, curve_mw


def _must_run(switching: Switching) -> np.ndarray:
    """A must-run unit is at its minimum or above (第二十九条(一)), once its start curve can be over."""
    fleet, starts = switching.fleet, switching.starts
    ready = np.where(switching.was_on, 0, switching.periods)
    np.minimum.at(ready, starts.unit, starts.period + starts.length)
    ready[starts.unit[starts.certain]] = (starts.period + starts.length)[starts.certain]
    return fleet.fixed | fleet.must_on & (np.arange(switching.periods) >= ready[:, None])


class Ramping:
    """How far output above the minimum may move, as (units, periods) arrays."""

    def __init__(self, switching: Switching) -> None:
        fleet, rules = switching.fleet, switching.rules
        self.fleet = fleet
        self.span = fleet.high - fleet.low
        opening = switching.opening_mw()
        opening_low = np.fmin(opening, fleet.low[:, 0])
        self.opening = np.nan_to_num(opening - opening_low)
        self.span_before = before(self.span, self.opening)

        up, down = fleet.ramp_limits()
        up[np.isnan(opening), 0] = down[np.isnan(opening), 0] = inf
        lift = fleet.low - before(fleet.low, opening_low)
        self.rise, self.fall = np.minimum(up - lift, self.span), np.minimum(down + lift, self.span_before)
        start_room = np.where(switching.start_curve > 0, inf, [rule.start_room_mw for rule in rules])
        self.stop_room = np.where(switching.stop_curve > 0, inf, [rule.stop_room_mw for rule in rules])
        self.first = np.minimum(np.minimum(start_room, fleet.ramp_up)[:, None], self.span)
        self.last = np.minimum(np.minimum(self.stop_room, fleet.ramp_down)[:, None], self.span_before)
        self.shortest_run = np.maximum(switching.min_up - switching.start_curve - switching.stop_curve, 1)

    def since_entering(self) -> list[Floats]:
        """The most above the minimum in each period, for a unit that began to run 0, 1, ... periods earlier."""
        reach = [self.first]
        while len(reach) < LONGEST_TRAJECTORY:
            reach.append(before(reach[-1], inf) + self.rise)
        return reach

    def until_leaving(self) -> list[Floats]:
        """The same for a unit that runs 0, 1, ... periods more."""
        never = np.full(len(self.span), inf)
        reach = [np.column_stack([self.last[:, 1:], never])]
        while len(reach) < LONGEST_TRAJECTORY:
            reach.append(np.column_stack([(reach[-1] + self.fall)[:, 1:], never]))
        return reach


def output_limits(
    model: Builder, ramping: Ramping, status: Status, segments: Affine, above: Affine, spare: Affine | None
) -> None:
    """Output above the minimum, and each segment of it, <= its width x running, less what a ramp puts out of reach."""
    fleet, units = ramping.fleet, np.arange(len(ramping.span))
    rising, falling = ramping.since_entering(), ramping.until_leaving()
    if spare is None:
        _within_reach(model, "maximum", ramping, status, above, units, 0 * ramping.span, ramping.span, rising, falling)
    else:
        last = [np.broadcast_to(ramping.stop_room[:, None], fleet.shape)]
        _within_reach(
            model, "maximum", ramping, status, above + spare, units, 0 * ramping.span, ramping.span, rising, last
        )
    below = np.maximum(fleet.segment_from[:, None] - fleet.low[fleet.owner], 0)
    widths = fleet.segments(fleet.low, fleet.high)
    _within_reach(model, "segment", ramping, status, segments, fleet.owner, below, widths, rising, falling)


def _within_reach(
    model: Builder,
    name: str,
    ramping: Ramping,
    status: Status,
    amount: Affine,
    owner: Ints,
    below: Floats,
    width: Floats,
    rising: list[Floats],
    falling: list[Floats],
) -> None:
    """Limit slices of output, each `width` wide and `below` above its owner's minimum."""
    periods, size = width.shape[1], ramping.span.size
    place = (owner[:, None] * periods + np.arange(periods)).ravel()

    def out_of_reach(reach: list[Floats], offsets: range, terms: Ints) -> sparse.csr_array:
        matrix = sparse.csr_array((len(place), size))
        for lag, (most, offset) in enumerate(zip(reach, offsets, strict=False)):
            lost = width - np.clip(most[owner] - below, 0, width)
            inside = np.isin(np.arange(periods) + offset, range(periods))
            rows = np.flatnonzero((lost > 1e-6) & inside & (lag < terms)[:, None])
            matrix += sparse.csr_array((lost.ravel()[rows], (rows, place[rows] + offset)), matrix.shape)
        return matrix

    # One row may hold an entry and an exit only if no run is short enough to contain both.
    run = ramping.shortest_run[owner]
    needed = (np.array(rising) < ramping.span - 1e-6).any(axis=2).sum(axis=0)
    entries = np.clip(needed[owner], 1, np.maximum(run - 1, 1))
    room = times(width, pick(place, size)) @ status.running
    entering = out_of_reach(rising, range(0, -periods, -1), entries) @ status.enters
    leaving = out_of_reach(falling, range(1, periods), run - entries) @ status.leaves
    varies = (width > 0) & ramping.fleet.committed[owner, None]
    lazy = name == "segment"
    model.at_most(name, amount, room - entering - leaving, where=varies, lazy=lazy)
    leaving = out_of_reach(falling, range(1, periods), run) @ status.leaves
    model.at_most(f"{name}_last", amount, room - leaving, where=varies & (run == 1)[:, None], lazy=lazy)


def ramp_limits(model: Builder, ramping: Ramping, status: Status, above: Affine, spare: Affine | None) -> None:
    """The ramp rates while a unit keeps running, and the room of its first and last period otherwise."""
    stays = status.running - status.enters
    rise = times(ramping.rise, stays) + times(ramping.first, status.enters)
    fall = times(ramping.fall, stays) + times(ramping.last, status.leaves)
    down = (ramping.fall < ramping.span_before) | (np.arange(ramping.span.shape[1]) == 0)
    up = ramping.rise < ramping.span
    families.ramps(model, above, ramping.opening, rise if spare is None else rise - spare, fall, up, down)


def operating_reserve(model: Builder, fleet: Fleet, status: Status, above: Affine) -> None:
    """Up and down reserve: running units' next limits against this period's output (附录五(二))."""
    reserves = fleet.problem.reserves
    if (up := families.requirement(fleet.problem, reserves.up_mw)).any():
        families.reserve(
            model, fleet, Kind.RESERVE_UP, times(after(fleet.high) - fleet.low, status.running) - above, up
        )
    if (down := families.requirement(fleet.problem, reserves.down_mw)).any():
        held = times(fleet.low - after(fleet.low), status.running) + above
        families.reserve(model, fleet, Kind.RESERVE_DOWN, held, down)


def ramping_reserve(model: Builder, fleet: Fleet) -> Affine | None:
    """pglib-uc's reserve: spare output, which counts against the same limits and ramps as output."""
    required = families.requirement(fleet.problem, fleet.problem.reserves.ramping_mw)
    if not required.any():
        return None
    spare = model.variable("spare", (fleet.high - fleet.low) * fleet.committed[:, None])
    families.reserve(model, fleet, "ramping_reserve", spare, required)
    return spare
