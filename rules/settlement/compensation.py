"""Compensation of coal units' running costs (运行成本补偿费用)."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl
from pydantic import Field

from rules.clearing.starts import START_STATES
from rules.errors import findings_at
from rules.rulebook import Parameters
from rules.settlement.accounts import among, every_hour
from rules.settlement.awards import UNIT_AWARD
from rules.settlement.energy import DA_PRICE, HOUR_KEYS, OUTPUT, RT_PRICE
from rules.settlement.formulas import Term, computed, first_of, flag, given, greatest, least, parameter, when
from rules.settlement.items import COST_COMPENSATION
from rules.settlement.pools import share_of
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

CLAUSE = COST_COMPENSATION.clause
LACKS = "its coal units' valid offers and start costs, and their awards by unit"
_UNIT_HOUR = ("unit_id", "hour")
_EXACT = 6


class ApprovedCost(Parameters):
    approved_energy_cost: Decimal = Field(ge=0)


@dataclass(frozen=True)
class Filings:
    """What the day's coal units declared and did."""

    offers: pl.DataFrame
    start_costs: pl.DataFrame
    starts: pl.DataFrame
    cost: ApprovedCost


def compensated(units: pl.DataFrame) -> pl.DataFrame:
    """Coal units that offer into the market: Chongqing 2024, 三(三)."""
    offers = (pl.col("mode") == "offer").fill_null(~pl.col("distributed"))
    return units.filter(pl.col("fuel") == "coal", offers)


def book_compensation(
    work: Workings, hours: Sheet, units: pl.DataFrame, unit_energy: pl.DataFrame, filings: Filings
) -> None:
    """A unit is paid what its day's costs exceed its spot revenue by. No-load cost is left out.

    One with no output all day had no running costs, and bears what it lost on its award itself.

    Chongqing 2024, 三(七)2(1) and 三(五)2(1).
    """
    units = units.filter(among(hours.rows))
    coal = compensated(units).select("participant_id", "unit_id")
    energy = _energy_sheet(work, hours, units.filter(among(coal)), unit_energy)
    by_hour = _hour_sheet(work, hours, energy, coal, filings.offers)
    starts = _start_sheet(work, filings, compensated(units))

    def of_day(name: str, label: str) -> Term:
        return total(name, label, by_hour, name, on=["unit_id"])

    start = total("start_yuan", "declared start costs", starts, "start_yuan", on=["unit_id"])
    metered = of_day("metered_mwh", "on-grid energy")
    unit_cost = parameter("approved_energy_cost", filings.cost.approved_energy_cost)
    approved = computed("approved_yuan", "approved cost", "yuan", metered * unit_cost, CLAUSE, _EXACT)
    revenue = of_day("revenue_yuan", "spot revenue")
    shortfall = greatest(start + least(approved, of_day("offer_yuan", "cost at the offer")) - revenue, 0)
    if by_hour.rows["offer_yuan"].has_nulls():
        # No offer can matter to a unit whose revenue covers even the approved cost.
        shortfall = when(start + approved > revenue, shortfall, 0)
    ran = of_day("hours_run", "hours with output") > 0
    amount = computed("yuan", "costs that spot revenue leaves uncovered", "yuan", when(ran, shortfall, 0), CLAUSE)
    sheet = work.sheet("unit_compensation", coal, ["participant_id", "unit_id"], amount)
    work.book(COST_COMPENSATION, sheet, amount, lacks=LACKS)


def _energy_sheet(work: Workings, hours: Sheet, units: pl.DataFrame, unit_energy: pl.DataFrame) -> Sheet:
    """Each unit's award and energy. Units without a meter of their own share the plant's other output by award."""
    generation = work.sheets["generation_awards"]
    metered = unit_energy.select(*_UNIT_HOUR, own_mwh="mwh")
    rows = every_hour(units.select("participant_id", "unit_id")).join(metered, on=_UNIT_HOUR, how="left")
    rows = rows.with_columns(
        unmetered=pl.col("own_mwh").is_null(),
        by_unit=~among(generation.rows.filter(pl.col("unit_id").is_null())),
    )
    sharing = units.join(metered, on="unit_id", how="anti").filter(pl.col("participant_id").is_duplicated())
    message = "unit {unit_id} has no meter of its own; for cost compensation it shares its plant's output by award"
    work.findings += findings_at(sharing, "units", "unit_id", message, "warning")

    award = total("award_mwh", "the unit's award", generation, UNIT_AWARD, on=_UNIT_HOUR)
    own = given("own_mwh", "the unit's meters", "MWh", trace="unit_energy")
    counted = computed("counted_mwh", "the unit's meters, if any", "MWh", first_of(own, 0))
    unmetered = flag("unmetered", "the unit has no meter of its own")
    weight = computed("weight_mwh", "its award, if positive", "MWh", greatest(award, 0))
    parts = work.sheet("unit_meters", rows, _UNIT_HOUR, weight, counted, unmetered, keep=["participant_id"])
    formula = first_of(own, _shared_output(work, hours, parts)) if rows["unmetered"].any() else own
    energy = computed("metered_mwh", "on-grid energy", "MWh", formula)
    return work.sheet("unit_hours", rows, _UNIT_HOUR, energy, award, keep=["participant_id", "by_unit"])


