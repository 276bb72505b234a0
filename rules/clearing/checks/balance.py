"""Supply meets demand, buyers are served in proportion, and every bus has a lawful price."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checks.evidence import CLOSE_MW, Curves, Evidence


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


def price_faults(evidence: Evidence, prices: pl.DataFrame) -> Iterator[str]:
    """Every bus has a price within the limits whose parts add up, and a shortage is at the cap. 附录七."""
    floor, cap = evidence.rules.prices.clearing_price_floor, evidence.rules.prices.clearing_price_cap
    expected = evidence.conditions.buses.height * evidence.steps
    if (count := prices.join(evidence.conditions.buses, on="bus_id", how="semi").height) != expected:
        yield f"there are {count} nodal prices and not {expected}"
    short = (np.flatnonzero(evidence.slack("shortage") > CLOSE_MW) + 1).tolist()
    tests = {
        f"is outside the limits of {floor} and {cap}": ~pl.col("lmp").is_between(floor, cap),
        "is not its energy part plus its congestion part": pl.col("lmp") != pl.col("energy") + pl.col("congestion"),
        "is not the cap, though load is cut": pl.col(evidence.step).is_in(short) & (pl.col("lmp") != cap),
    }
    for fault, wrong in tests.items():
        for bus, step, price in prices.filter(wrong).select("bus_id", evidence.step, "lmp").head(1).iter_rows():
            yield f"{evidence.step} {step}: the price of {price} at {bus} {fault}"
