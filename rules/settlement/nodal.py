"""Day-ahead settlement of generators at their nodal price, and of class C generators at a fixed price."""

import polars as pl

from rules.errors import findings_at, refuse
from rules.settlement import items
from rules.settlement.accounts import among, every_hour
from rules.settlement.awards import UNIT_AWARD
from rules.settlement.energy import DA_PRICE, DEMAND_AWARD, HOUR_KEYS, ROW_MWH, ROW_YUAN
from rules.settlement.formulas import Term, computed, first_of, given, greatest
from rules.settlement.items import NODAL_CLAUSE
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

CLASS_C_FUELS = ("nuclear", "hydro", "gas", "biomass")
_EXACT = 6


def book_generators(
    work: Workings, hours: Sheet, sellers: pl.DataFrame, units: pl.DataFrame, unit_prices: pl.DataFrame
) -> None:
    """Book what lies beyond the contracts of those who sell. Fujian 2026, 第六条 and 第十一条."""
    fixed = _fixed_prices(work, sellers, units)
    priced = fixed.rows.drop_nulls("price")
    beyond_contract = lookup("day_ahead_mwh", "sold day-ahead", hours, "day_ahead_mwh", on=HOUR_KEYS)
    price = lookup("price", "its fixed price", fixed, "price", on=["participant_id"])
    amount = computed("yuan", "deviation", "yuan", beyond_contract * price, items.BOUNDARY_DEVIATION.clause)
    sheet = work.sheet("class_c_hours", every_hour(priced.select("participant_id")), HOUR_KEYS, amount)
    work.book(items.BOUNDARY_DEVIATION, sheet, amount, beyond_contract, price)

    nodal = sellers.filter(~among(priced))
    doubts = [
        (
            nodal.filter(among(fixed.rows)),
            "is in class C, but has no approved_price or contract; its nodal price is used",
        ),
        (nodal.filter(~among(units)), "has no unit, and so no node; the system price is used"),
    ]
    for rows, doubt in doubts:
        work.findings += findings_at(rows, "participants", None, f"{{participant_id}} {doubt}", "warning")
    _book_nodal(work, hours, nodal, _unit_sheet(work, nodal, units, unit_prices), beyond_contract)


def _fixed_prices(work: Workings, sellers: pl.DataFrame, units: pl.DataFrame) -> Sheet:
    """A generator all of whose units are in class C takes its approved price, or else its day's mean contract price."""
    class_c = units.filter(pl.col("fuel").is_in(CLASS_C_FUELS).all().over("participant_id"))
    contracts, own = work.sheets["contract_amounts"], {"participant_id": "seller_id"}
    sold_yuan = total("sold_yuan", "contracts sold on the day", contracts, ROW_YUAN, on=own)
    sold_mwh = total("sold_mwh", "their energy", contracts, ROW_MWH, on=own)
    approved = given("approved_price", "approved on-grid price", "yuan/MWh", source="source")
    formula = first_of(approved, sold_yuan / sold_mwh)
    price = computed("price", "approved or mean contract price", "yuan/MWh", formula, items.BOUNDARY_DEVIATION.clause)
    return work.sheet("class_c_prices", sellers.filter(among(class_c)), ["participant_id"], price)


def _unit_sheet(work: Workings, sellers: pl.DataFrame, units: pl.DataFrame, unit_prices: pl.DataFrame) -> Sheet:
    generation = work.sheets["generation_awards"]
    prices = unit_prices.filter(market="da").select("unit_id", "hour", unit_price="price")
    awarded = generation.rows.filter(among(sellers), among(units)).select("participant_id", "unit_id", "hour")
    rows = awarded.join(prices, on=["unit_id", "hour"], how="left")
    unpriced = sellers.filter(among(rows.filter(pl.col("unit_price").is_null())))
    message = "{participant_id} settles at nodal prices, so its published_awards must name each unit"
    refuse(findings_at(unpriced, "participants", None, message))
    award = lookup("award_mwh", "the unit's award", generation, UNIT_AWARD, on=["unit_id", "hour"])
    price = given("unit_price", "the unit's settlement price", "yuan/MWh", trace="unit_price")
    weight = computed("weight_mwh", "its award, charging or producing", "MWh", greatest(award, -award))
    terms = [
        computed("value_yuan", "the award at that price", "yuan", award * price, NODAL_CLAUSE, _EXACT),
        computed("weighted_yuan", "the price times its weight", "yuan", weight * price, places=_EXACT),
        computed("count", "one unit", None, 1, places=0),
    ]
    return work.sheet("unit_nodes", rows, ["participant_id", "hour", "unit_id"], *terms)


def _book_nodal(work: Workings, hours: Sheet, sellers: pl.DataFrame, nodes: Sheet, beyond_contract: Term) -> None:
    def of_units(name: str, label: str) -> Term:
        return total(name, label, nodes, name, on=HOUR_KEYS)

    contract = lookup("contract_mwh", "net contract energy sold", hours, "contract_mwh", on=HOUR_KEYS)
    system = lookup("da_price", "the system price", hours, DA_PRICE, on=HOUR_KEYS)
    weighted = of_units("weighted_yuan", "units' prices times awards") / of_units("weight_mwh", "those awards")
    plain = of_units("unit_price", "units' prices") / of_units("count", "number of units")
    price = computed(
        "nodal_price", "the plant's nodal price", "yuan/MWh", first_of(weighted, plain, system), NODAL_CLAUSE
    )
    demand = lookup("demand_award_mwh", "awarded demand", hours, DEMAND_AWARD, on=HOUR_KEYS)
    output = total("value_yuan", "units' awards at their own prices", nodes, "value_yuan", on=HOUR_KEYS, missing=None)
    whole = lookup("generation_award_mwh", "awarded output", hours, "generation_award_mwh", on=HOUR_KEYS)
    formula = first_of(output, whole * price) - demand * system - contract * price
    day_ahead = computed("day_ahead_yuan", "day-ahead energy", "yuan", formula, NODAL_CLAUSE)
    spread = computed("spread", "nodal less system price", "yuan/MWh", price - system)
    congestion = computed("congestion_yuan", "contract congestion", "yuan", contract * spread, NODAL_CLAUSE)
    rows = every_hour(sellers.select("participant_id"))
    sheet = work.sheet("nodal_hours", rows, HOUR_KEYS, day_ahead, congestion, beyond_contract)
    work.book(items.DAY_AHEAD, sheet, day_ahead, beyond_contract, price)
    work.book(items.CONTRACT_CONGESTION, sheet, congestion, contract, spread)
