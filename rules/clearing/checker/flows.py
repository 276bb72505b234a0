"""Flows, found again from bus angles and not from shift factors; an outage is solved as a grid without its line."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import Curve, Curves, Evidence, Flags, first_known


class PowerFlow:
    """The DC power flow of a result."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.lines = evidence.conditions.lines.sort("line_id")
        self.ids = self.lines["line_id"].to_list()
        self.number = {bus: index for index, bus in enumerate(evidence.conditions.buses["bus_id"])}
        self.ends = [np.array([self.number[bus] for bus in self.lines[end]]) for end in ("from_bus", "to_bus")]
        self.out = np.array([evidence.out("line_id", line) for line in self.ids])

    @cached_property
    def injections(self) -> Curve:
        evidence, buses = self.evidence, self.evidence.conditions.buses
        if evidence.conditions.bus_loads.is_empty():
            weights = np.outer(buses["load_share"], np.ones(evidence.steps))
        else:
            forecast = Curves(evidence.conditions.bus_loads, "mw", "bus_id")
            weights = np.nan_to_num([evidence.held(forecast(bus)) for bus in self.number])
        served = evidence.load - evidence.slack("shortage") + evidence.slack("surplus")
        injections = -weights / weights.sum(axis=0) * served
        for bus, mw in [*evidence.ties, *((unit.facts["bus_id"], unit.mw) for unit in evidence.units)]:
            injections[self.number[bus]] += np.nan_to_num(mw)
        return injections

    @cached_property
    def topologies(self) -> list[tuple[Flags, Flags]]:
        """Each set of lines that is out together, with its steps."""
        distinct = {out.tobytes(): out for out in self.out.T}
        return [(out, (out == self.out.T).all(axis=1)) for out in distinct.values()]

    def flows(self, lost: str | None = None) -> Curve:
        """Each line's flow in each step; NaN where the grid is in pieces, or the lost line is out already."""
        flows = np.full(self.out.shape, np.nan)
        gone = np.array([line == lost for line in self.ids])
        for out, steps in self.topologies:
            if not (out & gone).any():
                flows[:, steps] = self._solve(~(out | gone), self.injections[:, steps])
        return flows

    def _solve(self, in_service: Flags, injections: Curve) -> Curve | float:
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components
        from scipy.sparse.linalg import splu

        start, end = self.ends
        susceptance = np.where(in_service, 1 / self.lines["x_pu"].to_numpy(), 0)
        shape = (len(self.number),) * 2
        links = sparse.coo_array((np.ones(in_service.sum()), (start[in_service], end[in_service])), shape)
        if connected_components(links, directed=False, return_labels=False) > 1:
            return np.nan
        entries = np.r_[susceptance, susceptance, -susceptance, -susceptance]
        admittance = sparse.csc_array((entries, (np.r_[start, end, start, end], np.r_[start, end, end, start])), shape)
        angles = np.zeros_like(injections)
        angles[1:] = splu(admittance[1:, 1:]).solve(injections[1:])
        return susceptance[:, None] * (angles[start] - angles[end])


def flow_faults(evidence: Evidence, stored: pl.DataFrame | None = None) -> Iterator[str]:
    """Every line, section and post-outage flow is within its limit, or its excess is reported as slack.

    `stored` flows must agree with those found here. Fujian 2026, 附录六(五), 附录六(六) and 第三十八条.
    """
    if evidence.conditions.lines.is_empty():
        return
    grid = PowerFlow(evidence)
    flows = grid.flows()
    daily = Curves(evidence.conditions.line_limits, "limit_mw", "line_id")
    rated = grid.lines.select("line_id", pl.col("limit_mw").cast(pl.Float64)).iter_rows()
    limits = np.array([evidence.held(first_known(daily(line), limit)) for line, limit in rated])
    limited = [("line", line, flows[n], -limits[n], limits[n]) for n, line in enumerate(grid.ids)]
    reported = None if stored is None else Curves(stored, "mw", "kind", "subject_id")
    for kind, name, mw, low, high in [*limited, *_sections(evidence, dict(zip(grid.ids, flows, strict=True)))]:
        yield from excess_faults(evidence, f"{kind} {name} carries", mw, low, high, evidence.slack(kind, name))
        if reported:
            wrong = ~(np.abs(reported(kind, name) - mw) <= evidence.close_sum_mw)
            what = f"{kind} {name} is reported at {{}} MW but carries {{}}"
            yield from evidence.faults(wrong, what, reported(kind, name), mw)
    yield from _contingency_faults(evidence, grid, limits)


def excess_faults(evidence: Evidence, what: str, mw: Curve, low: Curve, high: Curve, slack: Curve) -> Iterator[str]:
    """The reported slack is what `mw` passes its limits by: no less, and no more. NaN is no limit."""
    excess = np.nan_to_num(np.fmax(low - mw, mw - high)).clip(0)
    wrong = np.abs(excess - slack) > evidence.close_sum_mw
    words = f"{what} {{}} MW, which is {{}} MW beyond its limit, but a slack of {{}} MW is reported"
    yield from evidence.faults(wrong, words, mw, excess, slack)


def _sections(evidence: Evidence, flows: dict[str, Curve]) -> Iterator[tuple[str, str, Curve, Curve, Curve]]:
    conditions = evidence.conditions
    for section in conditions.sections.iter_rows(named=True):
        name = section["section_id"]
        members = conditions.section_lines.filter(section_id=name).select("line_id", "factor").iter_rows()
        low, high = (
            evidence.held(
                first_known(
                    evidence.curves(conditions.section_limits, side, "section_id")(name),
                    np.nan if section[side] is None else float(section[side]),
                )
            )
            for side in ("min_mw", "max_mw")
        )
        yield "section", name, np.sum([factor * flows[line] for line, factor in members], axis=0), low, high


def _contingency_faults(evidence: Evidence, grid: PowerFlow, limits: Curve) -> Iterator[str]:
    every = evidence.rules.security.check_every_line_outage
    emergency = first_known(grid.lines["emergency_limit_mw"].cast(pl.Float64).to_numpy()[:, None], limits)
    admitted = set(evidence.slacks.filter(kind="contingency").select("subject_id", "outage_id").iter_rows())
    for lost in grid.ids if every else sorted(evidence.conditions.contingencies["line_id"]):
        flows = grid.flows(lost)
        over = np.abs(flows) > emergency
        for n, line in enumerate(grid.ids):
            if over[n].any() or (line, lost) in admitted:
                what, slack = f"without line {lost}, line {line} carries", evidence.slack("contingency", line, lost)
                yield from excess_faults(evidence, what, flows[n], -emergency[n], emergency[n], slack)
