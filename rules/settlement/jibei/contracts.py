"""Take-or-pay contracts (合同照付不议), the line loss on the generator's side, and environmental value."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from rules.contracts.positions import UNNAMED_PARTY
from rules.errors import Finding, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Formula, Term, computed, first_of, flag, given, parameter, when
from rules.settlement.items import CONTRACT
from rules.settlement.jibei import items
from rules.settlement.jibei.energy import CONTRACT_ROW
from rules.settlement.sheets import Match, Sheet, total
from rules.settlement.workings import Workings

EXACT = 6
"""The places of an energy times a price, before the amount is rounded."""

ROW_MWH = given("mwh", "the contract row's energy in the month and band", "MWh", source="source")
CONTRACT_MWH = given("mwh", "the contract row's energy in the month", "MWh", source="source")
ROW_PRICE = given("price", "its price", "yuan/MWh", source="source")
ROW_VALUE = computed("value", "energy at its price", "yuan", ROW_MWH * ROW_PRICE, places=EXACT)
_SELLS = flag("sells", "the participant is the seller")
SOLD_MWH = computed("sold_mwh", "energy sold", "MWh", when(_SELLS, ROW_MWH, -ROW_MWH))
_SOLD_VALUE = computed("sold_value", "value sold", "yuan", when(_SELLS, ROW_VALUE, -ROW_VALUE), places=EXACT)

_SIDE_KEYS = ("participant_id", *CONTRACT_ROW, "band")
_SORTED_BY = ("product", "settled_band", "exported", "with_loss", "own", "bought", "reference")
_PRODUCT = pl.col("product")


def contract_sides(
    work: Workings, name: str, contracts: pl.DataFrame, parties: pl.DataFrame, auctioned: Sequence[str] = ()
) -> Sheet:
    """Each contract row by band, once for its seller and once for its buyer, marked by what it counts for.

    `exported` energy leaves the area, so it has no line loss and is no user's to consume. `own` rows make the
    participant's mean contract price; `bought` rows, users' purchases without transfers, make the line-loss price.
    In a band with `auctioned` contracts, they alone give the monthly auction's price.
    """
    generators = parties.filter(kind="generator")
    consumers = parties.filter(pl.col("role") == "user", pl.col("kind") != "grid_agent")
    is_named = (pl.col("seller_id") != UNNAMED_PARTY) & (pl.col("buyer_id") != UNNAMED_PARTY)
    is_one_sided = is_named & (among(generators, "seller_id") == among(generators, "buyer_id"))
    marked = contracts.with_columns(
        exported=(_PRODUCT == "export") & ~among(consumers, "buyer_id") & ~among(consumers, "seller_id"),
        transfer=(pl.col("kind") == "transfer") | is_one_sided,
    )
    sides = pl.concat(
        marked.with_columns(participant_id=side, sells=side == "seller_id") for side in ("seller_id", "buyer_id")
    )
    generates, local = among(generators), ~pl.col("exported")
    own = pl.when(generates).then("sells").otherwise(~pl.col("sells") & local)
    bought = own & among(parties.filter(role="user")) & ~pl.col("transfer")
    # Outside time-of-use pricing a contract has no band prices, so it tells only the flat one.
    has_band_price = among(parties.filter("time_of_use")) | (pl.col("band") == "flat")
    traded = bought & (pl.col("kind") == "trade") & has_band_price
    monthly = traded & (pl.col("term") == "monthly") & (_PRODUCT == "thermal")
    by_auction = monthly & pl.col("contract_id").is_in(list(auctioned))
    reference = (
        pl.when(traded, term="annual")
        .then(pl.lit("annual_average"))
        .when(by_auction | (monthly & ~by_auction.any().over("band")))
        .then(pl.lit("monthly_auction"))
    )
    rows = sides.with_columns(
        settled_band=pl.when(among(parties.filter("by_band"))).then("band").otherwise(pl.lit("all")),
        with_loss=generates & local,
        own=own,
        bought=bought,
        reference=reference,
    )
    return work.sheet(name, rows, _SIDE_KEYS, SOLD_MWH, _SOLD_VALUE, keep=_SORTED_BY)


def mean_price(name: str, label: str, sides: Sheet, on: Match = (), **where: str | bool) -> Term:
    """The energy-weighted price of some contract rows; missing if there are none."""
    value = total(f"{name}_value", "those contracts' value", sides, ROW_VALUE, on, where)
    energy = total(f"{name}_mwh", "those contracts' energy", sides, ROW_MWH, on, where)
    return computed(name, label, "yuan/MWh", value / energy)


def _with_line_loss(name: str, sold: Term, sides: Sheet, on: Match, loss: Decimal, where: dict[str, str]) -> Formula:
    """A generator's side is the user's ÷ (1 − loss). Jibei 2024, 三(四)5."""

    def part(prefix: str, label: str, with_loss: bool) -> Term:
        return total(f"{prefix}_{name}", label, sides, sold, on, {"with_loss": with_loss, **where})

    delivered = part("delivered", "a generator's sales, as the users' side states them", True)
    return delivered / (1 - parameter("line_loss_rate", loss)) + part("lossless", "sales without line loss", False)


def generated_for(name: str, label: str, sides: Sheet, on: Match, loss: Decimal, **where: str) -> Term:
    """Net contract energy sold, with the line loss where the party delivers it."""
    return computed(name, label, "MWh", _with_line_loss(name, SOLD_MWH, sides, on, loss, where), items.LOSS)


def book_contracts(work: Workings, sides: Sheet, booked: pl.DataFrame, loss: Decimal) -> None:
    """Every contract is paid in full at its price, whatever was used or generated. Jibei 2024, 四(一)."""
    keys = ["participant_id", "contract_id"]
    value = _with_line_loss("yuan", _SOLD_VALUE, sides, keys, loss, {})
    amount = computed("yuan", "the contract's amount", "yuan", value, f"{items.TAKE_OR_PAY}、三(四)5")
    each = sides.rows.filter(among(booked)).select(keys).unique()
    amounts = work.sheet("take_or_pay", each, keys, amount)
    yuan = total("contract_yuan", "contracts", amounts, amount, ["participant_id"])
    mwh = generated_for("contract_mwh", "net contract energy sold", sides, ["participant_id"], loss)
    totals = work.sheet("contract_totals", each.select("participant_id").unique(), ["participant_id"], yuan, mwh)
    work.book(CONTRACT, totals, yuan, mwh)


def book_environmental_value(
    work: Workings, contracts: pl.DataFrame, certificate_prices: pl.DataFrame, booked: pl.DataFrame, month: date
) -> None:
    """The buyer of a green contract pays it to the seller on the contract's energy, without line loss."""
    valued = contracts.filter((_PRODUCT == "green") | pl.col("environmental_value").is_not_null())
    rows, findings = _with_certificate_prices(whole_rows(valued), certificate_prices, month)
    work.findings += findings
    stated = given("environmental_value", "the stated environmental value", "yuan/MWh", source="source")
    certificate = given("certificate", "the certificate price before the trade", "yuan/MWh", source="certificate")
    price = computed("green_price", "environmental value", "yuan/MWh", first_of(stated, certificate, 0), items.PRICES)
    for side, sold in (("seller_id", CONTRACT_MWH), ("buyer_id", -CONTRACT_MWH)):
        mwh = computed("sold_mwh", "green energy sold", "MWh", sold)
        yuan = computed("yuan", "environmental value", "yuan", mwh * price, items.PRICES)
        own = rows.with_columns(participant_id=side).filter(among(booked))
        sheet = work.sheet(f"green_{side.removesuffix('_id')}s", own, ["participant_id", *CONTRACT_ROW], yuan)
        work.book(items.ENVIRONMENTAL_VALUE, sheet.only(pl.col("green_price") != 0), yuan, mwh)


