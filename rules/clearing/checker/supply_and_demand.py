"""Supply meets demand, and buyers are served in proportion."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import CLOSE_MW, Curves, Evidence


def balance_faults(evidence: Evidence) -> Iterator[str]:
    """Units and tie lines add up to demand, but for a reported shortage or surplus. Fujian 2026, 附录六(一)."""
    for unit in evidence.units:
        yield from evidence.faults(np.isnan(unit.mw), f"unit {unit.id} has no output")
    strangers = evidence.dispatch.join(evidence.conditions.units, on="unit_id", how="anti")
    yield from (f"{name} has output but is no unit" for name in strangers["unit_id"].unique())
    supply = np.sum([unit.mw for unit in evidence.units] + [mw for _, mw in evidence.ties], axis=0)
    served = evidence.load - evidence.slack("shortage") + evidence.slack("surplus")
    wrong = np.abs(supply - served) > evidence.close_sum_mw
    yield from evidence.faults(wrong, "supply is {} MW, but the load served is {} MW", supply + 0 * served, served)


def award_faults(evidence: Evidence, awards: pl.DataFrame) -> Iterator[str]:
    """Each buyer gets what it declared, less its share of a shortage. Fujian 2026, 第三十六条."""
    buyers = sorted({*evidence.filings.valid_curves.filter(curve="demand")["filer_id"], *awards["participant_id"]})
    declared = {buyer: np.nan_to_num(evidence.filed("demand", buyer)) for buyer in buyers}
    total = sum(declared.values(), np.zeros(evidence.steps))
    share = (total - evidence.slack("shortage")).clip(0) / np.where(total > 0, total, 1)
    awarded = Curves(awards, "mw", "participant_id")
    for buyer, mw in declared.items():
        wrong = ~(np.abs(awarded(buyer) - mw * share) <= CLOSE_MW)
        yield from evidence.faults(wrong, f"{buyer} is awarded {{}} MW and not {{}}", awarded(buyer), mw * share)
