"""Start and no-load costs (启动费用, 空载费用): which filings are valid. The registry's are the oldest filing."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise, tee

import polars as pl

from rules.clearing.conditions.faults import PLACE, Test
from rules.clearing.conditions.fleet import COMMITTED, CapacityClass, nearest_class
from rules.clearing.filings.fallback import Deadlines, Filing, Standing, Validity, standing, told
from rules.clearing.starts import START_STATES
from rules.errors import findings_at

COSTS = {"hot": "start_hot_yuan", "warm": "start_warm_yuan", "cold": "start_cold_yuan", "no_load": "no_load_yuan_per_h"}
_NO_LOAD = COSTS["no_load"]
_COLUMNS = ("unit_id", *COSTS.values(), "basis", *PLACE)


class ClassCosts(CapacityClass):
    hot: Decimal
    warm: Decimal
    cold: Decimal
    no_load: Decimal


class CostRules(Deadlines):
    unit_cost_caps: tuple[ClassCosts, ...] = ()
    unit_cost_floors: tuple[ClassCosts, ...] = ()


def standing_costs(
    fleet: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CostRules, clears: bool = True
) -> Standing:
    """The costs of each committed unit: the day's, the last valid ones, or else the registry's.

    Only clearing needs them all. Settlement pays the starts that happen and leaves no-load cost out (Chongqing 2024,
    三(五)2(1)), so without clearing a blank is no fault, and no-load cost is not judged.
    """
    units, (earlier, earlier_again) = fleet.filter(COMMITTED), tee(earlier)
    tests = _limit_tests(*START_STATES) + _order_tests()
    if not clears:
        return _standing(units, today, earlier, rules, tests)
    costs = _standing(units, today, earlier, rules, [*_blank_tests(*START_STATES), *tests, *_limit_tests("no_load")])
    blank = costs.rows.filter(pl.col(_NO_LOAD).is_null())
    if blank.height:
        units = units.join(blank, on="unit_id", how="semi")
        last = _standing(units, today, earlier_again, rules, _blank_tests("no_load") + _limit_tests("no_load"))
        floors = _limits(units, rules).select("unit_id", pl.col("no_load_floor").alias(_NO_LOAD))
        filled = blank.update(floors, on="unit_id").update(last.rows.select("unit_id", _NO_LOAD), on="unit_id")
        costs.rows = costs.rows.update(filled, on="unit_id").cast(costs.rows.schema)
        message = (
            f"{{unit_id}}: the no-load cost is blank; it clears on {{{_NO_LOAD}}}, its last valid one or the floor"
        )
        costs.findings += findings_at(filled, "unit_costs", _NO_LOAD, message, "warning")
    return costs


def _standing(
    units: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CostRules, tests: list[Test]
) -> Standing:
    limits = _limits(units, rules)

    def described(filing: Filing) -> pl.DataFrame:
        # A registry row that took effect after a filing is the later word.
        return filing.rows.join(limits, on="unit_id").filter((pl.col("valid_from") <= filing.day).fill_null(True))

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


def _blank_tests(*kinds: str) -> list[Test]:
    return [(pl.col(COSTS[kind]).is_null(), COSTS[kind], "the cost is blank") for kind in kinds]


def _limit_tests(*kinds: str) -> list[Test]:
    """Fujian 2026, 第二十四条(一)5; Chongqing 2024, 附表3."""
    tests: list[Test] = []
    for kind in kinds:
        name = COSTS[kind]
        tests += [
            (pl.col(name) < pl.col(f"{kind}_floor"), name, f"{{{name}}} is below the floor of {{{kind}_floor}}"),
            (pl.col(name) > pl.col(f"{kind}_cap"), name, f"{{{name}}} is above its class's cap of {{{kind}_cap}}"),
        ]
    return tests


def _order_tests() -> list[Test]:
    """Fujian 2026, 第二十四条(一)4."""
    return [
        (
            pl.col(COSTS[dearer]) <= pl.col(COSTS[cheaper]),
            COSTS[dearer],
            f"a {dearer} start must cost more than a {cheaper} one",
        )
        for cheaper, dearer in pairwise(START_STATES)
    ]
