"""The security-constrained economic dispatch (SCED) model: Fujian 2026, 第三十四条 and 附录六.

Every period has the same rows and columns, so real time can slide a window along it.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from rules.clearing.model.constraints.balance import balance
from rules.clearing.model.constraints.groups import group_output
from rules.clearing.model.constraints.offer_segments import offer_segments
from rules.clearing.model.constraints.ramps import ramps
from rules.clearing.model.constraints.reserve import requirement, reserve
from rules.clearing.model.constraints.self_schedules import schedules
from rules.clearing.model.network import Grid
from rules.clearing.model.plan import Plan
from rules.clearing.model.problem import Kind, Phase
from rules.clearing.model.program import Affine, Formulation, Program
from rules.clearing.model.units import TOLERANCE_MW, Flags, Fleet, Floats, after, before

FAR_MW = 1e7


@dataclass(frozen=True)
class Envelope:
    """Where each unit's output may lie, and how far it may rise and fall into each period."""

    low: Floats
    high: Floats
    rise: Floats
    fall: Floats
    opening_mw: Floats
    running: Flags


def envelope_of(fleet: Fleet, plan: Plan) -> Envelope:
    """Ramps bind between periods on; next to a curve, the unit is within a ramp of its minimum."""
    up, down = fleet.ramp_limits()
    steered = (plan.phase != Phase.OFF) & ~plan.on_curve
    linked = steered & (before(steered, ~np.isnan(plan.opening_mw)) > 0)
    opening = np.nan_to_num(plan.opening_mw)
    rise, fall = np.where(linked, up, inf), np.where(linked, down, inf)
    leaves_curve = steered & (before(plan.on_curve & (plan.phase == Phase.STARTING), plan.after_curve) > 0)
    rise = np.where(leaves_curve, plan.low + up - before(plan.low, opening), rise)
    joins_curve = plan.on_curve & (before(steered, False) > 0)
    fall = np.where(joins_curve, before(plan.low, opening) + down - plan.low, fall)
    return Envelope(plan.low, plan.high, rise, fall, opening, plan.phase == Phase.RUNNING)


class DispatchModel:
    """The compiled dispatch of a whole day on a given commitment."""

    def __init__(self, fleet: Fleet, grid: Grid, envelope: Envelope) -> None:
        self.fleet, self.grid, self.envelope, self.problem = fleet, grid, envelope, fleet.problem
        self.program = self._compile()

    def _compile(self) -> Program:
        model, fleet, envelope = Formulation(), self.fleet, self.envelope
        _, above = offer_segments(model, fleet, fleet.segments(envelope.low, envelope.high))
        output = envelope.low.ravel() + above
        rise, fall = (np.minimum(limit, FAR_MW).ravel() for limit in (envelope.rise, envelope.fall))
        up, down = (
            np.broadcast_to((limit < inf).any(axis=1, keepdims=True), fleet.shape)
            for limit in (envelope.rise, envelope.fall)
        )
        ramps(model, output, envelope.opening_mw, rise, fall, up, down)
        self._spinning_reserve(model, output)
        scheduled = schedules(model, self.problem)
        group_output(model, self.problem, output, scheduled)
        return model.compile(balance(model, self.problem, output, scheduled), self.problem.periods)

    def spin_terms(self) -> list[tuple[Kind, Floats, int, Floats, Floats]]:
        """For each spinning reserve asked for: the requirement, its direction, the next limits and the ramp."""
        fleet, reserves = self.fleet, self.problem.reserves
        periods = reserves.spin_minutes / self.problem.period_minutes
        sides = (
            (Kind.SPIN_UP, reserves.spin_up_mw, 1, fleet.high, fleet.ramp_up),
            (Kind.SPIN_DOWN, reserves.spin_down_mw, -1, fleet.low, fleet.ramp_down),
        )
        return [
            (kind, required, sign, after(limit), np.minimum(ramp * periods, FAR_MW)[:, None])
            for kind, series, sign, limit, ramp in sides
            if (required := requirement(self.problem, series)).any()
        ]

    @property
    def spinning(self) -> Flags:
        return self.envelope.running & self.fleet.committed[:, None]

    def _spinning_reserve(self, model: Formulation, output: Affine) -> None:
        """The sum of min(ramp, next limit - output) >= the requirement (附录六(二))."""
        for kind, required, sign, limit, ramp in self.spin_terms():
            held = model.variable(f"{kind}_held", ramp * self.spinning, np.where(self.spinning, -FAR_MW, 0))
            margin = np.where(self.spinning, sign * limit, FAR_MW).ravel() - sign * output
            model.at_most(f"{kind}_margin", held, margin, np.broadcast_to(self.fleet.committed[:, None], limit.shape))
            reserve(model, self.fleet, kind, held, required)

    def unit_mw(self, x: Floats) -> Floats:
        mw = self.envelope.low.copy()
        np.add.at(mw, self.fleet.owner, x[self.program.columns["segment"]])
        return mw

    def at_ramp_limit(self, mw: Floats, previous: Floats) -> Flags:
        change = mw - previous
        return (change >= self.envelope.rise - TOLERANCE_MW) | (-change >= self.envelope.fall - TOLERANCE_MW)
