"""A stored commitment, for checking a day whose search cannot be repeated."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rules.clearing.conditions.timeline import spread
from rules.clearing.model.problem import Decided, Problem, Proof


@dataclass(frozen=True)
class EarlierClearing:
    da_dispatch: pl.DataFrame
    da_unit_states: pl.DataFrame
    da_summary: pl.DataFrame

    def decided(self, problem: Problem) -> Decided:
        ids = [unit.id for unit in problem.units]
        stored = spread(self.da_dispatch.filter(pl.col("unit_id").is_in(ids)), "unit_id", ids, "is_on") > 0
        always_on = np.array([unit.commitment is None for unit in problem.units], bool)
        ends = dict(self.da_unit_states.select("unit_id", "end_stops_after").iter_rows())
        cost, penalty, bound, gap, cut_off = self.da_summary[
            "cost", "penalty", "bound", "gap", "time_limit_reached"
        ].row(0)
        proof = Proof(float(cost), penalty, float(bound), gap, cut_off)
        return Decided(stored | always_on[:, None], tuple(map(ends.get, ids)), proof)
