"""DC power flow: shift factors after outages, and the limits that a dispatch breaks.

Fujian 2026, 第二十条, 第三十八条 and 附录五(六), (七).
"""

from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from rules.clearing.model.problem import Kind, Network
from rules.clearing.model.units import TOLERANCE_MW, Flags, Floats, Ints, look_up, positions, table
from rules.errors import DayclearError

INTACT = -1


class Limit(NamedTuple):
    """The limit of a line or section (numbered after the lines) in a period, with the grid intact or a line lost."""

    period: int
    element: int
    outage: int = INTACT


def name_periods(periods: Ints) -> str:
    """Periods as a user counts them, such as "periods 1-4, 9"."""
    runs = np.split(periods + 1, np.flatnonzero(np.diff(periods) > 1) + 1)
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"period{'s' * (len(periods) > 1)} {spans}"


class Grid:
    """The network through the day."""

    def __init__(self, network: Network, periods: int) -> None:
        self.network = network
        self.buses = positions(network.buses, "bus")
        lines, sections = network.lines, network.sections
        known = positions((line.id for line in lines), "line")
        self.incidence = self._incidence()
        self.elements = sparse.vstack([sparse.eye_array(len(lines)), self._section_weights(known)], format="csr")
        self.contingencies = np.array(
            [look_up(known, name, "a contingency", "line") for name in network.contingencies], int
        )
        limit = table((line.limit_mw for line in lines), periods, inf)
        self.lower = np.vstack([-limit, table((section.min_mw for section in sections), periods, -inf)])
        self.upper = np.vstack([limit, table((section.max_mw for section in sections), periods, inf)])
        emergency = table((line.emergency_mw for line in lines), periods, np.nan)
        self.emergency = np.where(np.isnan(emergency), limit, emergency)

        out = table((line.out for line in lines), periods, 0) > 0
        ever = out.any(axis=1) | (np.arange(len(lines)) == 0)  # Sorting by every line would take long.
        _, firsts, self.topology_of = np.unique(out[ever].T, axis=0, return_index=True, return_inverse=True)
        patterns = out.T[firsts]
        self.topologies = [
            Topology(self, pattern, np.flatnonzero(self.topology_of == index)) for index, pattern in enumerate(patterns)
        ]

    def _incidence(self) -> sparse.csr_array:
        lines = self.network.lines
        for line in lines:
            if line.reactance == 0:
                raise DayclearError(f"line {line.id} has no reactance; merge its buses or give it a small one")
        ends = [
            look_up(self.buses, bus, f"line {line.id}", "bus") for line in lines for bus in (line.from_bus, line.to_bus)
        ]
        places = np.arange(len(ends)) // 2, np.array(ends, int)
        return sparse.csr_array((np.tile([1.0, -1.0], len(lines)), places), (len(lines), len(self.buses)))

    def _section_weights(self, lines: dict[str, int]) -> sparse.csr_array:
        matrix = sparse.dok_array((len(self.network.sections), len(lines)))
        for row, section in enumerate(self.network.sections):
            for line, weight in section.weights.items():
                matrix[row, look_up(lines, line, f"section {section.id}", "line")] = weight
        return matrix.tocsr()

    def flows(self, injection: Floats, periods: Ints) -> Floats:
        """(lines and sections, periods) from balanced (buses, periods) injections."""
        flows = np.zeros((len(self.network.lines), len(periods)))
        if self.network.lines:
            for index in np.unique(self.topology_of[periods]):
                topology, own = self.topologies[index], self.topology_of[periods] == index
                flows[:, own] = topology.response(injection[:, own]) + topology.circulating[:, None]
        return self.elements @ flows

    def broken(self, flows: Floats, periods: Ints, margin: float, every_outage: bool = False) -> list[Limit]:
        """The limits passed by more than `margin` MW, worst first. For a line, only its worst outages unless asked."""
        excess = np.maximum(flows - self.upper[:, periods], self.lower[:, periods] - flows)
        found = [(excess[e, i], Limit(int(periods[i]), int(e))) for e, i in np.argwhere(excess > margin)]
        for index in np.unique(self.topology_of[periods]) if len(self.contingencies) else ():
            own, (lost, spread) = np.flatnonzero(self.topology_of[periods] == index), self.topologies[index].outages
            mw = np.abs(flows[: len(self.emergency), own])
            # Few lines could pass their limit even if they took the most that any outage gives them all day.
            most = (np.abs(spread) * mw[lost].max(axis=1)).max(axis=1, initial=0)
            at_risk = mw + most[:, None] - self.emergency[:, periods[own]] > margin
            for column, lines in zip(own, at_risk.T, strict=True):
                found += self._after_outages(
                    flows[:, column], int(periods[column]), np.flatnonzero(lines), margin, every_outage
                )
        return [limit for _, limit in sorted(found, key=lambda pair: (-pair[0], pair[1]))]

    def _after_outages(
        self, flows: Floats, period: int, lines: Ints, margin: float, every: bool
    ) -> list[tuple[float, Limit]]:
        lost, spread = self.topologies[self.topology_of[period]].outages
        excess = np.abs(flows[lines, None] + spread[lines] * flows[lost]) - self.emergency[lines, period, None]
        found = []
        for row in np.flatnonzero(excess.max(axis=1, initial=-inf) > margin):
            line, over = lines[row], excess[row]
            # Outages that do not touch the line all give the same limit, so one stands for them.
            distinct = np.abs(spread[line]) > 1e-9
            distinct[over.argmax()] = True
            wanted = distinct & (over > max(margin, over.max() - TOLERANCE_MW)) | every & (over > TOLERANCE_MW)
            found += [(over[outage], Limit(period, int(line), int(lost[outage]))) for outage in np.flatnonzero(wanted)]
        return found

    def flow(self, limit: Limit, flows: Floats) -> float:
        """The flow that a limit applies to, from its period's flows on the intact grid."""
        if limit.outage == INTACT:
            return float(flows[limit.element])
        share = self.topologies[self.topology_of[limit.period]].share(limit.element, limit.outage)
        return float(flows[limit.element] + share * flows[limit.outage])

    def row(self, limit: Limit) -> tuple[Floats, float]:
        """Shift factors and a constant that give the limited flow from the injections."""
        return self.topologies[self.topology_of[limit.period]].row(limit.element, limit.outage)

    def bounds(self, limit: Limit) -> tuple[float, float]:
        if limit.outage == INTACT:
            return self.lower[limit.element, limit.period], self.upper[limit.element, limit.period]
        return -self.emergency[limit.element, limit.period], self.emergency[limit.element, limit.period]

    def describe(self, limit: Limit) -> tuple[Kind, str, str]:
        """The kind of a limit, its id, and the id of the line lost."""
        lines = self.network.lines
        if limit.outage != INTACT:
            return Kind.CONTINGENCY, lines[limit.element].id, lines[limit.outage].id
        if limit.element < len(lines):
            return Kind.LINE, lines[limit.element].id, ""
        return Kind.SECTION, self.network.sections[limit.element - len(lines)].id, ""


