"""Which package each retail user has (零售套餐), and the flat price that it gives."""

from datetime import date

import polars as pl

from rules.errors import Finding, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Formula, Term, computed, first_of, flag, given, least, when
from rules.settlement.retail.items import CAPS, PACKAGES
from rules.settlement.retail.supply import Supply

USER_KEYS = ("participant_id", "retailer_id")
_NEEDED = {"fixed_fee": ("fee",), "fixed_price": ("price",), "market_linked": ("linked_to",)}
_UNUSED = {
    "fixed_fee": ("price", "linked_to", "spread_cap"),
    "fixed_price": ("fee", "linked_to", "price_cap"),
    "market_linked": ("price", "spread_cap"),
}


def package_faults(packages: pl.DataFrame) -> list[Finding]:
    """A term that a package needs and lacks, or that it has and would ignore."""
    faults = []
    for package, needed in _NEEDED.items():
        rows = packages.filter(package=package)
        for column in needed:
            message = f"a {package} package needs its {column}; fill it in"
            faults += findings_at(rows.filter(pl.col(column).is_null()), "retail_packages", column, message)
        for column in _UNUSED[package]:
            message = f"a {package} package has no {column}; clear it, or choose another package"
            faults += findings_at(rows.filter(pl.col(column).is_not_null()), "retail_packages", column, message)
    return faults


def packages_in_force(
    packages: pl.DataFrame, retail_users: pl.DataFrame, first: date, last: date
) -> tuple[pl.DataFrame, list[Finding]]:
    """The package of each user with each retailer that it has between two days. It must hold for all that time."""
    refuse(package_faults(packages))
    start, end = pl.col("valid_from").fill_null(first), pl.col("valid_to").fill_null(last)
    stays = retail_users.group_by(USER_KEYS).agg(
        pl.col("time_of_use").all(), since=start.min().clip(first), until=end.max().clip(upper_bound=last)
    )
    rows = packages.join(stays, on="participant_id").filter(start <= pl.col("until"), end >= pl.col("since"))
    partial = rows.filter((start > pl.col("since")) | (end < pl.col("until"))).sort("source_file", "source_row")
    message = (
        "this package covers only part of {participant_id}'s time with {retailer_id} from {since} to {until}; "
        "a package changes on the first of a month, or with the retailer"
    )
    refuse(findings_at(partial, "retail_packages", "valid_from", message))
    unpriced = stays.join(rows, on=USER_KEYS, how="anti").join(rows, on="retailer_id", how="semi").sort(USER_KEYS)
    no_package = "{participant_id} has no package, so it pays nothing here and {retailer_id}'s margin lacks its revenue"
    not_retail = "{participant_id} is not a retail user in this month, so its package has no effect; set its valid_to"
    has_cap = pl.coalesce("price_cap", "spread_cap").is_not_null()
    return rows.with_columns(has_cap=has_cap).sort(USER_KEYS), [
        *findings_at(unpriced, "retail_packages", None, no_package, "warning"),
        *findings_at(packages.filter(~among(stays)), "retail_packages", "participant_id", not_retail, "warning"),
    ]


def flat_price(package: str, linked_to: str | None, supply: Supply) -> Term:
    """The package's price for the flat band, after its cap. The term `agreed_price` is the one before."""
    if package == "fixed_price":
        formula: Formula = _stated("price", "the fixed retail price")
        ceiling: Formula = supply.purchase_price + _stated("spread_cap", "the agreed cap on the spread")
    else:
        base = supply.index(linked_to) if linked_to else supply.purchase_price
        formula = base + first_of(_stated("fee", "the agreed fee"), 0)
        ceiling = _stated("price_cap", "the agreed cap on the price")
    agreed = computed("agreed_price", "the package's price", "yuan/MWh", formula, PACKAGES)
    capped = when(flag("has_cap", "a cap was agreed", source="source"), least(agreed, ceiling), agreed)
    return computed("flat_price", "the flat retail price", "yuan/MWh", capped, CAPS)


def _stated(name: str, label: str) -> Term:
    return given(name, label, "yuan/MWh", source="source")