def whole_rows(contracts: pl.DataFrame) -> pl.DataFrame:
    """Each contract row's bands put together again."""
    rows = contracts.drop("band").group_by(CONTRACT_ROW).agg(pl.exclude("mwh").first(), pl.col("mwh").sum())
    return rows.sort(CONTRACT_ROW)


def not_month_starts(rows: pl.DataFrame, table: str) -> list[Finding]:
    misdated = rows.filter(pl.col("start_date").dt.day() != 1)
    return findings_at(misdated, table, "start_date", "{start_date} is not the first day of a month; write that day")


def _with_certificate_prices(
    rows: pl.DataFrame, certificate_prices: pl.DataFrame, month: date
) -> tuple[pl.DataFrame, list[Finding]]:
    """An unstated value is the certificate price of the month before the trade, or if undated before delivery."""
    refuse(not_month_starts(certificate_prices, "certificate_prices"))
    prices = certificate_prices.select(
        priced_in="start_date", certificate="price", certificate_file="source_file", certificate_row="source_row"
    )
    before = pl.col("signed_on").fill_null(month).dt.month_start().dt.offset_by("-1mo")
    rows = rows.with_columns(priced_in=before).join(prices, on="priced_in", how="left", maintain_order="left")
    unpriced = rows.filter(pl.col("environmental_value").is_null(), pl.col("certificate").is_null())
    message = (
        "green contract {contract_id} states no environmental value, and registry/certificate_prices has no price "
        "for {priced_in:%Y-%m}, so it is taken as 0; supply either"
    )
    once = unpriced.unique("contract_id", keep="first", maintain_order=True)
    return rows, findings_at(once, "contracts", "environmental_value", message, "warning")