class Topology:
    """The lines in service in some periods. Angles are measured from the first bus."""

    def __init__(self, grid: Grid, out: Flags, periods: Ints) -> None:
        self.grid, self.out = grid, out
        self.rows: dict[tuple[int, int], tuple[Floats, float]] = {}
        lines = grid.network.lines
        susceptance = np.where(out, 0, [1 / line.reactance for line in lines])
        self.branch = (sparse.diags_array(susceptance) @ grid.incidence).tocsr()[:, 1:]
        self.circulating = np.zeros(len(lines))
        if not lines:
            return
        self._refuse_islands(periods)
        try:
            self.factors = splu((grid.incidence[:, 1:].T @ self.branch).tocsc())
        except RuntimeError:
            raise DayclearError(f"the lines' reactances cancel in {name_periods(periods)}: no flow exists") from None
        pushed = -susceptance * np.radians([line.shift_degrees for line in lines]) * grid.network.base_mva
        self.circulating = pushed - self.response(grid.incidence.T @ pushed)

    def _refuse_islands(self, periods: Ints) -> None:
        links = abs(self.grid.incidence[np.flatnonzero(~self.out)])
        count, island = connected_components(links.T @ links, directed=False)
        if count == 1:
            return
        network = self.grid.network
        cut_off = [network.buses[bus] for bus in np.flatnonzero(island != np.bincount(island).argmax())]
        buses = ", ".join(cut_off[:10]) + (f" and {len(cut_off) - 10} more" if len(cut_off) > 10 else "")
        causes = [network.lines[line].id for line in np.flatnonzero(self.out & (self.grid.incidence @ island != 0))]
        cause = f"the outage of {', '.join(causes)} in {name_periods(periods)} splits the grid: " if causes else ""
        raise DayclearError(
            f"{cause}no line in service joins bus {buses} to the rest. An island cannot be cleared; "
            "keep a line to it in service, or take its buses out of the market"
        )

    def response(self, injection: Floats) -> Floats:
        """The line flows that injections cause, without the phase shifters' share."""
        return self.branch @ self.factors.solve(injection[1:])

    @cached_property
    def outages(self) -> tuple[Ints, Floats]:
        """The listed lines whose loss leaves one grid, and the share of their flow that each line then takes."""
        listed = self.grid.contingencies[~self.out[self.grid.contingencies]]
        transfer = self.response(self.grid.incidence[listed].toarray().T)
        elsewhere = 1 - transfer[listed, np.arange(len(listed))]
        meshed = np.abs(elsewhere) > 1e-8
        spread = transfer[:, meshed] / elsewhere[meshed]
        spread[listed[meshed], np.arange(meshed.sum())] = -1
        return listed[meshed], spread

    def share(self, line: int, outage: int) -> float:
        lost, spread = self.outages
        return spread[line, np.flatnonzero(lost == outage)[0]]

    def row(self, element: int, outage: int) -> tuple[Floats, float]:
        if (element, outage) not in self.rows:
            weights = self.grid.elements[[element]].toarray()[0]
            if outage != INTACT:
                weights[outage] += self.share(element, outage)
            factors = np.zeros(len(self.grid.buses))
            if len(weights):
                factors[1:] = self.factors.solve(self.branch.T @ weights)
            factors[np.abs(factors) < 1e-9] = 0
            self.rows[element, outage] = factors, float(weights @ self.circulating)
        return self.rows[element, outage]