def _shared_output(work: Workings, hours: Sheet, parts: Sheet) -> Term:
    """A unit's part of what its plant's unit meters leave: by award, or equally in an hour without any."""
    plant = lookup("plant_mwh", "the plant's output", hours, OUTPUT, on=HOUR_KEYS)
    assigned = total("assigned_mwh", "that of its metered units", parts, "counted_mwh", on=HOUR_KEYS)
    rest = computed("rest_mwh", "the plant's other output", "MWh", plant - assigned)
    award = lookup("award_mwh", "the unit's award", parts, "weight_mwh", on=_UNIT_HOUR)
    label = "awards of the units without a meter"
    theirs = total("their_award_mwh", label, parts, "weight_mwh", on=HOUR_KEYS, where={"unmetered": True})
    weight = computed("weight", "its weight", "MWh", when(theirs > 0, award, 1))
    label = "its part of the plant's other output"
    shared = share_of("shared_mwh", label, rest, weight, CLAUSE, within=HOUR_KEYS, unit="MWh")
    sheet = work.sheet("unmetered_units", parts.rows.filter("unmetered"), _UNIT_HOUR, shared)
    return lookup(shared.name, label, sheet, shared, on=_UNIT_HOUR)


def _hour_sheet(work: Workings, hours: Sheet, energy: Sheet, coal: pl.DataFrame, offers: pl.DataFrame) -> Sheet:
    metered = lookup("metered_mwh", "on-grid energy", energy, "metered_mwh", on=_UNIT_HOUR)
    award = lookup("award_mwh", "the unit's award", energy, "award_mwh", on=_UNIT_HOUR)
    da_price = lookup("da_price", "day-ahead price", hours, DA_PRICE, on=HOUR_KEYS)
    rt_price = lookup("rt_price", "real-time price", hours, RT_PRICE, on=HOUR_KEYS)
    formula = award * da_price + (metered - award) * rt_price
    revenue = computed("revenue_yuan", "spot revenue", "yuan", formula, CLAUSE, _EXACT)
    rows = energy.rows.join(coal, on="unit_id", how="semi")
    segments = _segment_sheet(work, rows, offers, metered)
    offered = total("segments_yuan", "its segments", segments, "yuan", on=_UNIT_HOUR, missing=None)
    cost = computed("offer_yuan", "cost at the offer", "yuan", when(metered > 0, offered, 0), CLAUSE, _EXACT)
    ran = computed("hours_run", "1 if it has output", "h", metered > 0, places=0)
    whole_plants = rows.filter(~pl.col("by_unit"), pl.col("metered_mwh") > 0).select("participant_id").unique()
    if whole_plants.height:
        work.book(COST_COMPENSATION, *_unknown(work, whole_plants), lacks=LACKS)
    return work.sheet("unit_revenue", rows, _UNIT_HOUR, revenue, cost, ran)


def _unknown(work: Workings, plants: pl.DataFrame) -> tuple[Sheet, Term]:
    """A plant of several units that is awarded as a whole: no unit's revenue or starts can be known."""
    amount = given("yuan", "unknown without awards by unit", "yuan")
    rows = plants.with_columns(yuan=pl.lit(None, pl.Decimal(18, 2)))
    return work.sheet("plants_awarded_whole", rows, ["participant_id"], amount), amount


def _segment_sheet(work: Workings, unit_hours: pl.DataFrame, offers: pl.DataFrame, metered: Term) -> Sheet:
    """An hour's energy along the offer. The first segment reaches down to zero, and the last has no end."""
    segment = pl.col("segment")
    bounds = offers.with_columns(
        from_mw=pl.when(segment > segment.min().over("unit_id")).then("from_mw").otherwise(0),
        to_mw=pl.when(segment < segment.max().over("unit_id")).then("to_mw"),
    )
    reached = unit_hours.join(bounds, on="unit_id").filter(pl.col("metered_mwh") > pl.col("from_mw"))
    start = given("from_mw", "where the segment starts; 0 for the first", "MW")
    end = given("to_mw", "where it ends; none for the last", "MW")
    price = given("price", "the offer's price", "yuan/MWh", source="source")
    formula = (least(metered, first_of(end, metered)) - start) * price
    cost = computed("yuan", "energy in the segment at its price", "yuan", formula, CLAUSE, _EXACT)
    return work.sheet("offer_segments", reached, [*_UNIT_HOUR, "segment"], cost)


def _start_sheet(work: Workings, filings: Filings, coal: pl.DataFrame) -> Sheet:
    """A unit that declares no start costs is paid none. Those of one whose declaration is invalid are missing."""
    declared = pl.coalesce(pl.when(pl.col("state") == state).then(f"start_{state}_yuan") for state in START_STATES)
    silent = pl.all_horizontal(pl.col(f"start_{state}_yuan").is_null() for state in START_STATES)
    starts = filings.starts.join(coal.select("unit_id", silent=silent), on="unit_id")
    rows = starts.join(filings.start_costs, on="unit_id", how="left").with_columns(start_yuan=declared)
    undeclared = pl.col("silent") & (pl.col("start_yuan").fill_null(0) == 0)
    message = "unit {unit_id} makes a {state} start in period {period} but declared no cost for it; none is paid"
    work.findings += findings_at(rows.filter(undeclared, ~pl.col("own_doing")), "units", None, message, "warning")
    hours_off = given("hours_off", "time off before the start", "h", trace="metered_start")
    cost = given("declared_yuan", "its declared cost", "yuan", source="source", inputs=[hours_off], clause=CLAUSE)
    own_doing = flag("own_doing", "the start is the plant's own doing", source="mark")
    paid = computed("start_yuan", "cost of the start", "yuan", when(own_doing, 0, cost), CLAUSE)
    rows = rows.with_columns(declared_yuan=pl.when(undeclared).then(0).otherwise("start_yuan"))
    return work.sheet("unit_starts", rows, ["unit_id", "period", "state"], paid)
