"""The search against plain enumeration, and its bounds against the optimum."""

from itertools import groupby, product
from math import inf
from time import monotonic

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

from rules.clearing.model.network import Grid
from rules.clearing.model.problem import ImpossibleDay, Offer, Options, Penalties, Reserves, Start, State
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Fleet
from rules.clearing.runs.whole_day import clear_day_ahead, commit
from rules.clearing.search import strategy
from rules.clearing.search.relaxation import CommitmentModel
from rules.clearing.search.start_matching import StartMatching
from rules.clearing.solver import highs
from tests.rules.clearing.problems import day, triangle, unit

PERIODS = 7


def random_unit(rng):
    on, curves = rng.random() < 0.5, rng.random(2) < 0.4
    starts = tuple(
        Start(
            hours,
            int(rng.integers(0, 3000)),
            tuple(rng.integers(5, 40, rng.integers(1, 3)) if curves[0] else ()),
            int(rng.choice([0, 0, 2])),
        )
        for hours in (0, 2, 4)
    )
    return unit(
        "g",
        rng.choice([40, 50], PERIODS),
        rng.choice([90, 120], PERIODS),
        Offer((40, 70, 120), (20, 60)),
        ramp=rng.choice([15, 30, 200]),
        initial=State(on, int(rng.integers(1, 5)), float(rng.choice([40, 65])) if on else 0),
        starts=starts,
        no_load_per_h=500,
        min_up_h=int(rng.integers(0, 5)),
        min_down_h=int(rng.integers(0, 3)),
        max_starts=rng.choice([1, 2, None]),
        first_start_period=int(rng.integers(0, 2)),
        first_stop_period=int(rng.integers(0, 3)),
        stop_curve_mw=(30, 10) if curves[1] else (),
    )


def runs_allowed(g, on):
    """The start costs of an on-off pattern, its curve points and its periods at minimum; None if it breaks a rule."""
    rule, cost, curve, at_minimum, starts = g.commitment, 0, {}, set(), 0
    runs = [(state, len(list(same))) for state, same in groupby([rule.initial.on, *on])]
    begin, period = -rule.initial.hours, -1
    for state, length in runs[:-1]:
        period += length
        if period - begin < (rule.min_up_h if state else rule.min_down_h):
            return None
        if state:
            points = dict(enumerate(rule.stop_curve_mw, period - len(rule.stop_curve_mw)))
            overlaps = points and (
                min(points) < max(begin + 1, 0) or {min(points) - 1, *points} & {t for t in curve if t >= begin}
            )
            if period < rule.first_stop_period or overlaps:
                return None
            at_minimum |= set() if points else {period - 1}
        else:
            kind = [start for start in rule.starts if start.from_hours_off <= period - begin][-1]
            if not max(rule.first_start_period, kind.first_period) <= period < PERIODS:
                return None
            points, cost, starts = dict(enumerate(kind.curve_mw, period)), cost + kind.cost, starts + 1
            at_minimum |= set() if points else {period}
        curve |= points
        begin = period
    stops_too_high = -1 in at_minimum and rule.initial.mw > g.min_mw[0]
    return None if stops_too_high or starts > (rule.max_starts or inf) else (cost, curve, at_minimum)


def pattern_cost(g, on, load):
    """The least cost of a pattern beside a flexible unit at 100, with two segments a period as the variables."""
    if (allowed := runs_allowed(g, on)) is None:
        return inf
    cost, curve, at_minimum = allowed
    ramp, output = g.ramp_up_mw_per_min * 60, np.kron(np.eye(PERIODS), [1, 1])
    free = {t for t in range(PERIODS) if on[t] and t not in curve}
    if g.commitment.initial.on and 0 in curve and g.commitment.initial.mw > g.min_mw[0] + ramp:
        return inf
    limits = []
    for t in range(PERIODS):
        low, high = (
            (g.min_mw[t], g.min_mw[t] if t in at_minimum else g.max_mw[t]) if t in free else [curve.get(t, 0)] * 2
        )
        limits.append((output[t], low, min(high, load[t])))
        if t in free and (t - 1 in curve or t + 1 in curve):
            limits.append((output[t], 0, low + ramp))
        if t in free and t - 1 in free:
            limits.append((output[t] - output[t - 1], -ramp, ramp))
    if 0 in free and g.commitment.initial.on:
        limits.append((output[0], g.commitment.initial.mw - ramp, g.commitment.initial.mw + ramp))
    rows, low, high = (np.array(part) for part in zip(*limits, strict=True))
    best = linprog(
        [-80, -40] * PERIODS, np.vstack([rows, -rows]), np.r_[high, -low], bounds=[(0, 70), (0, 50)] * PERIODS
    )
    return cost + 500 * sum(on[:PERIODS]) + 100 * sum(load) + best.fun if best.success else inf


