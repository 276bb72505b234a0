"""Zhangjiakou's heating trade (四方协作机制电采暖交易) and wind's guaranteed hours. Jibei 2024, 五."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from rules.errors import Finding, findings_at, refuse
from rules.exact import product
from rules.rulebook import Parameters
from rules.settlement.accounts import among
from rules.settlement.formulas import Formula, Term, computed, flag, given, greatest, least, parameter, when
from rules.settlement.jibei import items
from rules.settlement.jibei.contracts import CONTRACT_MWH, ROW_PRICE, not_month_starts, whole_rows
from rules.settlement.jibei.energy import CONTRACT_ROW
from rules.settlement.jibei.items import GUARANTEE
from rules.settlement.jibei.positions import ENERGY
from rules.settlement.pools import share_of
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

PLANTS = "heating_plants"
COVER = "heating_cover"
_CUTS = "Jibei 2024, 五3"
_PLANT = ("participant_id",)
_CONTRACT_KEYS = (*_PLANT, *CONTRACT_ROW)
_HOUR_PLACES = 3
_USE = given("mwh", "metered use", "MWh", source="source")

Amount = Annotated[Decimal, Field(ge=0)]


class HeatingRules(Parameters):
    heating_price: Amount
    guaranteed_hours_per_year: Amount
    beyond_guarantee_ratio: Amount
    coal_benchmark_price: Amount


@dataclass(frozen=True)
class HeatingMonth:
    first: date
    whole_market: bool
    declarations: pl.DataFrame
    """The guaranteed hours of this month and of the year's earlier months."""
    units: pl.DataFrame
    energy: pl.DataFrame
    contracts: pl.DataFrame
    """All contracts, by band."""
    use: pl.DataFrame


def settle_heating(month: HeatingMonth, rules: HeatingRules) -> Workings:
    """In one participant's view, heating contracts are taken as already cut to the users' energy."""
    work = Workings()
    contracts = whole_rows(month.contracts.filter(product="heating")).with_columns(participant_id="seller_id")
    contracts = contracts if month.whole_market else contracts.filter(among(month.energy))
    declared = month.declarations.filter(start_date=month.first)
    refuse(_faults(month, declared, contracts))
    use = work.sheet("heating_use", month.use, ["user_id"], _USE, keep=["kind"])
    contracted = _cut_to_use(work, contracts, use if month.whole_market else None)
    plants = _plants(work, month, declared, contracted, rules)
    settled = _book_heating(work, contracted, plants, month.whole_market)
    _cover(work, use, settled)
    work.findings += _doubts(month, contracts, plants, rules)
    return work


def _cut_to_use(work: Workings, contracts: pl.DataFrame, use: Sheet | None) -> Sheet:
    """If more was traded than the heating users used, every contract is cut in proportion."""
    keep = ["buyer_id"]
    if use is None:
        kept = computed("kept_mwh", "the contract's energy", "MWh", CONTRACT_MWH)
        return work.sheet("heating_contracts", contracts, _CONTRACT_KEYS, kept, ROW_PRICE, keep=keep)
    signed = work.sheet("heating_trades", contracts, _CONTRACT_KEYS, CONTRACT_MWH)
    traded = total("traded_mwh", "all heating contracts", signed, CONTRACT_MWH)
    used = total("used_mwh", "all heating users' use", use, _USE)
    needed = computed("needed_mwh", "the traded energy that was used", "MWh", least(traded, used), _CUTS)
    kept = share_of("kept_mwh", "the contract's energy after any cut", needed, CONTRACT_MWH, _CUTS, unit="MWh")
    return work.sheet("heating_contracts", contracts, _CONTRACT_KEYS, kept, ROW_PRICE, keep=keep)


def _hours(name: str, label: str, formula: Formula) -> Term:
    return computed(name, label, "h", formula, GUARANTEE, _HOUR_PLACES)


