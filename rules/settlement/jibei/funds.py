"""The difference funds (差额资金), which bring the month to exactly zero. Jibei 2024, 四(四)."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from rules.errors import Finding, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Formula, Term, computed, first_of, given, greatest, when
from rules.settlement.items import CONTRACT, Item
from rules.settlement.jibei import items
from rules.settlement.jibei.energy import AS_PRICED, IS_TOTAL
from rules.settlement.jibei.generators import Deviation
from rules.settlement.jibei.parties import GRID_COMPANY, NORTH_CHINA
from rules.settlement.jibei.positions import Positions
from rules.settlement.jibei.references import BY_PRICED_BAND, LABELS, DeviationPrices
from rules.settlement.pools import by_item_name, share, share_at_rate
from rules.settlement.sheets import Sheet, filled, lookup, total
from rules.settlement.workings import Workings

_ROLE, _IS_AGENT = pl.col("role"), pl.col("kind") == "grid_agent"
BEARERS = {
    items.COAL_BAND_FUND: _ROLE == "coal",
    items.NORTH_CHINA_AGENT_FUND: (_ROLE == "user") & _IS_AGENT,
    items.NORTH_CHINA_DIRECT_FUND: (_ROLE == "user") & ~_IS_AGENT,
    items.LADDER_FUND: _ROLE == "user",
    items.REMAINING_FUND: _ROLE.is_in(["coal", "renewable", "user"]),
}
_NORTH_CHINA_FUNDS = {"grid_agent": items.NORTH_CHINA_AGENT_FUND, "direct": items.NORTH_CHINA_DIRECT_FUND}
_BEFORE_THE_REMAINDER = (
    CONTRACT,
    items.OVER_USE,
    items.UNDER_USE,
    items.OVER_GENERATION,
    items.UNDER_GENERATION,
    items.LINE_LOSS,
    items.BEYOND_GUARANTEE,
    items.GRID_PURCHASE,
    items.NORTH_CHINA_PURCHASE,
    *(fund for fund in BEARERS if fund != items.REMAINING_FUND),
)
_PARTY = ("participant_id",)


@dataclass(frozen=True)
class Funds:
    """Works on the sheets and lines that users and generators have left in `work`."""

    work: Workings
    positions: Positions
    renewables: Sheet

    def share_at_rates(self, pool_rates: pl.DataFrame) -> None:
        """One participant's view: each fund at its published rate."""
        rates = by_item_name(pool_rates, BEARERS)
        for fund in BEARERS:
            share_at_rate(self.work, fund, fund.name, self._bearers(fund), rates, self._weight(fund))

    def share_all(self, bands: Sequence[str], prices: DeviationPrices, north_china_purchases: pl.DataFrame) -> None:
        self._book_grid_purchase()
        self._share(items.COAL_BAND_FUND, self._coal_difference(bands, prices))
        purchases = self._book_north_china(north_china_purchases, prices)
        for users, fund in _NORTH_CHINA_FUNDS.items():
            self._share(fund, total("pool_yuan", "the price gap", purchases, "gap_yuan", where={"users": users}))
        over, under = (
            total(f"{item.name}_yuan", f"penalties on {item.en.lower()}", self.work.sheets[item.name], "penalty_yuan")
            for item in (items.OVER_USE, items.UNDER_USE)
        )
        self._share(items.LADDER_FUND, computed("pool_yuan", "the ladder's penalties", "yuan", over + under))
        booked = self.work.booked("booked_yuan", "everything else in the wholesale market", _BEFORE_THE_REMAINDER)
        self._share(items.REMAINING_FUND, computed("pool_yuan", "what is left over", "yuan", -booked, items.FUNDS))

    def _bearers(self, fund: Item) -> pl.DataFrame:
        return self.positions.parties.filter(BEARERS[fund])

    def _weight(self, fund: Item) -> Term:
        """A party whose meters ran backwards on balance has none."""
        energy: Formula = self.positions.metered("mwh", "its energy")
        if fund == items.REMAINING_FUND:
            green = lookup("green_mwh", "a renewable's green energy", self.renewables, "settled_green_mwh", _PARTY)
            energy = first_of(green, energy)
        return computed("weight_mwh", "its settled energy", "MWh", greatest(energy, 0), items.FUNDS)

    def _share(self, fund: Item, pool: Term) -> None:
        """A fund whose bearers have no energy falls to the remaining fund, and that one to the grid company."""
        bearers, weight, grid = self._bearers(fund), self._weight(fund), _party(GRID_COMPANY)
        amount = filled(fund.name, grid, _PARTY, [pool]).rows[pool.name].item()
        if amount == 0:
            return
        if filled(fund.name, bearers, _PARTY, [weight]).rows[weight.name].sum():
            share(self.work, fund, fund.name, bearers, pool, weight)
            return
        is_last = fund == items.REMAINING_FUND
        if is_last:
            self.work.book(fund, self.work.sheet(fund.name, grid, _PARTY, pool), pool)
        taker = "the grid company" if is_last else items.REMAINING_FUND.name
        message = f"none of those who bear {fund.name} has any energy, so its {amount:,} yuan go to {taker}"
        self.work.findings.append(Finding("warning", message))

    def _book_grid_purchase(self) -> None:
        """Renewables' output beyond their contracts is priority generation, which the grid company buys."""
        priority = total("priority_yuan", "renewables' over-generation", self.renewables, "over_yuan")
        beyond = self.work.booked("beyond_yuan", "energy beyond guaranteed hours", [items.BEYOND_GUARANTEE])
        yuan = computed("yuan", "bought by the grid company", "yuan", -(priority + beyond), items.GRID_PURCHASE.clause)
        sheet = self.work.sheet(items.GRID_PURCHASE.name, _party(GRID_COMPANY), _PARTY, yuan)
        self.work.book(items.GRID_PURCHASE, sheet, yuan)

    def _coal_difference(self, bands: Sequence[str], prices: DeviationPrices) -> Term:
        """What coal plants' deviations would come to band by band, less what they came to on monthly totals."""
        work, coal = self.work, self.positions.of_role("coal")
        totals = self.positions.energy.rows.filter(among(coal), IS_TOTAL)
        no_bands = "{participant_id} has no energy by band, so it adds nothing to coal_band_fund; supply it by band"
        work.findings += findings_at(totals, "monthly_energy", "band", no_bands, "warning")
        plants, keys = coal.filter(~among(totals)).select(_PARTY), (*_PARTY, "band")
        deviation = Deviation(self.positions, self.positions.metered("mwh", "on-grid energy", "band"), keys)
        both = deviation.over_yuan(prices.lowest) + deviation.under_yuan(prices.highest)
        by_band = computed("yuan", "the deviation, if settled by band", "yuan", both)
        rows = plants.join(pl.DataFrame({"band": bands, "priced_band": bands}), how="cross")
        banded = work.sheet("coal_bands", rows, keys, by_band)
        prices.require(banded.rows.filter(pl.col("deviation_mwh") != 0)["band"])
        as_if = total("by_band_yuan", "its deviations, if settled by band", banded, by_band, _PARTY)
        booked = work.booked("flat_yuan", "as settled", [items.OVER_GENERATION, items.UNDER_GENERATION], own=True)
        difference = computed("difference_yuan", "the difference", "yuan", as_if - booked, items.FUNDS)
        sheet = work.sheet("coal_differences", plants, _PARTY, difference)
        return total("pool_yuan", "the difference made by not settling by band", sheet, difference)

    def _book_north_china(self, purchases: pl.DataFrame, prices: DeviationPrices) -> Sheet:
        """North China is paid its price. The gap to the users' deviation price, before the ladder, is the fund."""
        rows = purchases.with_columns(participant_id=pl.lit(NORTH_CHINA), priced_band=AS_PRICED)
        no_hours = rows.filter(~pl.col("priced_band").is_in(prices.sheet.rows["band"].implode()))
        refuse(findings_at(no_hours, "north_china_purchases", "band", "this month has no {band} hours; correct it"))
        prices.require(rows["priced_band"])
        energy = given("mwh", "energy bought from North China", "MWh", source="source")
        stated = given("price", "the stated price", "yuan/MWh", source="source")
        reference = lookup(
            "reference", LABELS["north_china"], prices.references["north_china"], "price", BY_PRICED_BAND
        )
        yuan = computed("yuan", "paid to North China", "yuan", energy * first_of(stated, reference), items.FUNDS)
        users_price = when(energy > 0, prices.highest, prices.lowest)
        paid = computed("users_yuan", "the same energy at users' deviation price", "yuan", energy * users_price)
        gap = computed("gap_yuan", "the price gap", "yuan", paid - yuan, items.FUNDS)
        sheet = self.work.sheet(items.NORTH_CHINA_PURCHASE.name, rows, [*_PARTY, "users", "band"], gap)
        self.work.book(items.NORTH_CHINA_PURCHASE, sheet, yuan, energy)
        return sheet


def _party(participant_id: str) -> pl.DataFrame:
    return pl.DataFrame({"participant_id": [participant_id]})
