"""A retail month: energy at the package's price, shared deviations, and the cap on the retailer's gain."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from rules.bands import BandRatios
from rules.errors import findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Term, computed, given, greatest, least, parameter, when
from rules.settlement.items import Item
from rules.settlement.jibei.energy import IS_TOTAL
from rules.settlement.jibei.positions import ENERGY
from rules.settlement.jibei.references import RATIO, band_ratio
from rules.settlement.pools import share_of
from rules.settlement.retail import items
from rules.settlement.retail.items import GAIN_CAP, PACKAGES
from rules.settlement.retail.packages import USER_KEYS, flat_price
from rules.settlement.retail.supply import Supply
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

_BAND_KEYS = (*USER_KEYS, "band")
_IN_BAND = {"participant_id": "participant_id", "retailer_id": "retailer_id", "band": "priced_as"}
_RETAILER = {"participant_id": "retailer_id"}
_BILL_COLUMNS = (*_BAND_KEYS, "package", "mwh", "agreed_price", "flat_price", "retail_price", "yuan")


class RetailRules(BandRatios):
    retail_deviation_gain_ratio: Annotated[Decimal, Field(ge=0)] | None = None
    """Not set means no cap."""


@dataclass(frozen=True)
class RetailMonth:
    packages: pl.DataFrame
    """Those in force, a row for each user and retailer."""
    energy: pl.DataFrame
    volumes: pl.DataFrame
    supply: Supply


def settle_retail(work: Workings, month: RetailMonth, rules: RetailRules) -> pl.DataFrame:
    """Books every retail item, and returns the bills by band."""
    use = _use(work, month)
    bills = _book_energy(work, month, use, rules)
    _book_line_loss(work, month, use)
    charges = _book_deviations(work, month, use)
    if rules.retail_deviation_gain_ratio is not None:
        _book_refunds(work, charges, month.supply, rules.retail_deviation_gain_ratio)
    return bills


def _use(work: Workings, month: RetailMonth) -> Sheet:
    """`priced_as` is `all` for a user outside time-of-use pricing, or one of whom only a total is known."""
    energy = month.energy.rename({"account_id": "retailer_id"})
    unmetered = month.packages.join(energy, on=USER_KEYS, how="anti")
    no_energy = "{participant_id} has a package but no energy; give it a meter, or a row in the month's monthly_energy"
    refuse(findings_at(unmetered, "retail_packages", "participant_id", no_energy))
    rows = energy.join(month.packages.select(*USER_KEYS, "time_of_use"), on=USER_KEYS)
    no_bands = "{participant_id} has only a total, so all its energy takes the flat retail price; give it by band"
    work.findings += findings_at(rows.filter("time_of_use", IS_TOTAL), "monthly_energy", "band", no_bands, "warning")
    rows = rows.with_columns(priced_as=pl.when("time_of_use").then("band").otherwise(pl.lit("all")))
    return work.sheet("retail_use", rows, _BAND_KEYS, ENERGY, keep=["priced_as"])


def _book_both_sides(work: Workings, item: Item, users: Sheet, yuan: Term, mwh: Term | None = None) -> None:
    """The retailer receives what its users pay."""
    work.book(item, users, yuan, mwh)
    paid = total("users_yuan", "its retail users' amounts", users, yuan, _RETAILER)
    received = computed("yuan", item.en.lower(), "yuan", -paid, item.clause)
    sold = computed("mwh", "energy sold", "MWh", -total("users_mwh", "theirs", users, mwh, _RETAILER)) if mwh else None
    retailers = users.rows.select(participant_id="retailer_id").unique()
    sheet = work.sheet(f"{users.name}_retailers", retailers, ["participant_id"], received, *([sold] if sold else []))
    work.book(item, sheet, received, sold)


def _book_energy(work: Workings, month: RetailMonth, use: Sheet, rules: RetailRules) -> pl.DataFrame:
    """All metered energy takes the flat retail price times the band's ratio. Each kind of package has its own sheet."""
    unknown = month.packages.filter(~pl.col("linked_to").is_in(list(month.supply.indexes)))
    no_spot = f"this market has no {{linked_to}} price; choose one of {', '.join(month.supply.indexes)}"
    refuse(findings_at(unknown, "retail_packages", "linked_to", no_spot))
    bands = use.rows.select(*USER_KEYS, band="priced_as").unique()
    rows = month.supply.with_bands(month.packages.join(bands, on=USER_KEYS))
    rows = rows.with_columns(band_ratio(rules.band_price_ratios)).sort("package", "linked_to")
    sold = computed("sold_mwh", "energy sold", "MWh", -total("mwh", "energy used", use, ENERGY, _IN_BAND))
    bills = []
    for (package, linked_to), group in rows.group_by("package", "linked_to", maintain_order=True):
        flat = flat_price(package, linked_to, month.supply)
        price = computed("retail_price", "the band's retail price", "yuan/MWh", flat * RATIO, PACKAGES)
        yuan = computed("yuan", "retail energy", "yuan", sold * price, PACKAGES)
        sheet = work.sheet(f"retail_{linked_to or package}", group, _BAND_KEYS, yuan, keep=["package"])
        _refuse_unpriced(sheet, linked_to or "annual_average")
        _book_both_sides(work, items.RETAIL_ENERGY, sheet, yuan, sold)
        bills.append(sheet.rows.select(_BILL_COLUMNS))
    return pl.concat(bills)


