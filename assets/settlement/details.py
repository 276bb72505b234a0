"""What a month's statements say beyond the ledger: the days covered, and the amounts by day, band and contract."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from assets.framework.scope import Scope
from assets.settlement.jibei.sources import month_calendar
from data.tables.jibei import BAND_CONTRACTS, BAND_ENERGY, WHOLESALE_WORKINGS
from data.tables.ledgers import DAILY_LEDGER
from data.tables.retail import RETAIL_BILLS
from data.tables.spot import CONTRACT_AMOUNTS, DAILY_ENERGY, DAILY_TOTALS, SETTLEMENT_HOURS
from data.tables.statements import ISSUED_DETAILS, METERED
from rules.contracts.holdings import LineLoss, sides
from rules.exact import MWH_PLACES, YUAN_PLACES, quotient
from rules.settlement.items import CONTRACT
from rules.settlement.jibei.items import OVER_USE, UNDER_USE
from rules.settlement.retail.items import RETAIL_ENERGY
from rules.settlement.sheets import stored_sheet, whole_sum

_WHO, _MWH, _YUAN = pl.col("participant_id"), pl.col("mwh"), pl.col("yuan")
_ITEM = ["participant_id", "item"]
_KEYS = ["participant_id", "breakdown", "part", "item", "counterparty"]
_GROSS = pl.col("output_mwh") + pl.col("use_mwh")


def days_covered(scope: Scope, who: pl.DataFrame, participants: pl.DataFrame) -> pl.DataFrame:
    """Adds the days on which each was settled; where only months are, those on which it was registered."""
    days = pl.DataFrame({"date": [day.first for day in scope.market.days_of(scope.partition)]})
    day = pl.col("date")
    if scope.computes(DAILY_ENERGY):
        settled = scope.result(DAILY_ENERGY).select("participant_id", "date")
    else:
        is_valid = day.is_between(pl.col("valid_from").fill_null(date.min), pl.col("valid_to").fill_null(date.max))
        settled = (
            participants.select("participant_id", "valid_from", "valid_to").join(days, how="cross").filter(is_valid)
        )
    span = {"first_day": day.min(), "last_day": day.max(), "days": day.n_unique()}
    # One who only has a correction, or is no participant, takes the market's days.
    whole = (settled if settled.height else days).select(**span).row(0, named=True)
    covered = who.join(settled.group_by("participant_id").agg(**span), on="participant_id", how="left")
    return covered.with_columns(pl.col(name).fill_null(value) for name, value in whole.items())


def month_details(scope: Scope, ledger: pl.DataFrame, participants: pl.DataFrame) -> pl.DataFrame:
    """An item is broken down only where its parts add up to the ledger's amount, which a supplied one's do not."""
    parts = list(_of_spot(scope) if scope.computes(DAILY_LEDGER) else _of_deviations(scope, ledger))
    parts += _of_retail(scope.result(RETAIL_BILLS)) if scope.computes(RETAIL_BILLS) else []
    rows = pl.concat([ISSUED_DETAILS.empty().drop("month", "version"), *parts], how="diagonal_relaxed")
    rows = rows.group_by(_KEYS).agg(whole_sum("mwh"), whole_sum("yuan"))
    rows = rows.join(ledger.select(*_ITEM, booked="yuan"), on=_ITEM, how="left")
    adds_up = whole_sum("yuan").over(*_ITEM, "breakdown") == pl.col("booked").fill_null(0)
    is_energy = (pl.col("item") == METERED) & _MWH.is_not_null()
    names = participants.sort("valid_from").unique("participant_id", keep="last")
    named = rows.filter(is_energy | adds_up).join(
        names.select("name", counterparty="participant_id"), on="counterparty", how="left"
    )
    # A contract that changed hands within the month is still one line.
    return named.group_by(_KEYS[:-1]).agg(
        whole_sum("mwh"),
        whole_sum("yuan"),
        counterparty=pl.col("name").unique().sort().str.join("、").replace("", None),
    )


def _by(breakdown: str, part: str, rows: pl.DataFrame, item: str | None = None) -> pl.DataFrame:
    labelled = rows.with_columns(breakdown=pl.lit(breakdown), part=pl.col(part).cast(pl.String))
    labelled = labelled.with_columns(item=pl.lit(item)) if item else labelled
    present = [name for name in _KEYS if name in labelled.columns]
    return labelled.group_by(present).agg(whole_sum(name) for name in ("mwh", "yuan") if name in labelled.columns)


def _with_accounts(energy: pl.DataFrame, counted: pl.Expr | bool = True) -> pl.DataFrame:
    """A retailer's energy includes its users'."""
    of_users = energy.filter(pl.col("account_id") != _WHO, counted)
    return pl.concat([energy, of_users.with_columns(participant_id="account_id")])


def _of_spot(scope: Scope) -> Iterator[pl.DataFrame]:
    """Day by day, since a month of hours can be large."""
    calendar = month_calendar(scope)
    yield _by("day", "date", scope.result(DAILY_TOTALS))
    yield _by("day", "date", _with_accounts(scope.result(DAILY_ENERGY).with_columns(mwh=_GROSS)), METERED)
    for day in scope.market.days_of(scope.partition):
        bands = calendar.filter(date=day.first).select("hour", "band")
        yield _by("band", "band", scope.result(DAILY_LEDGER, day).join(bands, on="hour"))
        hours = scope.result(SETTLEMENT_HOURS, day).select("participant_id", "hour", mwh=_GROSS)
        yield _by("band", "band", hours.join(bands, on="hour"), METERED)
        amounts = scope.result(CONTRACT_AMOUNTS, day).group_by("contract_id", "seller_id", "buyer_id")
        both = sides(amounts.agg(_MWH.sum(), _YUAN.sum())).with_columns(
            mwh="sold_mwh",
            yuan=pl.when(pl.col("seller_id") == _WHO).then(_YUAN).otherwise(-_YUAN),
            counterparty="counterparty_id",
        )
        yield _by("contract", "contract_id", both, CONTRACT.name)


def _of_deviations(scope: Scope, ledger: pl.DataFrame) -> Iterator[pl.DataFrame]:
    workings = scope.result(WHOLESALE_WORKINGS)
    energy = _with_accounts(scope.result(BAND_ENERGY), pl.col("counted"))
    yield _by("band", "band", energy, METERED)
    for item in (OVER_USE, UNDER_USE):
        rows = stored_sheet(workings, item.name).rows.rename({"sold_mwh": "mwh"}).filter(_MWH != 0)
        yield _by("band", "band", rows, item.name)

    kept = pl.when("with_loss").then(1 - scope.parameters(LineLoss).line_loss_rate).otherwise(Decimal(1))
    signed = stored_sheet(workings, "contract_sides").rows
    exact = signed.with_columns(mwh=quotient(pl.col("sold_mwh"), kept, 6), yuan=quotient(pl.col("sold_value"), kept, 4))
    booked = ledger.filter(item=CONTRACT.name)
    yield _adding_up(_by("band", "band", exact, CONTRACT.name), booked)
    keys = ["participant_id", "contract_id"]
    parties = sides(scope.result(BAND_CONTRACTS)).group_by(keys).agg(counterparty=pl.col("counterparty_id").min())
    paid = stored_sheet(workings, "take_or_pay").rows.select(*keys, "yuan").join(parties, on=keys)
    each = exact.group_by(keys).agg(_MWH.sum()).join(paid, on=keys)
    yield _adding_up(_by("contract", "contract_id", each, CONTRACT.name), booked)


def _adding_up(parts: pl.DataFrame, booked: pl.DataFrame) -> pl.DataFrame:
    """Parts that the settlement never rounded by themselves are rounded here; the largest takes what that leaves."""
    wholes = booked.select("participant_id", whole_mwh="mwh", whole_yuan="yuan")
    rows = parts.join(wholes, on="participant_id").sort(_WHO, _YUAN.abs(), "part")
    for name, places in (("mwh", MWH_PLACES), ("yuan", YUAN_PLACES)):
        value = quotient(pl.col(name), 1, places)
        rest = pl.col(f"whole_{name}") - value.sum().over("participant_id")
        rows = rows.with_columns(pl.when(_WHO.is_last_distinct()).then(value + rest).otherwise(value).alias(name))
    return rows.select(parts.columns)


def _of_retail(bills: pl.DataFrame) -> list[pl.DataFrame]:
    bought = bills.with_columns(mwh=-_MWH)
    sold = bills.with_columns(participant_id="retailer_id", yuan=-_YUAN)
    return [_by("band", "band", side, RETAIL_ENERGY.name) for side in (bought, sold)]
