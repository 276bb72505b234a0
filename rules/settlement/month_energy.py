"""The month's energy: what the days add up to, levelling (调平) to the billed figure, and the weights of shares."""

from dataclasses import dataclass

import polars as pl

from rules.errors import DayclearError, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.energy import RT_PRICE
from rules.settlement.formulas import Term, computed, flag, given, greatest, when
from rules.settlement.items import LEVELLING
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

_OWN = ["participant_id"]
_ACCOUNT = {"participant_id": "account_id"}

OUTPUT = given("output_mwh", "metered output", "MWh", trace="days_energy")
USE = given("use_mwh", "metered use", "MWh", trace="days_energy")
EXPORT = given("export_mwh", "contracts with other provinces", "MWh", trace="days_exports")
SELLS = flag("sells", "it sells rather than buys")
MAIN = computed("main_mwh", "the days' energy", "MWh", when(SELLS, OUTPUT, USE))


@dataclass(frozen=True)
class Bearers:
    """Those who share a pool, and the energy that they share it by."""

    rows: pl.DataFrame
    weight: Term


def sum_days(daily_energy: pl.DataFrame) -> pl.DataFrame:
    """A row for each participant and each account or kind that it had in the month."""
    return daily_energy.group_by("participant_id", "account_id", "kind", "role", "sells").agg(
        pl.col("output_mwh", "use_mwh", "fitted_mwh", "export_mwh").sum(), last_day=pl.col("date").max()
    )


def statement_energy(days: pl.DataFrame) -> pl.DataFrame:
    """Each participant's own meters, and for a retailer its retail users' too."""
    through_retailer = days.filter(pl.col("account_id") != pl.col("participant_id"))
    rows = pl.concat([days, through_retailer.with_columns(participant_id="account_id")])
    both = pl.col("output_mwh") + pl.col("use_mwh")
    return rows.group_by("participant_id").agg(mwh=both.sum(), fitted_mwh=pl.col("fitted_mwh").sum())


def meter_sheet(work: Workings, days: pl.DataFrame) -> Sheet:
    keys = ["participant_id", "account_id", "kind", "sells"]
    return work.sheet("month_meters", days, keys, MAIN, EXPORT, keep=["role", "last_day"])


def billed_sheet(work: Workings, meters: Sheet, monthly_energy: pl.DataFrame) -> Sheet:
    """Billed less the days' energy. A retailer's billed energy covers its retail users, whose own is then not used."""
    is_whole = pl.col("band") == "all"
    in_bands = pl.col("mwh").filter(~is_whole).sum().over("participant_id")
    apart = monthly_energy.filter(is_whole, pl.len().over("participant_id") > 1, pl.col("mwh") != in_bands)
    refuse(findings_at(apart, "monthly_energy", "mwh", "the bands of {participant_id} do not add up to its total"))
    stated = monthly_energy.filter(is_whole | ~is_whole.any().over("participant_id"))
    row_mwh = given("mwh", "as billed", "MWh", source="source")
    bills = work.sheet("billed_rows", stated, ["participant_id", "band"], row_mwh)

    latest = meters.rows.sort("last_day").unique("participant_id", keep="last")
    covered = (pl.col("account_id") != pl.col("participant_id")) & among(stated, "account_id")
    message = "{participant_id} takes no part in spot settlement this month, so its billed energy is not levelled"
    work.findings += findings_at(stated.filter(~among(latest)), "monthly_energy", None, message, "warning")
    billed = total("billed_mwh", "billed energy", bills, row_mwh, on=_OWN)
    own = total("own_mwh", "the days' energy on its own meters", meters, MAIN, on=_OWN)
    users = total("users_mwh", "that of its retail users", meters, MAIN, on=_ACCOUNT, where={"kind": "retail_user"})
    difference = computed("difference_mwh", "billed less the days' sum", "MWh", billed - own - users, LEVELLING.clause)
    sold = computed("sold_mwh", "the difference, as sold", "MWh", when(SELLS, difference, -difference))
    return work.sheet("billed", latest.filter(among(stated), ~covered), _OWN, sold, keep=["account_id", "role"])


def book_levelling(work: Workings, billed: Sheet, real_time_hours: pl.DataFrame) -> None:
    """The difference settles at the month's real-time price, weighted by the market's real-time energy."""
    if real_time_hours["mwh"].has_nulls() or not real_time_hours["mwh"].sum():
        raise DayclearError(
            "levelling to monthly_energy needs the month's weighted real-time price; "
            "fill in mwh for the rt rows of every day's published_prices"
        )
    weight = given("mwh", "the market's real-time energy", "MWh", trace="market_energy")
    value = computed("yuan", "that energy at the hour's price", "yuan", weight * RT_PRICE, places=6)
    hours = work.sheet("real_time_hours", real_time_hours, ["date", "hour"], value)
    mean = total("all_yuan", "all hours' value", hours, value) / total("all_mwh", "their energy", hours, weight)
    price = computed("price", "the month's weighted real-time price", "yuan/MWh", mean, LEVELLING.clause)
    sold = total("sold_mwh", "billed beyond the days, as sold", billed, "sold_mwh", on=_ACCOUNT)
    amount = computed("yuan", "levelling", "yuan", sold * price, LEVELLING.clause)
    accounts = billed.rows.select(participant_id="account_id").unique()
    work.book(LEVELLING, work.sheet("levelling", accounts, _OWN, amount), amount, sold, price)


def _energy_of(role: str, meters: Sheet, billed: Sheet, holder: str) -> tuple[pl.DataFrame, Term]:
    """Monthly energy, as billed where that is supplied, of each participant or each account."""
    on, where = {"participant_id": holder}, {"role": role}
    energy = total("days_mwh", "metered in the month's days", meters, MAIN, on=on, where=where)
    formula = energy + total("levelled_mwh", "billed beyond that", billed, "difference_mwh", on=on, where=where)
    label = "monthly on-grid energy" if role == "generator" else "monthly use"
    weight = computed("mwh", label, "MWh", greatest(formula if billed.rows.height else energy, 0))
    return meters.rows.filter(role=role).select(participant_id=holder).unique(), weight


def generators(meters: Sheet, billed: Sheet) -> Bearers:
    return Bearers(*_energy_of("generator", meters, billed, "participant_id"))


def buyers(meters: Sheet, billed: Sheet) -> Bearers:
    """Wholesale users, retailers for their users, and the grid agent."""
    return Bearers(*_energy_of("buyer", meters, billed, "account_id"))


def generators_within_province(meters: Sheet, billed: Sheet) -> Bearers:
    """Without inter-provincial trade: Chongqing 2024, 三(七)3."""
    rows, energy = _energy_of("generator", meters, billed, "participant_id")
    exported = total("export_mwh", "sold to other provinces", meters, EXPORT, on=_OWN)
    formula = greatest(energy - greatest(exported, 0), 0)
    return Bearers(rows, computed("within_mwh", "on-grid energy without inter-provincial trade", "MWh", formula))


def end_users(work: Workings, meters: Sheet, billed: Sheet, bulk_resale: pl.DataFrame) -> Bearers:
    """Wholesale, retail and grid-agent users, each for itself and without bulk resale: Chongqing 2024, 三(七)5."""
    rows, energy = _energy_of("buyer", meters, billed, "participant_id")
    stated = given("mwh", "as supplied", "MWh", source="source")
    resold = total("resold_mwh", "resold in bulk", work.sheet("bulk_resale", bulk_resale, _OWN, stated), stated, _OWN)
    return Bearers(rows, computed("own_use_mwh", "use without bulk resale", "MWh", greatest(energy - resold, 0)))
