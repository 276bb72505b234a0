"""Every bus has a price that the rules allow."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import CLOSE_MW, Evidence


def price_faults(evidence: Evidence, prices: pl.DataFrame, binding: pl.DataFrame) -> Iterator[str]:
    """Prices are within the limits and add up, a shortage is at the cap, and nothing else is without cause. 附录七."""
    floor, cap = evidence.rules.prices.clearing_price_floor, evidence.rules.prices.clearing_price_cap
    expected = evidence.conditions.buses.height * evidence.steps
    if (count := prices.join(evidence.conditions.buses, on="bus_id", how="semi").height) != expected:
        yield f"there are {count} nodal prices and not {expected}"
    short = (np.flatnonzero(evidence.slack("shortage") > CLOSE_MW) + 1).tolist()
    tests = {
        f"is outside the limits of {floor} and {cap}": ~pl.col("lmp").is_between(floor, cap),
        "is not its energy part plus its congestion part": pl.col("lmp") != pl.col("energy") + pl.col("congestion"),
        "is not the cap, though load is cut": pl.col(evidence.step).is_in(short) & (pl.col("lmp") != cap),
        "is set by a slack that is not in use": _names_a_slack(evidence) & ~_slack_in_use(evidence),
    }
    if cap > floor and cap > 0:
        explained = _slack_in_use(evidence) | _offers_it(evidence) | _is_constrained(evidence, binding)
        fault = "is at the cap, but set_by names no offer at that price, slack in use or unit behind a binding limit"
        tests[fault] = (pl.col("lmp") == cap) & ~explained.fill_null(False)
    for fault, wrong in tests.items():
        for bus, step, price in prices.filter(wrong).select("bus_id", evidence.step, "lmp").head(1).iter_rows():
            yield f"{evidence.step} {step}: the price of {price} at {bus} {fault}"


def _names_a_unit(evidence: Evidence) -> pl.Expr:
    return pl.col("set_by").is_in(evidence.conditions.units["unit_id"].to_list())


def _names_a_slack(evidence: Evidence) -> pl.Expr:
    return pl.col("set_by").is_not_null() & ~_names_a_unit(evidence)


def _slack_in_use(evidence: Evidence) -> pl.Expr:
    """`set_by` is the kind of a slack of that step, or a unit that is curtailed in it."""
    name = pl.when(kind="curtailment").then("subject_id").otherwise("kind")
    in_use = evidence.slacks.select(pl.format("{} {}", evidence.step, name)).to_series().unique().to_list()
    return pl.format("{} {}", evidence.step, "set_by").is_in(in_use)


def _offers_it(evidence: Evidence) -> pl.Expr:
    dear = evidence.filings.valid_offers.filter(pl.col("price") >= evidence.rules.prices.clearing_price_cap)
    return pl.col("set_by").is_in(dear["unit_id"].to_list())


def _is_constrained(evidence: Evidence, binding: pl.DataFrame) -> pl.Expr:
    """Behind a limit, one more MW takes several from one unit and backs off another, so it can cost more than any."""
    congested = (pl.col("lmp").min() < pl.col("lmp").max()).over(evidence.step)
    return _names_a_unit(evidence) & (congested | pl.col(evidence.step).is_in(binding[evidence.step].to_list()))