def _refuse_unpriced(sheet: Sheet, reference: str) -> None:
    unpriced = sheet.rows.filter(pl.col("yuan").is_null()).unique(USER_KEYS, keep="first", maintain_order=True)
    message = (
        f"{{participant_id}}'s package needs the flat {reference} price, which the month's contracts do not give; "
        "add it to the month's reference_prices"
    )
    refuse(findings_at(unpriced, "retail_packages", "package", message))


def _book_line_loss(work: Workings, month: RetailMonth, use: Sheet) -> None:
    """Where agreed, the retailer passes its line-loss price on."""
    payers, line_loss = month.packages.filter("pays_line_loss"), month.supply.line_loss
    if line_loss is None:
        no_loss = "this rulebook charges no line loss, so {participant_id} pays none"
        work.findings += findings_at(payers, "retail_packages", "pays_line_loss", no_loss, "warning")
        return
    price = lookup(
        "loss_price", "the retailer's line-loss price", line_loss, "loss_price", {"retailer_id": "participant_id"}
    )
    sold = computed("sold_mwh", "energy sold", "MWh", -total("mwh", "energy used", use, ENERGY, USER_KEYS))
    yuan = computed("yuan", "retail line loss", "yuan", least(sold, 0) * price, items.RETAIL_LINE_LOSS.clause)
    sheet = work.sheet(items.RETAIL_LINE_LOSS.name, payers, USER_KEYS, yuan, keep=["source_file", "source_row"])
    _refuse_unpriced(sheet, "market_average")
    _book_both_sides(work, items.RETAIL_LINE_LOSS, sheet, yuan, sold)


def _agreed_volumes(work: Workings, month: RetailMonth, use: Sheet) -> Sheet:
    on_totals = use.rows.group_by(USER_KEYS).agg(on_total=(pl.col("priced_as") == "all").all())
    rows = month.volumes.join(on_totals, on="participant_id").sort("source_file", "source_row")
    faults = [
        (
            rows.filter(IS_TOTAL, ~pl.col("on_total")),
            "{participant_id} is under time-of-use pricing, so its contract energy must be agreed by band",
        ),
        (
            rows.filter(IS_TOTAL, pl.col("band").n_unique().over("participant_id") > 1, "on_total"),
            "{participant_id} has both a total and bands; keep one form",
        ),
        (
            rows.filter(pl.col("retailer_id").n_unique().over("participant_id") > 1),
            "{participant_id} has two retailers in the month, between which this cannot be split; leave it out",
        ),
    ]
    refuse(finding for bad, fault in faults for finding in findings_at(bad, "retail_volumes", "band", fault))
    no_package = "{participant_id} has no package in this month, so its contract energy has no effect"
    unagreed = month.packages.filter(pl.col("deviation_share") > 0, ~among(month.volumes))
    no_volume = "{participant_id} shares deviation costs but has no row in retail_volumes, so it does not deviate"
    work.findings += [
        *findings_at(month.volumes.filter(~among(rows)), "retail_volumes", "participant_id", no_package, "warning"),
        *findings_at(unagreed, "retail_packages", "deviation_share", no_volume, "warning"),
    ]
    rows = rows.with_columns(priced_as=pl.when("on_total").then(pl.lit("all")).otherwise("band"))
    agreed = given("mwh", "agreed contract energy", "MWh", source="source")
    return work.sheet("retail_volumes", rows, _BAND_KEYS, agreed, keep=["priced_as"])


