"""The month's energy: what the days add up to, levelling (调平) to the billed figure, and the weights of shares."""

from dataclasses import dataclass

import polars as pl

from rules.errors import DayclearError, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.energy import RT_PRICE
from rules.settlement.formulas import Formula, Term, computed, flag, given, greatest, when
from rules.settlement.items import LEVELLING
from rules.settlement.pools import share_of
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

_OWN = ["participant_id"]
_ACCOUNT = {"participant_id": "account_id"}
_STAY = ["participant_id", "account_id", "kind", "sells"]
_RETAIL = {"kind": "retail_user"}

OUTPUT = given("output_mwh", "metered output", "MWh", trace="days_energy")
USE = given("use_mwh", "metered use", "MWh", trace="days_energy")
EXPORT = given("export_mwh", "contracts with other provinces", "MWh", trace="days_exports")
SELLS = flag("sells", "it sells rather than buys")
MAIN = computed("main_mwh", "the days' energy", "MWh", when(SELLS, OUTPUT, USE))
FORWARD = given("forward_mwh", "the days' energy on forward meters", "MWh", trace="days_forward_energy")


@dataclass(frozen=True)
class Bearers:
    """Those who share a pool, and the energy that they share it by."""

    rows: pl.DataFrame
    weight: Term


def sum_days(daily_energy: pl.DataFrame, forward_energy: pl.DataFrame) -> pl.DataFrame:
    """A row for each participant and each account or kind that it had in the month."""
    sold, used = pl.coalesce("mwh", "output_mwh"), pl.coalesce("unitless_mwh", "use_mwh")
    days = daily_energy.join(forward_energy, on=["date", "participant_id"], how="left")
    days = days.with_columns(forward_mwh=pl.when("sells").then(sold).otherwise(used))
    return days.group_by(*_STAY, "role").agg(
        pl.col("output_mwh", "use_mwh", "forward_mwh", "fitted_mwh", "export_mwh").sum(), days=pl.len()
    )


def statement_energy(days: pl.DataFrame) -> pl.DataFrame:
    """Each participant's own meters, and for a retailer its retail users' too."""
    through_retailer = days.filter(pl.col("account_id") != pl.col("participant_id"))
    rows = pl.concat([days, through_retailer.with_columns(participant_id="account_id")])
    both = pl.col("output_mwh") + pl.col("use_mwh")
    return rows.group_by("participant_id").agg(mwh=both.sum(), fitted_mwh=pl.col("fitted_mwh").sum())


def meter_sheet(work: Workings, days: pl.DataFrame) -> Sheet:
    return work.sheet("month_meters", days, _STAY, MAIN, FORWARD, EXPORT, keep=["role", "days"])


def billed_sheet(work: Workings, meters: Sheet, monthly_energy: pl.DataFrame) -> Sheet:
    """What was billed beyond the days, for each account that a participant had: by its energy there, else by days.

    A bill is never negative, so it is compared with forward meters. A retailer's covers its retail users, whose own
    bills are then not `levelled`.
    """
    is_whole = pl.col("band") == "all"
    in_bands = pl.col("mwh").filter(~is_whole).sum().over("participant_id")
    apart = monthly_energy.filter(is_whole, pl.len().over("participant_id") > 1, pl.col("mwh") != in_bands)
    refuse(findings_at(apart, "monthly_energy", "mwh", "the bands of {participant_id} do not add up to its total"))
    stated = monthly_energy.filter(is_whole | ~is_whole.any().over("participant_id"))
    row_mwh = given("mwh", "as billed", "MWh", source="source")
    bills = work.sheet("billed_rows", stated, ["participant_id", "band"], row_mwh)

    message = "{participant_id} takes no part in spot settlement this month, so its billed energy is not levelled"
    work.findings += findings_at(stated.filter(~among(meters.rows)), "monthly_energy", None, message, "warning")
    billed = total("billed_mwh", "billed energy", bills, row_mwh, on=_OWN)
    own = total("own_mwh", "the days' energy on its own forward meters", meters, FORWARD, on=_OWN)
    users = total("users_mwh", "that of its retail users", meters, FORWARD, on=_ACCOUNT, where=_RETAIL)
    whole = computed("whole_mwh", "billed less the days' sum", "MWh", billed - own - users, LEVELLING.clause)
    here = total("here_mwh", "its energy in this account", meters, FORWARD, on=_STAY)
    by_energy = when(own > 0, greatest(here, 0), given("days", "its days in this account"))
    weight = computed("weight", "the account's weight", "MWh", by_energy)
    label = "the part of it in this account"
    difference = share_of("difference_mwh", label, whole, weight, LEVELLING.clause, within=_OWN, unit="MWh")
    sold = computed("sold_mwh", "the difference, as sold", "MWh", when(SELLS, difference, -difference))

    net = total("net_mwh", "its energy after reverse meters", meters, MAIN, on=_STAY)
    users_net = total("users_net_mwh", "its retail users', after theirs", meters, MAIN, on=_ACCOUNT, where=_RETAIL)
    reverse = here - net + users - users_net
    beyond = computed("beyond_mwh", "billed beyond the days' net energy", "MWh", difference + reverse)
    is_covered = (pl.col("account_id") != pl.col("participant_id")) & among(stated, "account_id")
    rows = meters.rows.filter(among(stated)).with_columns(levelled=~is_covered)
    return work.sheet("billed", rows, _STAY, sold, beyond, keep=["role", "levelled"])