@pytest.mark.parametrize("seed", range(16))
def test_the_commitment_is_the_best_of_all_patterns(seed):
    rng = np.random.default_rng(seed)
    load = rng.choice([0, 35, 200], PERIODS, p=[0.15, 0.15, 0.7])
    load[0] = 200
    problem = day(load, random_unit(rng), unit("rest", 0, 300, 100), penalties=Penalties(balance=inf))
    g = problem.units[0]
    best = min(
        pattern_cost(g, on, load) for on in product([False, True], repeat=PERIODS + len(g.commitment.stop_curve_mw))
    )
    if best == inf:
        with pytest.raises(ImpossibleDay):
            clear_day_ahead(problem)
        return
    result = clear_day_ahead(problem)
    assert result.proof.cost == pytest.approx(best)
    mw, on = result.dispatch.unit_mw, result.phase[0] > 0
    starts = sum(g.commitment.starts[kind].cost for kind in result.start_kind[0] if kind >= 0)
    assert starts + (500 * on + 20 * mw[0] + 40 * (mw[0] - 70).clip(0) + 100 * mw[1]).sum() == pytest.approx(best)


@pytest.fixture(scope="module")
def meshed_day():
    rng = np.random.default_rng(1)
    units = [
        unit(
            f"g{i}",
            40,
            100,
            Offer((40, 70, 100), (price, price + 40)),
            "AB"[i % 2],
            ramp=60,
            no_load_per_h=900,
            min_up_h=2,
            initial=State(i < 3, 9, 60),
            starts=(Start(0, 4000),),
        )
        for i, price in enumerate(rng.integers(250, 400, 6))
    ]
    load = 300 - 110 * np.cos(np.arange(24) / 24 * 2 * np.pi)
    return day(load, *units, lines=triangle(215), at="C", period_minutes=15, reserves=Reserves(up_mw=0.1 * load))


@pytest.mark.parametrize("settings", [{"LARGE": 0}, {}, {"TREE_SOLVES": 0}], ids=["sketch", "tree", "one piece"])
@pytest.mark.parametrize("gap", [0.05, 0.0005])
def test_every_path_proves_its_gap_with_a_true_bound(meshed_day, optimum, monkeypatch, settings, gap):
    for name, value in {"SMALL": 0, **settings}.items():
        monkeypatch.setattr(strategy, name, value)
    proof = commit(meshed_day, Options(gap)).proof()
    assert proof.bound - 0.01 <= optimum <= proof.cost + 0.01
    assert (proof.cost - proof.bound) / proof.cost <= gap + 1e-9


@pytest.fixture(scope="module")
def optimum(meshed_day):
    return commit(meshed_day, Options(gap=0)).proof().cost


def test_a_time_limit_returns_a_schedule_with_its_true_gap(meshed_day, optimum):
    messages = []
    proof = clear_day_ahead(meshed_day, Options(gap=0, time_limit_s=0, progress=messages.append)).proof
    assert proof.timed_out and f"best cost {proof.cost + proof.penalty:,.0f}, bound" in "".join(messages)
    assert proof.bound < optimum <= proof.cost + 0.01
    assert proof.gap == pytest.approx((proof.cost - proof.bound) / (proof.cost + proof.penalty))


def test_a_clock_that_runs_out_at_any_moment_leaves_a_schedule_and_a_true_bound(meshed_day, optimum, monkeypatch):
    monkeypatch.setattr(strategy, "LARGE", 0)
    for solves in (2, 6, 12):
        ticks = iter(range(solves))
        monkeypatch.setattr(highs, "monotonic", lambda ticks=ticks: 1e12 if next(ticks, None) is None else monotonic())
        proof = commit(meshed_day, Options(gap=0)).proof()
        assert proof.timed_out and proof.bound + proof.penalty - 0.01 <= optimum <= proof.cost + proof.penalty + 0.01


def test_a_stop_vouches_for_one_hot_start_only(monkeypatch):
    starts = (Start(0, 0), Start(7, 9000))
    g = unit("g", 100, 100, 0, initial=State(True, 9, 100), starts=starts, min_down_h=1, first_start_period=7)
    load = [0.0] * 12
    load[:2], load[7:] = [10, 10], [20, 40, 60, 80, 100]
    problem = day(load, g, unit("rest", 0, 100, 100))

    def relaxed():
        model = CommitmentModel(Switching(Fleet(problem)), Grid(problem.network, 12))
        x = (live := model.relax()).solve()
        return live.part.expand(x)[model.program.columns["start"]][model.switching.starts.kind == 0].sum()

    # Only a tenth of the unit fits under the load of the first two hours, so only a tenth can stop late.
    assert relaxed() == pytest.approx(0.1)
    monkeypatch.setattr(StartMatching, "cuts", lambda *_: [])
    assert relaxed() > 0.15


def test_clearing_works_in_a_program_that_has_used_highs_with_other_threads(meshed_day, optimum):
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 3)
    theirs.addVariable(0, 1, 1)
    try:
        theirs.run()
        assert clear_day_ahead(meshed_day, Options(gap=0)).proof.cost == pytest.approx(optimum)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
