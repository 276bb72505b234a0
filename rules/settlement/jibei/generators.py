"""Generators' deviations, on monthly totals at flat prices (超发、欠发). Jibei 2024, 四(二)2."""

from decimal import Decimal

import polars as pl

from rules.settlement.formulas import Term, computed, first_of, greatest, least, parameter, when
from rules.settlement.jibei import items
from rules.settlement.jibei.contracts import generated_for, mean_price
from rules.settlement.jibei.ladder import BUYS, SELLS
from rules.settlement.jibei.positions import Positions
from rules.settlement.jibei.references import DeviationPrices
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

_PLANT = ("participant_id",)
_EXEMPT = "Jibei 2024, 四(五)2"


class Deviation:
    """The terms of a plant's deviation: for the month, or in one band if `on` names the band."""

    def __init__(self, positions: Positions, output: Term, on: tuple[str, ...] = _PLANT) -> None:
        loss = positions.line_loss_rate
        contract = generated_for("contract_mwh", "net contract energy", positions.sides, on, loss)
        self.mwh = computed("deviation_mwh", "output beyond the contracts", "MWh", output - contract, items.GENERATORS)
        self.over = computed("over_mwh", "energy over-generated", "MWh", greatest(self.mwh, 0))
        self.under = computed("under_mwh", "energy under-generated", "MWh", greatest(-self.mwh, 0))
        self.own_price = mean_price("own_price", "its mean contract price", positions.sides, on, own=True)

    def over_yuan(self, reference: Term) -> Term:
        price = SELLS.without_gain("over_price", "the price of over-generation", reference, self.own_price)
        amount = when(self.over > 0, self.over * price, 0)
        return computed("over_yuan", "over-generation", "yuan", amount, items.GENERATORS)

    def under_yuan(self, reference: Term, exempt: Term | None = None) -> Term:
        """Exempt energy settles at the plant's own contract price."""
        price = BUYS.without_gain("under_price", "the price of under-generation", reference, self.own_price)
        cost = self.under * price
        if exempt:
            cost = exempt * first_of(self.own_price, price) + (self.under - exempt) * price
        return computed("under_yuan", "under-generation", "yuan", when(self.under > 0, -cost, 0), items.GENERATORS)


def settle_thermal(work: Workings, positions: Positions, prices: DeviationPrices) -> Sheet:
    """Over-generation at the lowest flat reference price, under-generation at the highest, with no ladder."""
    deviation = Deviation(positions, positions.metered("mwh", "on-grid energy"))
    over, under = deviation.over_yuan(prices.lowest), deviation.under_yuan(prices.highest)
    return _book(work, "thermal_plants", positions.of_role("coal", "thermal"), deviation, prices, over, under)


def settle_renewables(
    work: Workings, positions: Positions, prices: DeviationPrices, benchmark: Decimal, heating: Sheet | None
) -> Sheet:
    """Output goes to exports first, then to green contracts; the rest is priority generation at the coal benchmark."""
    output = _output_beside_heating(positions, heating)
    deviation = Deviation(positions, output)
    exempt = computed("exempt_mwh", "the exempt part of it", "MWh", least(positions.approved, deviation.under), _EXEMPT)
    over = deviation.over_yuan(parameter("coal_benchmark_price", benchmark, "yuan/MWh"))
    under = deviation.under_yuan(prices.highest, exempt)
    exports, green = (
        generated_for(
            f"{name}_mwh", f"{name} contracts", positions.sides, _PLANT, positions.line_loss_rate, product=name
        )
        for name in ("export", "green")
    )
    after_exports = greatest(least(green, output - exports), 0)
    settled_green = computed("settled_green_mwh", "output settled as green", "MWh", after_exports, items.GENERATORS)
    plants = positions.of_role("renewable")
    return _book(work, "renewable_plants", plants, deviation, prices, over, under, settled_green)


def _output_beside_heating(positions: Positions, heating: Sheet | None) -> Term:
    if heating is None or heating.rows.is_empty():
        return positions.metered("mwh", "on-grid energy")
    heated = total("heating_mwh", "settled as heating", heating, "heating_mwh", _PLANT)
    beyond = total("beyond_mwh", "settled as beyond the guaranteed hours", heating, "beyond_mwh", _PLANT)
    left = positions.metered("output_mwh", "on-grid energy") - heated - beyond
    return computed("mwh", "on-grid energy that the heating rules leave", "MWh", left, items.GUARANTEE)


def _book(
    work: Workings,
    name: str,
    plants: pl.DataFrame,
    deviation: Deviation,
    prices: DeviationPrices,
    over: Term,
    under: Term,
    *more: Term,
) -> Sheet:
    short = computed("sold_mwh", "energy sold", "MWh", -deviation.under)
    rows = plants.with_columns(band=pl.lit("all"), priced_band=pl.lit("flat"))
    sheet = work.sheet(name, rows, _PLANT, over, under, short, *more, keep=["band"])
    if sheet.rows[over.name].has_nulls() or sheet.rows[under.name].has_nulls():
        prices.require(["flat"])
    work.book(items.OVER_GENERATION, sheet, over, deviation.over)
    work.book(items.UNDER_GENERATION, sheet, under, short)
    return sheet
