"""Energy offers (电能量报价): which are valid, and the default offer of a new unit."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

import polars as pl
from pydantic import Field, model_validator

from rules.clearing.conditions.faults import PLACE, Test
from rules.clearing.conditions.fleet import COAL, COMMITTED, MW_PLACES, OFFERING
from rules.clearing.filings.fallback import Deadlines, Filing, Standing, Validity, standing
from rules.clearing.filings.market_power import MarketPower
from rules.errors import findings_at
from rules.exact import PRICE_PLACES, round_number
from rules.periods import PERIODS

_COLUMNS = ("unit_id", "segment", "from_mw", "to_mw", "price", "basis", *PLACE)


class OfferRules(Deadlines):
    offer_price_floor: Decimal
    offer_price_cap: Decimal
    most_offer_segments: int = Field(ge=1)
    least_segment_mw: Decimal = Field(ge=0)
    default_offer_segments: int = Field(ge=2)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.offer_price_floor > self.offer_price_cap:
            raise ValueError("offer_price_floor must not be above offer_price_cap")
        return self


def standing_offers(
    fleet: pl.DataFrame,
    unit_limits: pl.DataFrame,
    today: Filing,
    earlier: Iterable[Filing],
    rules: OfferRules,
    power: MarketPower,
) -> Standing:
    """The offer of each offering unit: the day's, the last valid one, or for a new coal unit the default."""
    takes_default = OFFERING & COAL & pl.col("new_unit") & pl.col("min_mw").is_not_null()
    filers = fleet.filter(OFFERING & ~takes_default)
    ranges = _ranges(filers, unit_limits)

    def described(filing: Filing) -> pl.DataFrame:
        return filing.rows.join(ranges, on="unit_id").sort("unit_id", "segment")

    validity = Validity("offers", "unit_id", rules.filing_deadline, _offer_tests(rules), described)
    offers = standing(filers["unit_id"], today, earlier, validity)
    filed = offers.rows.select(_COLUMNS)
    new_units = fleet.filter(takes_default).iter_rows(named=True)
    defaults = [segment for unit in new_units for segment in default_offer(unit, rules, power)]
    offers.rows = pl.concat([filed, pl.DataFrame(defaults, schema=filed.schema, orient="row")]).sort(_COLUMNS[:2])
    unused = today.rows.join(filers, on="unit_id", how="anti").sort(_COLUMNS[:2]).unique("unit_id", keep="first")
    message = "the offer of {unit_id} is not used: by the registry it does not offer, or is new and takes the default"
    offers.findings += findings_at(unused.sort("unit_id"), "offers", "unit_id", message, "warning")
    return offers


def default_offer(unit: dict[str, Any], rules: OfferRules, power: MarketPower) -> list[tuple[Any, ...]]:
    """Eight equal segments from minimum to rated output, at prices in equal steps from 0 to the test price.

    Fujian 2026, 第三十一条. Where no test price is set, the offer cap takes its place.
    """
    count, test_price = rules.default_offer_segments, power.test_price(unit)
    top = Fraction(rules.offer_price_cap if test_price is None else test_price)
    low, width = Fraction(unit["min_mw"]), Fraction(unit["rated_mw"] - unit["min_mw"]) / count
    edges = [round_number(low + width * step, MW_PLACES) for step in range(count + 1)]
    prices = [round_number(top * step / (count - 1), PRICE_PLACES) for step in range(count)]
    place = (unit["source_file"], unit["source_row"])
    return [(unit["unit_id"], n + 1, edges[n], edges[n + 1], prices[n], "default", *place) for n in range(count)]


def _ranges(units: pl.DataFrame, unit_limits: pl.DataFrame) -> pl.DataFrame:
    """Where an offer may start and end: at the registry's limits, or at those declared for the whole day."""
    declared = unit_limits.group_by("unit_id").agg(
        day_min_mw=pl.when(pl.col("min_mw").count() == PERIODS).then(pl.col("min_mw").min()),
        day_max_mw=pl.when(pl.col("max_mw").count() == PERIODS).then(pl.col("max_mw").max()),
    )
    known = units.select("unit_id", "fuel", "committed", "min_mw", "max_mw", "rated_mw")
    return known.join(declared, on="unit_id", how="left")


def _meets(edge: pl.Expr, limit: str) -> pl.Expr:
    """Coal offers whole MW, so it meets a limit such as 167.5 MW at 167 or 168."""
    gap = (edge - pl.col(limit)).abs()
    return ((gap == 0) | (COAL & (gap < 1))).fill_null(False)


def _offer_tests(rules: OfferRules) -> list[Test]:
    """Fujian 2026, 第二十四条(二) and 第二十五条; Chongqing 2024, 附表3."""
    segment, start, end, price = pl.col("segment"), pl.col("from_mw"), pl.col("to_mw"), pl.col("price")
    at_minimum = _meets(start, "min_mw") | (COMMITTED & _meets(start, "day_min_mw"))
    at_maximum = _meets(end, "rated_mw") | (COMMITTED & (_meets(end, "max_mw") | _meets(end, "day_max_mw")))
    floor, cap, most = rules.offer_price_floor, rules.offer_price_cap, rules.most_offer_segments
    return [
        (segment != segment.cum_count().over("unit_id"), "segment", "the segment before {segment} is missing"),
        (segment > most, "segment", f"there are more than {most} segments"),
        (end <= start, "to_mw", "segment {segment} does not end above its start"),
        (
            (segment == 1) & pl.col("min_mw").is_not_null() & ~at_minimum,
            "from_mw",
            "the offer starts at {from_mw} MW, not at the minimum of {min_mw}",
        ),
        (start != end.shift().over("unit_id"), "from_mw", "segment {segment} does not start where the one before ends"),
        (
            (segment == segment.max().over("unit_id")) & ~at_maximum,
            "to_mw",
            "the offer ends at {to_mw} MW, not at the maximum of {max_mw}",
        ),
        (COAL & (start != start.floor()), "from_mw", "{from_mw} is not a whole number of MW"),
        (COAL & (end != end.floor()), "to_mw", "{to_mw} is not a whole number of MW"),
        (
            COAL & (end - start < rules.least_segment_mw),
            "to_mw",
            f"segment {{segment}} is narrower than {rules.least_segment_mw} MW",
        ),
        ((price < floor) | (price > cap), "price", f"{{price}} is outside the limits of {floor} and {cap} yuan/MWh"),
        (price < price.shift().over("unit_id"), "price", "the price falls in segment {segment}"),
    ]