def _guarantee(work: Workings, month: HeatingMonth, rules: HeatingRules) -> tuple[Term, Term]:
    """The month's hours, and what they leave of the year's. Hours once declared are spent, cut or not."""
    declared = given("hours", "declared hours", "h", source="source")
    earlier = month.declarations.filter(pl.col("start_date") < month.first)
    declarations = work.sheet("earlier_guaranteed_hours", earlier, [*_PLANT, "start_date"], declared)
    spent = total("earlier_hours", "declared for the year's earlier months", declarations, declared, _PLANT)
    yearly = parameter("guaranteed_hours_per_year", rules.guaranteed_hours_per_year, "h")
    opening = _hours("opening_hours", "left of the year's hours", greatest(yearly - spent, 0))
    allowed = _hours("allowed_hours", "the month's guaranteed hours", least(declared, opening))
    return allowed, _hours("closing_hours", "left for later months", opening - allowed)


def _plants(
    work: Workings, month: HeatingMonth, declared: pl.DataFrame, contracted: Sheet, rules: HeatingRules
) -> Sheet:
    """Heating is settled first. It takes the output above the guaranteed hours, and cuts them if that is too little."""
    rated = given("rated_mw", "rated power", "MW", source="source")
    wind = month.units.filter(among(declared), fuel="wind").sort("valid_from").unique("unit_id", keep="last")
    units = work.sheet("heating_units", wind, [*_PLANT, "unit_id"], rated)
    bands = work.sheet("heating_output", month.energy.filter(among(declared)), [*_PLANT, "band"], ENERGY)
    capacity = total("capacity_mw", "wind capacity", units, rated, _PLANT)
    output = total("output_mwh", "on-grid energy", bands, ENERGY, _PLANT)
    contract = total("contract_mwh", "heating contracts", contracted, "kept_mwh", _PLANT)
    allowed, closing = _guarantee(work, month, rules)
    guaranteed = computed("guaranteed_mwh", "guaranteed energy", "MWh", allowed * capacity, GUARANTEE)
    heating = computed("heating_mwh", "settled as heating", "MWh", least(contract, greatest(output, 0)), GUARANTEE)
    above = computed("above_mwh", "output above the guaranteed energy", "MWh", greatest(output - guaranteed, 0))
    cut = _hours("cut_hours", "guaranteed hours given up", greatest(heating - above, 0) / capacity)
    beyond = computed("beyond_mwh", "beyond guarantee and heating", "MWh", greatest(above - heating, 0), GUARANTEE)
    benchmark = parameter("coal_benchmark_price", rules.coal_benchmark_price, "yuan/MWh")
    ratio = parameter("beyond_guarantee_ratio", rules.beyond_guarantee_ratio)
    price = computed("beyond_price", "its price", "yuan/MWh", benchmark * ratio, GUARANTEE)
    yuan = computed("beyond_yuan", "energy beyond guaranteed hours", "yuan", beyond * price, GUARANTEE)
    sheet = work.sheet(PLANTS, declared, _PLANT, yuan, cut, closing)
    work.book(items.BEYOND_GUARANTEE, sheet, yuan, beyond)
    return sheet


def _book_heating(work: Workings, contracted: Sheet, plants: Sheet, whole_market: bool) -> Sheet:
    """A plant that generated less than its heating contracts settles each in proportion."""
    kept = lookup("kept_mwh", "the contract's energy after any cut", contracted, "kept_mwh", _CONTRACT_KEYS)
    price = lookup("price", "its price", contracted, ROW_PRICE, _CONTRACT_KEYS)
    heating = lookup("heating_mwh", "the plant's output settled as heating", plants, "heating_mwh", _PLANT)
    energy = share_of("settled_mwh", "settled under the contract", heating, kept, GUARANTEE, _PLANT, unit="MWh")
    yuan = computed("yuan", "heating energy at its price", "yuan", energy * price, GUARANTEE)
    sales = work.sheet("heating_sales", contracted.rows, _CONTRACT_KEYS, yuan, keep=["buyer_id"])
    work.book(items.HEATING, sales, yuan, energy)
    if whole_market:
        bought = {"participant_id": "buyer_id"}
        paid = computed(
            "yuan", "heating bought", "yuan", -total("sales_yuan", "heating sold to it", sales, yuan, bought)
        )
        mwh = computed("sold_mwh", "energy sold", "MWh", -total("sales_mwh", "that energy", sales, energy, bought))
        buyers = sales.rows.select(participant_id="buyer_id").unique()
        work.book(items.HEATING, work.sheet("heating_purchases", buyers, _PLANT, paid, mwh), paid, mwh)
    return sales


