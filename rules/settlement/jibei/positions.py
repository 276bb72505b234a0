"""What each party used or generated, what it had contracted, and what is exempt."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from rules.errors import findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Term, computed, flag, given, when
from rules.settlement.jibei.energy import AS_PRICED, IS_TOTAL, with_accounts
from rules.settlement.pools import share_of
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

ENERGY = given("mwh", "energy", "MWh", source="source", trace="unbilled_energy")
_EXEMPT = "Jibei 2024, 四(五)"
_SOURCE_KEYS = ("participant_id", "account_id", "band")


@dataclass(frozen=True)
class Positions:
    """In the three sheets, `settled_band` is the band in which a row counts for its party, or `all`."""

    parties: pl.DataFrame
    energy: Sheet
    sides: Sheet
    exemptions: Sheet
    line_loss_rate: Decimal

    def of_role(self, *roles: str) -> pl.DataFrame:
        return self.parties.filter(pl.col("role").is_in(roles))

    def metered(self, name: str, label: str, band: str | None = None) -> Term:
        """A party's energy: in all, or where the column named by `band` holds the row's band."""
        on = {"participant_id": "account_id"} | ({"band": band} if band else {})
        return total(name, label, self.energy, ENERGY, on, {"counted": True})

    @property
    def approved(self) -> Term:
        """The exemptions of a row's party and band."""
        on = {"participant_id": "account_id", "band": "settled_band"}
        return total("approved_mwh", "approved exemptions", self.exemptions, "mwh", on)


def energy_sheet(work: Workings, name: str, energy: pl.DataFrame, parties: pl.DataFrame) -> Sheet:
    rows = energy.with_columns(_settled_band(parties))
    return work.sheet(name, rows, _SOURCE_KEYS, ENERGY, keep=["settled_band", "counted"])


def exemption_sheet(
    work: Workings, exemptions: pl.DataFrame, energy: Sheet, participants: pl.DataFrame, parties: pl.DataFrame
) -> Sheet:
    """Users and renewables may be exempt (偏差免考). Jibei 2024, 四(五).

    A retail user's exemption counts for the retailer that served it. Between several it follows the user's energy in
    the band, or in the month if it had none in the band.
    """
    accounts = with_accounts(participants).select("participant_id", "account_id").unique()
    rows = _with_a_part(exemptions.join(accounts, on="participant_id"), energy.rows)
    unbanded = rows.filter(IS_TOTAL, among(parties.filter("by_band"), "account_id"))
    by_band = "{account_id} deviates band by band, so its exemption needs a band; give a row for each"
    refuse(findings_at(unbanded, "exemptions", "band", by_band))
    may_be_exempt = among(parties.filter(pl.col("role").is_in(["user", "renewable"])), "account_id")
    ignored = "only users and renewables can be exempt (Jibei 2024, 四(五)), so {participant_id}'s row has no effect"
    work.findings += findings_at(rows.filter(~may_be_exempt), "exemptions", "participant_id", ignored, "warning")
    stay = ["participant_id", "account_id"]
    in_band = total("band_mwh", "its energy there in the band", energy, ENERGY, _SOURCE_KEYS)
    in_month = total("month_mwh", "its energy there in the month", energy, ENERGY, stay)
    by_energy = when(flag("in_band", "it has energy in the band"), in_band, in_month)
    weight = computed("weight", "the account's weight", "MWh", when(flag("sole", "it has one account"), 1, by_energy))
    approved = given("approved_mwh", "approved exemption", "MWh", source="source")
    label = "the part that counts for this account"
    part = share_of("mwh", label, approved, weight, _EXEMPT, within=["participant_id", "band"], unit="MWh")
    rows = rows.rename({"mwh": approved.name}).with_columns(_settled_band(parties))
    return work.sheet("exemptions", rows, _SOURCE_KEYS, part, keep=["settled_band"])


def _with_a_part(rows: pl.DataFrame, energy: pl.DataFrame) -> pl.DataFrame:
    """Of each exemption's accounts, those that have a part in it."""
    stay, exemption = ["participant_id", "account_id"], ["participant_id", "band"]
    in_month = energy.group_by(stay).agg(month_mwh=pl.col("mwh").sum())
    rows = rows.join(energy.select(*_SOURCE_KEYS, band_mwh="mwh"), on=_SOURCE_KEYS, how="left")
    rows = rows.join(in_month, on=stay, how="left").sort("source_file", "source_row", "account_id")
    rows = rows.with_columns(sole=pl.len().over(exemption) == 1, in_band=(pl.col("band_mwh") > 0).any().over(exemption))
    weight = pl.when("in_band").then("band_mwh").otherwise("month_mwh")
    sharing = rows.filter(pl.col("sole") | (weight > 0))
    unsplit = rows.filter(pl.col("mwh") > 0).join(sharing, on=exemption, how="anti").unique(exemption, keep="first")
    message = (
        "{participant_id} changes its retailer within the month and has no energy by which to split its exemption; "
        "supply its meters' days, or give each retailer's part under the retailer's own id"
    )
    refuse(findings_at(unsplit, "exemptions", "participant_id", message))
    return sharing


def _settled_band(parties: pl.DataFrame) -> pl.Expr:
    by_band = among(parties.filter("by_band"), "account_id")
    return pl.when(by_band).then(AS_PRICED).otherwise(pl.lit("all")).alias("settled_band")
