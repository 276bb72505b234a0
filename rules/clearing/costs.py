"""Start and no-load costs (启动费用, 空载费用): which filings are valid. The registry's are the oldest filing."""

from collections.abc import Iterable
from decimal import Decimal

import polars as pl

from rules.clearing.fallback import Deadlines, Filing, Standing, Validity, standing, told
from rules.clearing.faults import PLACE, Test
from rules.clearing.fleet import COMMITTED, CapacityClass, nearest_class

COSTS = {"hot": "start_hot_yuan", "warm": "start_warm_yuan", "cold": "start_cold_yuan", "no_load": "no_load_yuan_per_h"}
_COLUMNS = ("unit_id", *COSTS.values(), "basis", *PLACE)


class ClassCosts(CapacityClass):
    hot: Decimal
    warm: Decimal
    cold: Decimal
    no_load: Decimal


class CostRules(Deadlines):
    unit_cost_caps: tuple[ClassCosts, ...] = ()
    unit_cost_floors: tuple[ClassCosts, ...] = ()


def standing_costs(fleet: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CostRules) -> Standing:
    """The costs of each committed unit: the day's, the last valid ones, or else the registry's."""
    units = fleet.filter(COMMITTED)
    limits = _limits(units, rules)

    def described(filing: Filing) -> pl.DataFrame:
        # A registry row that took effect after a filing is the later word.
        return filing.rows.join(limits, on="unit_id").filter((pl.col("valid_from") <= filing.day).fill_null(True))

    tests = _cost_tests()
    filed = standing(
        units["unit_id"], today, earlier, Validity("unit_costs", "unit_id", rules.filing_deadline, tests, described)
    )
    rest = units.filter(pl.col("unit_id").is_in(list(filed.lacking))).select("unit_id", *COSTS.values(), *PLACE)
    as_filing = Filing(today.day, rest.with_columns(filed_at=pl.lit(None, pl.Datetime)))
    registered, lacking = Validity("units", "unit_id", rules.filing_deadline, tests, described).split(as_filing)
    refused = [(unit, fault) for unit, fault in filed.lacking.items() if fault.row is not None]
    findings = filed.findings + [told(unit, fault, "the registry's costs stand") for unit, fault in refused]
    defaults = registered.with_columns(basis=pl.lit("default")).select(_COLUMNS)
    return Standing(pl.concat([filed.rows.select(_COLUMNS), defaults]).sort("unit_id"), findings, lacking)


def _limits(units: pl.DataFrame, rules: CostRules) -> pl.DataFrame:
    """Each unit's floors and caps, those of its capacity class. They are set for coal alone."""
    columns = []
    for side, classes, default in [("floor", rules.unit_cost_floors, 0), ("cap", rules.unit_cost_caps, None)]:
        sizes = units.select("fuel", "rated_mw").iter_rows()
        entries = [nearest_class(classes, mw) if classes and fuel == "coal" else None for fuel, mw in sizes]
        for kind in COSTS:
            values = [getattr(entry, kind) if entry else default for entry in entries]
            columns.append(pl.Series(f"{kind}_{side}", values, pl.Decimal(18, 2)))
    return units.select("unit_id", "valid_from").with_columns(columns)


def _cost_tests() -> list[Test]:
    """Fujian 2026, 第二十四条(一)4 and 5; Chongqing 2024, 附表3."""
    tests: list[Test] = []
    for kind, name in COSTS.items():
        tests += [
            (pl.col(name).is_null(), name, "the cost is blank"),
            (pl.col(name) < pl.col(f"{kind}_floor"), name, f"{{{name}}} is below the floor of {{{kind}_floor}}"),
            (pl.col(name) > pl.col(f"{kind}_cap"), name, f"{{{name}}} is above its class's cap of {{{kind}_cap}}"),
        ]
    for cheaper, dearer in [("hot", "warm"), ("warm", "cold")]:
        message = f"a {dearer} start must cost more than a {cheaper} one"
        tests.append((pl.col(COSTS[dearer]) <= pl.col(COSTS[cheaper]), COSTS[dearer], message))
    return tests