def _cover(work: Workings, use: Sheet, sales: Sheet) -> None:
    """Dispersed homes are served in full first; within each kind, users share by their metered use."""
    settled = total("settled_mwh", "all energy settled as heating", sales, "settled_mwh")
    dispersed = total("dispersed_mwh", "dispersed homes' use", use, _USE, where={"kind": "dispersed"})
    by_kind = when(flag("is_dispersed", "it is dispersed"), least(settled, dispersed), greatest(settled - dispersed, 0))
    available = computed("available_mwh", "the energy for its kind of user", "MWh", by_kind, _CUTS)
    covered = share_of("covered_mwh", "its use that is covered", available, _USE, _CUTS, ["kind"], unit="MWh")
    work.sheet(COVER, use.rows.with_columns(is_dispersed=pl.col("kind") == "dispersed"), ["user_id"], covered)


def _faults(month: HeatingMonth, declared: pl.DataFrame, contracts: pl.DataFrame) -> list[Finding]:
    wind = month.units.filter(pl.col("rated_mw") > 0, fuel="wind")
    no_wind = "{participant_id} has guaranteed hours but no wind unit with a rated power; add it to registry/units"
    no_energy = "{participant_id} has guaranteed hours but no energy; add it to the month's monthly_energy"
    undeclared = (
        "{seller_id} sells heating but has no guaranteed hours for this month; add a row to registry/guaranteed_hours"
    )
    faults = [
        *not_month_starts(month.declarations, "guaranteed_hours"),
        *findings_at(declared.filter(~among(wind)), "guaranteed_hours", "participant_id", no_wind),
        *findings_at(declared.filter(~among(month.energy)), "guaranteed_hours", "participant_id", no_energy),
        *findings_at(contracts.filter(~among(declared)), "contracts", "seller_id", undeclared),
    ]
    if month.whole_market and contracts.height and month.use.is_empty():
        message = "heating contracts are cut to what heating users used; supply the month's heating_use"
        faults.append(Finding("error", message, "heating_use"))
    return faults


def _doubts(month: HeatingMonth, contracts: pl.DataFrame, plants: Sheet, rules: HeatingRules) -> list[Finding]:
    off_price = contracts.filter(pl.col("price") != rules.heating_price)
    priced = f"{{contract_id}} is settled at its own {{price}} yuan/MWh, but heating_price is {rules.heating_price}"
    exceeding = plants.rows.filter(pl.col("hours") > pl.col("allowed_hours"))
    exceeds = "{participant_id} declares {hours} hours, but only {allowed_hours} are left of its year, and those count"
    latest = month.declarations.sort("start_date", "participant_id").unique(
        "participant_id", keep="last", maintain_order=True
    )
    lapsed = latest.filter(pl.col("start_date") < month.first, among(month.energy))
    lapses = "{participant_id} has no guaranteed hours for this month, so it is settled like any renewable; add a row"
    return [
        *findings_at(off_price, "contracts", "price", priced, "warning"),
        *findings_at(exceeding, "guaranteed_hours", "hours", exceeds, "warning"),
        *findings_at(lapsed, "guaranteed_hours", "start_date", lapses, "warning"),
    ]


def overcommitted(plants: pl.DataFrame, later_contracts: pl.DataFrame) -> list[Finding]:
    """The hours declared so far and those of green and export contracts still to come must fit in the year."""
    later = later_contracts.group_by(participant_id="seller_id").agg(later_mwh=pl.col("mwh").sum())
    rows = plants.join(later, on="participant_id", maintain_order="left")
    over = rows.filter(pl.col("later_mwh") > product(pl.col("closing_hours"), pl.col("capacity_mw")))
    message = (
        "{participant_id} has {closing_hours} guaranteed hours left after this month, too few for the {later_mwh} MWh "
        "of its later green and export contracts (Jibei 2024, 五2); declare fewer hours"
    )
    return findings_at(over, "guaranteed_hours", "hours", message, "warning")
