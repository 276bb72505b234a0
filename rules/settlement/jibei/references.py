"""The reference prices (参考价格) from which deviations are priced. Jibei 2024, 四(二)1."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from rules.bands import BANDS, Band
from rules.errors import Finding, findings_at, refuse
from rules.settlement.formulas import Term, computed, first_of, given, greatest, least
from rules.settlement.jibei import items
from rules.settlement.jibei.contracts import mean_price
from rules.settlement.jibei.energy import AS_PRICED
from rules.settlement.sheets import Sheet, lookup
from rules.settlement.workings import Workings

RATIO = given("ratio", "the band's multiple of the flat price", parameter="band_price_ratios")
LABELS = {
    "annual_average": "the mean price of users' annual contracts",
    "monthly_auction": "the monthly auction's price",
    "north_china": "North China's deviation price",
    "grid_agent": "the grid agent's price",
}
DERIVED = {"annual_average": "annual contract", "monthly_auction": "monthly thermal contract"}
BY_PRICED_BAND = {"priced_band": "band"}
_DEVIATION_REFERENCES = (*DERIVED, "north_china")
_SUPPLIED = given("supplied", "as supplied", "yuan/MWh", source="supplied")


def band_ratio(ratios: Mapping[Band, Decimal]) -> pl.Expr:
    return AS_PRICED.replace_strict(dict(ratios), return_dtype=pl.Decimal(18, 9)).alias(RATIO.name)


def supplied_as(reference_prices: pl.DataFrame, name: str, column: str = "supplied") -> pl.DataFrame:
    """One reference price by band, with its place in the file."""
    rows = reference_prices.filter(name=name).with_columns(AS_PRICED)
    twice = rows.filter(pl.col("band").is_duplicated())
    refuse(findings_at(twice, "reference_prices", "band", "{name} is given for both all and flat; keep one"))
    return rows.select("band", **{column: "price", f"{column}_file": "source_file", f"{column}_row": "source_row"})


def contract_reference(work: Workings, name: str, reference_prices: pl.DataFrame, sides: Sheet | None) -> Sheet:
    """A mean of contracts by band: as supplied, or else from the `sides` of a whole market."""
    derived = [mean_price("derived", "from contracts", sides, ["band"], reference=name)] if sides else []
    price = computed("price", LABELS[name], "yuan/MWh", first_of(_SUPPLIED, *derived), items.USERS)
    return work.sheet(f"{name}_prices", _every_band(reference_prices, name), ["band"], price)


def scaled_reference(
    work: Workings, name: str, reference_prices: pl.DataFrame, ratios: Mapping[Band, Decimal]
) -> Sheet:
    """A price by band: as supplied, or else the flat price times the band's ratio. Jibei 2024, 三(四)2."""
    flat = supplied_as(reference_prices, name, "flat").filter(band="flat").drop("band")
    rows = _every_band(reference_prices, name).join(flat if flat.height else flat.clear(1), how="cross")
    scaled = given("flat", "the flat price", "yuan/MWh", source="flat") * RATIO
    price = computed("price", LABELS[name], "yuan/MWh", first_of(_SUPPLIED, scaled), items.PRICES)
    return work.sheet(f"{name}_prices", rows.with_columns(band_ratio(ratios)), ["band"], price)


def missing_prices(name: str, sheet: Sheet, bands: Iterable[str]) -> list[Finding]:
    """An error that names the bands in which a reference price is needed but not known."""
    lacking = set(sheet.rows.filter(pl.col("price").is_null())["band"]) & set(bands)
    if not lacking:
        return []
    which = ", ".join(band for band in BANDS if band in lacking)
    if name not in DERIVED:
        fix = "add its flat price to the month's reference_prices"
    elif "derived" in sheet.definitions:
        fix = f"no user has a {DERIVED[name]} there to derive it from, so add it to the month's reference_prices"
    else:
        fix = "one participant's contracts cannot give it, so add it to the month's reference_prices"
    return [Finding("error", f"the reference price {name} is missing for {which}; {fix}", "reference_prices")]


@dataclass(frozen=True)
class DeviationPrices:
    """The terms `highest` and `lowest` are for rows that have a `priced_band`."""

    references: Mapping[str, Sheet]
    sheet: Sheet

    @property
    def highest(self) -> Term:
        return lookup("highest_price", "the highest reference price", self.sheet, "highest_price", BY_PRICED_BAND)

    @property
    def lowest(self) -> Term:
        return lookup("lowest_price", "the lowest reference price", self.sheet, "lowest_price", BY_PRICED_BAND)

    def require(self, bands: Iterable[str]) -> None:
        needed = set(bands)
        refuse(fault for name, sheet in self.references.items() for fault in missing_prices(name, sheet, needed))


def deviation_prices(
    work: Workings,
    bands: Sequence[str],
    reference_prices: pl.DataFrame,
    sides: Sheet | None,
    ratios: Mapping[Band, Decimal],
) -> DeviationPrices:
    references = {name: contract_reference(work, name, reference_prices, sides) for name in DERIVED}
    references["north_china"] = scaled_reference(work, "north_china", reference_prices, ratios)
    three = [lookup(name, LABELS[name], references[name], "price", ["band"]) for name in _DEVIATION_REFERENCES]
    highest = computed("highest_price", "the highest of the three", "yuan/MWh", greatest(*three), items.USERS)
    lowest = computed("lowest_price", "the lowest of the three", "yuan/MWh", least(*three), items.USERS)
    rows = pl.DataFrame({"band": sorted({*bands, "flat"})})
    return DeviationPrices(references, work.sheet("deviation_prices", rows, ["band"], highest, lowest))


def _every_band(reference_prices: pl.DataFrame, name: str) -> pl.DataFrame:
    return pl.DataFrame({"band": BANDS}).join(supplied_as(reference_prices, name), on="band", how="left")
