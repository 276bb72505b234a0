"""Every bus has a price that the rules allow."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import CLOSE_MW, Evidence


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