def book_levelling(work: Workings, billed: Sheet, real_time_hours: pl.DataFrame) -> None:
    """The difference settles at the month's real-time price, weighted by the market's real-time energy."""
    levelled = billed.rows.filter("levelled")
    if not (levelled["sold_mwh"] != 0).any():
        return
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
    sold = total("sold_mwh", "billed beyond the days, as sold", billed, "sold_mwh", _ACCOUNT, {"levelled": True})
    amount = computed("yuan", "levelling", "yuan", sold * price, LEVELLING.clause)
    accounts = levelled.select(participant_id="account_id").unique()
    work.book(LEVELLING, work.sheet("levelling", accounts, _OWN, amount), amount, sold, price)


def _energy_of(role: str, meters: Sheet, billed: Sheet, holder: str) -> tuple[pl.DataFrame, Term]:
    """Monthly energy, as billed where that is supplied, of each participant or each account."""
    on, where = {"participant_id": holder}, {"role": role}
    energy = total("days_mwh", "metered in the month's days", meters, MAIN, on=on, where=where)
    formula = energy + total(
        "levelled_mwh", "billed beyond that", billed, "beyond_mwh", on, {**where, "levelled": True}
    )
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
    """Wholesale, retail and grid-agent users, each for itself and without bulk resale: Chongqing 2024, 三(七)5.

    A retailer's bill is for its users' energy, so it counts only where the retailer's own meters are all it has.
    """
    buying = meters.rows.filter(role="buyer")
    serves_users = among(buying.filter(**_RETAIL).select(participant_id="account_id"))
    resellers = buying.filter(serves_users | (pl.col(FORWARD.name) == 0), kind="retailer")
    rows = buying.select(_OWN).unique().with_columns(as_billed=among(billed.rows) & ~among(resellers))
    energy: Formula = total("days_mwh", "metered in the month's days", meters, MAIN, _OWN, {"role": "buyer"})
    if billed.rows.height:
        own = total("levelled_mwh", "billed beyond that", billed, "beyond_mwh", _OWN, {"role": "buyer"})
        users = total("users_mwh", "of that, billed to its retail users", billed, "beyond_mwh", _ACCOUNT, _RETAIL)
        energy += when(flag("as_billed", "it is billed for energy that it used itself"), own - users, 0)
    use = computed("mwh", "its own monthly use", "MWh", energy)
    stated = given("mwh", "as supplied", "MWh", source="source")
    resold = total("resold_mwh", "resold in bulk", work.sheet("bulk_resale", bulk_resale, _OWN, stated), stated, _OWN)
    return Bearers(rows, computed("own_use_mwh", "use without bulk resale", "MWh", greatest(use - resold, 0)))