def _book_deviations(work: Workings, month: RetailMonth, use: Sheet) -> Sheet:
    """The user bears its share of what its deviation costs at the retailer's prices, and never gains by it."""
    volumes, supply = _agreed_volumes(work, month, use), month.supply
    bands = pl.concat(sheet.rows.select(*USER_KEYS, band="priced_as") for sheet in (use, volumes)).unique()
    rows = month.packages.filter(pl.col("deviation_share") > 0, among(volumes.rows)).join(bands, on=USER_KEYS)
    used = total("mwh", "energy used", use, ENERGY, _IN_BAND)
    agreed = total("agreed_mwh", "agreed contract energy", volumes, "mwh", _IN_BAND)
    deviation = computed("deviation_mwh", "use beyond the agreed energy", "MWh", used - agreed, PACKAGES)
    contract, over, under = map(supply.in_band, ("contract_price", "over_price", "under_price"))
    cost = when(deviation > 0, deviation * (over - contract), when(deviation < 0, deviation * (under - contract), 0))
    share = given("deviation_share", "the share that the user bears", source="source")
    yuan = computed("yuan", "its share of the deviation cost", "yuan", -greatest(cost, 0) * share, PACKAGES)
    sheet = work.sheet(items.RETAIL_DEVIATION.name, supply.with_bands(rows), _BAND_KEYS, yuan)
    no_price = (
        "{participant_id} deviates in the band {band}, for which {retailer_id} has no deviation price; check that the "
        "month has that band, and that the month's reference_prices cover it"
    )
    refuse(findings_at(sheet.rows.filter(pl.col("yuan").is_null()), "retail_packages", "deviation_share", no_price))
    _book_both_sides(work, items.RETAIL_DEVIATION, sheet, yuan)
    return sheet


def _book_refunds(work: Workings, charges: Sheet, supply: Supply, ratio: Decimal) -> None:
    """What a retailer gains beyond K × its own deviation cost goes back to those who paid. Jibei 2024, 四(三)4."""
    own = ["participant_id"]
    wholesale = total("wholesale_yuan", "what its own deviation cost it", supply.bands, "cost_yuan", own)
    cost = computed("cost_yuan", "that cost, if there was one", "yuan", greatest(wholesale, 0), GAIN_CAP)
    charged = -total("users_yuan", "its users' deviation shares", charges, "yuan", _RETAILER)
    gain = computed("gain_yuan", "its gain from deviations", "yuan", charged - cost, GAIN_CAP)
    limit = computed(
        "limit_yuan", "the most it may gain", "yuan", cost * parameter("retail_deviation_gain_ratio", ratio), GAIN_CAP
    )
    excess = computed("excess_yuan", "the gain beyond that", "yuan", greatest(gain - limit, 0), GAIN_CAP)
    gains = work.sheet("retail_gains", charges.rows.select(participant_id="retailer_id").unique(), own, excess)

    pool = lookup("excess_yuan", "the retailer's excess gain", gains, excess, {"retailer_id": "participant_id"})
    paid = computed(
        "paid_yuan", "what it paid", "yuan", -total("share_yuan", "its deviation share", charges, "yuan", USER_KEYS)
    )
    refund = share_of("yuan", "refund of deviation gain", pool, paid, GAIN_CAP, within=["retailer_id"])
    sheet = work.sheet(items.RETAIL_REFUND.name, charges.rows.select(USER_KEYS).unique(), USER_KEYS, refund)
    _book_both_sides(work, items.RETAIL_REFUND, sheet, refund)
