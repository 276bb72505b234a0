"""What each party used or generated, what it had contracted, and what is exempt."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from rules.errors import findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.formulas import Term, given
from rules.settlement.jibei.energy import AS_PRICED, IS_TOTAL
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

ENERGY = given("mwh", "energy", "MWh", source="source", trace="unbilled_energy")
_EXEMPTION = given("mwh", "approved exemption", "MWh", source="source")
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
        return total("approved_mwh", "approved exemptions", self.exemptions, _EXEMPTION, on)


def energy_sheet(work: Workings, name: str, energy: pl.DataFrame, parties: pl.DataFrame) -> Sheet:
    rows = energy.with_columns(_settled_band(parties))
    return work.sheet(name, rows, _SOURCE_KEYS, ENERGY, keep=["settled_band", "counted"])


def exemption_sheet(work: Workings, exemptions: pl.DataFrame, energy: pl.DataFrame, parties: pl.DataFrame) -> Sheet:
    """Users and renewables may be exempt (偏差免考); a retail user's counts for its retailer. Jibei 2024, 四(五)."""
    accounts = energy.sort("account_id").unique("participant_id", keep="last").select("participant_id", "account_id")
    rows = exemptions.join(accounts, on="participant_id", how="left", maintain_order="left")
    rows = rows.with_columns(pl.col("account_id").fill_null(pl.col("participant_id")))
    unbanded = rows.filter(IS_TOTAL, among(parties.filter("by_band"), "account_id"))
    by_band = "{account_id} deviates band by band, so its exemption needs a band; give a row for each"
    refuse(findings_at(unbanded, "exemptions", "band", by_band))
    may_be_exempt = among(parties.filter(pl.col("role").is_in(["user", "renewable"])), "account_id")
    ignored = "only users and renewables can be exempt (Jibei 2024, 四(五)), so {participant_id}'s row has no effect"
    work.findings += findings_at(rows.filter(~may_be_exempt), "exemptions", "participant_id", ignored, "warning")
    rows = rows.filter(may_be_exempt).with_columns(_settled_band(parties))
    return work.sheet("exemptions", rows, _SOURCE_KEYS, _EXEMPTION, keep=["settled_band"])


def _settled_band(parties: pl.DataFrame) -> pl.Expr:
    by_band = among(parties.filter("by_band"), "account_id")
    return pl.when(by_band).then(AS_PRICED).otherwise(pl.lit("all")).alias("settled_band")
