"""How far from the usual a value may lie."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from rules.rulebook import Parameters

Ratio = Annotated[Decimal, Field(gt=1, le=10**6, decimal_places=3)]
Size = Annotated[Decimal, Field(gt=0, le=10**6, decimal_places=3)]


class Thresholds(Parameters):
    usual_energy_price: Size
    plausible_price_ratio: Ratio
    least_plausible_premium: Size
    longest_contract_days: dict[str, Annotated[int, Field(ge=1, le=10**5)]]
    plausible_capacity_ratio: Ratio
    plausible_history_ratio: Ratio
    plausible_position_ratio: Ratio
    unit_slip_ratio: Ratio
    least_doubtful_mwh: Size
    plausibility_history_days: Annotated[int, Field(ge=0, le=31)]
    plausibility_history_months: Annotated[int, Field(ge=0, le=12)]
    clearing_price_floor: Decimal | None = None
    clearing_price_cap: Decimal | None = None

    @property
    def lowest_price(self) -> Decimal:
        return self.usual_energy_price / self.plausible_price_ratio

    @property
    def highest_price(self) -> Decimal:
        return self.usual_energy_price * self.plausible_price_ratio

    @property
    def spot_price_limit(self) -> Decimal:
        """It holds in both directions, since a published price below a floor of zero may well be true."""
        limits = [abs(limit) for limit in (self.clearing_price_floor, self.clearing_price_cap) if limit is not None]
        return self.highest_price if self.clearing_price_cap is None else max(limits)


class PriceParameters(Parameters):
    """The prices that reach a bill from market.toml."""

    secondary_price_cap: Decimal | None = None
    clearing_price_cap: Decimal | None = None
    approved_energy_cost: Decimal | None = None
    contract_price_limit: Decimal | None = None
    coal_benchmark_price: Decimal | None = None
    heating_price: Decimal | None = None
