"""One month of the wholesale market, from positions to a ledger that adds up to zero. Jibei 2024, 四."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated

import polars as pl
from pydantic import Field

from rules.bands import BandRatios
from rules.settlement.jibei.contracts import book_contracts, book_environmental_value, contract_sides
from rules.settlement.jibei.funds import Funds
from rules.settlement.jibei.generators import settle_renewables, settle_thermal
from rules.settlement.jibei.ladder import Ladder
from rules.settlement.jibei.parties import wholesale_parties
from rules.settlement.jibei.positions import Positions, energy_sheet, exemption_sheet
from rules.settlement.jibei.references import deviation_prices
from rules.settlement.jibei.users import book_line_loss, settle_users
from rules.settlement.sheets import Sheet
from rules.settlement.workings import Workings

_DEVIATION_COLUMNS = ("participant_id", "band", "mwh", "contract_mwh", "deviation_mwh", "exempt_mwh")


class WholesaleRules(BandRatios):
    line_loss_rate: Annotated[Decimal, Field(ge=0, lt=1)]
    deviation_ladder: Ladder
    coal_benchmark_price: Annotated[Decimal, Field(ge=0)]


@dataclass(frozen=True)
class Heating:
    """What the heating rules have settled before."""

    plants: Sheet
    lines: pl.DataFrame


@dataclass(frozen=True)
class Month:
    """`energy` and `contracts` are by band; the other frames are the input tables of their names."""

    first: date
    bands: Sequence[str]
    whole_market: bool
    energy: pl.DataFrame
    contracts: pl.DataFrame
    participants: pl.DataFrame
    units: pl.DataFrame
    outside_area: pl.DataFrame
    reference_prices: pl.DataFrame
    exemptions: pl.DataFrame
    certificate_prices: pl.DataFrame
    north_china_purchases: pl.DataFrame
    pool_rates: pl.DataFrame
    heating: Heating | None
    auctioned: Sequence[str] = ()
    """The contracts that came from an auction cleared here."""


def settle_month(month: Month, rules: WholesaleRules) -> tuple[Workings, pl.DataFrame]:
    """The month's lines and workings, and everyone's deviations."""
    work = Workings([month.heating.lines] if month.heating else [])
    positions = _positions(work, month, rules)
    booked = positions.parties.filter(pl.col("role").is_not_null())
    book_contracts(work, positions.sides, booked, rules.line_loss_rate)
    book_environmental_value(work, month.contracts, month.certificate_prices, booked, month.first)

    market_sides = positions.sides if month.whole_market else None
    prices = deviation_prices(work, month.bands, month.reference_prices, market_sides, rules.band_price_ratios)
    users = settle_users(work, positions, month.bands, prices, rules.deviation_ladder)
    book_line_loss(work, positions, month.reference_prices, prices, month.whole_market)
    thermal = settle_thermal(work, positions, prices)
    heated = month.heating.plants if month.heating else None
    renewables = settle_renewables(work, positions, prices, rules.coal_benchmark_price, heated)

    funds = Funds(work, positions, renewables)
    if month.whole_market:
        funds.share_all(month.bands, prices, month.north_china_purchases)
    else:
        funds.share_at_rates(month.pool_rates)
    never_exempt = thermal.rows.with_columns(exempt_mwh=0)
    deviations = (rows.select(_DEVIATION_COLUMNS) for rows in (users.rows, renewables.rows, never_exempt))
    return work, pl.concat(deviations, how="vertical_relaxed")


def _positions(work: Workings, month: Month, rules: WholesaleRules) -> Positions:
    parties, findings = wholesale_parties(
        month.participants, month.units, month.outside_area, month.energy, month.contracts, month.whole_market
    )
    work.findings += findings
    contracts = month.contracts.filter(pl.col("product") != "heating") if month.heating else month.contracts
    energy = energy_sheet(work, "band_energy", month.energy, parties)
    return Positions(
        parties=parties,
        energy=energy,
        sides=contract_sides(work, "contract_sides", contracts, parties, month.auctioned),
        exemptions=exemption_sheet(work, month.exemptions, energy, month.participants, parties),
        line_loss_rate=rules.line_loss_rate,
    )
