"""Day-ahead settlement of generators at their nodal price, and of class C generators at a fixed price."""

from dataclasses import dataclass

import polars as pl

from rules.errors import findings_at, refuse
from rules.settlement import items
from rules.settlement.accounts import among, every_hour
from rules.settlement.awards import UNIT_AWARD
from rules.settlement.energy import DA_PRICE, DEMAND_AWARD, HOUR_KEYS, ROW_MWH, ROW_VALUE
from rules.settlement.formulas import Term, computed, first_of, flag, given, greatest, when
from rules.settlement.items import NODAL_CLAUSE
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

_EXACT = 6


@dataclass(frozen=True)
class Nodes:
    unit_prices: pl.DataFrame
    fleet: pl.DataFrame
    """The units with the `market_class` that clearing gives them."""

    @property
    def outside(self) -> pl.DataFrame:
        """Distributed units that declare nothing stay out of the day-ahead market. Fujian 2026, 第十八条."""
        return self.fleet.filter("distributed", mode="fixed", market_class="B")


def book_generators(work: Workings, hours: Sheet, sellers: pl.DataFrame, nodes: Nodes) -> None:
    """Book what lies beyond the contracts of those who sell. Fujian 2026, 第六条 and 第十一条.

    In a plant with units of several classes the contracts are the market units', so a class C unit's whole award
    takes the fixed price.
    """
    inside = nodes.fleet.join(nodes.outside, on="unit_id", how="anti")
    sellers = sellers.filter(among(inside) | ~among(nodes.outside))
    fleet = inside.with_columns(whole_plant=(pl.col("market_class") == "C").all().over("participant_id"))
    class_c = fleet.filter(market_class="C")
    fixed = _fixed_prices(work, sellers.filter(among(class_c)))
    priced = class_c.filter(among(fixed.rows.drop_nulls("price")))
    beyond_contract = lookup("day_ahead_mwh", "sold day-ahead", hours, "day_ahead_mwh", on=HOUR_KEYS)
    class_c_award = _class_c_award(work, priced.filter(~pl.col("whole_plant")))
    _book_class_c(work, priced, fixed, beyond_contract, class_c_award)

    nodal = sellers.filter(~among(priced.filter("whole_plant")))
    doubts = [
        (
            nodal.filter(among(class_c), ~among(priced)),
            "has class C units, but no approved_price or contract; their nodal price is used",
        ),
        (nodal.filter(~among(fleet)), "has no unit, and so no node; the system price is used"),
    ]
    for rows, doubt in doubts:
        work.findings += findings_at(rows, "participants", None, f"{{participant_id}} {doubt}", "warning")
    _book_nodal(work, hours, nodal, _unit_sheet(work, nodal, nodes, priced), beyond_contract, class_c_award)


def _class_c_award(work: Workings, units: pl.DataFrame) -> Term:
    award = total("award_mwh", "the unit's award", work.sheets["generation_awards"], UNIT_AWARD, on=["unit_id", "hour"])
    rows = every_hour(units.select("participant_id", "unit_id"))
    sheet = work.sheet("class_c_units", rows, [*HOUR_KEYS, "unit_id"], award)
    return total("class_c_mwh", "awards of class C units beside market units", sheet, award, on=HOUR_KEYS)


def _book_class_c(work: Workings, units: pl.DataFrame, fixed: Sheet, beyond_contract: Term, award: Term) -> None:
    whole_plant = flag("whole_plant", "all its units are in class C")
    energy = computed("deviation_mwh", "sold at the fixed price", "MWh", when(whole_plant, beyond_contract, award))
    price = lookup("price", "its fixed price", fixed, "price", on=["participant_id"])
    amount = computed("yuan", "deviation", "yuan", energy * price, items.BOUNDARY_DEVIATION.clause)
    rows = every_hour(units.select("participant_id", "whole_plant").unique())
    work.book(items.BOUNDARY_DEVIATION, work.sheet("class_c_hours", rows, HOUR_KEYS, amount), amount, energy, price)


def _fixed_prices(work: Workings, owners: pl.DataFrame) -> Sheet:
    """Class C units take their owner's approved price, or else its day's mean contract price."""
    contracts, own = work.sheets["contract_amounts"], {"participant_id": "seller_id"}
    sold_yuan = total("sold_yuan", "contracts sold on the day", contracts, ROW_VALUE, on=own)
    sold_mwh = total("sold_mwh", "their energy", contracts, ROW_MWH, on=own)
    approved = given("approved_price", "approved on-grid price", "yuan/MWh", source="source")
    formula = first_of(approved, sold_yuan / sold_mwh)
    price = computed("price", "approved or mean contract price", "yuan/MWh", formula, items.BOUNDARY_DEVIATION.clause)
    return work.sheet("class_c_prices", owners, ["participant_id"], price)


def _unit_sheet(work: Workings, sellers: pl.DataFrame, nodes: Nodes, at_fixed_price: pl.DataFrame) -> Sheet:
    generation = work.sheets["generation_awards"]
    prices = nodes.unit_prices.filter(market="da").select("unit_id", "hour", unit_price="price")
    awarded = generation.rows.filter(among(sellers), among(nodes.fleet)).select("participant_id", "unit_id", "hour")
    rows = awarded.join(at_fixed_price, on="unit_id", how="anti").join(prices, on=["unit_id", "hour"], how="left")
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


def _book_nodal(
    work: Workings, hours: Sheet, sellers: pl.DataFrame, nodes: Sheet, beyond_contract: Term, class_c_award: Term
) -> None:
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
    formula = first_of(output, (whole - class_c_award) * price) - demand * system - contract * price
    day_ahead = computed("day_ahead_yuan", "day-ahead energy", "yuan", formula, NODAL_CLAUSE)
    energy = computed("market_mwh", "sold day-ahead at market prices", "MWh", beyond_contract - class_c_award)
    spread = computed("spread", "nodal less system price", "yuan/MWh", price - system)
    congestion = computed("congestion_yuan", "contract congestion", "yuan", contract * spread, NODAL_CLAUSE)
    rows = every_hour(sellers.select("participant_id"))
    sheet = work.sheet("nodal_hours", rows, HOUR_KEYS, day_ahead, congestion, energy)
    work.book(items.DAY_AHEAD, sheet, day_ahead, energy, price)
    work.book(items.CONTRACT_CONGESTION, sheet, congestion, contract, spread)
