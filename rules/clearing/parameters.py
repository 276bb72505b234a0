"""The rulebook's parameters for clearing a day."""

from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from rules.clearing.starts import StartStates
from rules.clearing.trial import Trial
from rules.rulebook import Parameters


class FleetRules(Parameters):
    technical_minimum_share: Decimal | None = Field(None, gt=0, le=1)
    longest_min_up_h: Decimal | None = None
    longest_min_down_h: Decimal | None = None
    least_storage_mw: Decimal = Field(ge=0)
    least_storage_hours: Decimal = Field(ge=0)


class CommitmentRules(StartStates, Trial):
    default_earliest_start: time
    default_earliest_stop: time
    start_notice_time: time
    raise_minimum_output: bool = False

    @property
    def raises_minimum(self) -> bool:
        """Chongqing 2024, 三(五)2(4): allowed on dispatch-only days alone."""
        return self.dispatch_only and self.raise_minimum_output


class PriceRules(Parameters):
    clearing_price_floor: Decimal
    clearing_price_cap: Decimal
    balance_penalty: float = Field(gt=0, allow_inf_nan=False)
    network_penalty: float = Field(gt=0, allow_inf_nan=False)
    pricing_balance_penalty: float = Field(gt=0, allow_inf_nan=False)
    pricing_network_penalty: float = Field(gt=0, allow_inf_nan=False)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.clearing_price_floor > self.clearing_price_cap:
            raise ValueError("clearing_price_floor must not be above clearing_price_cap")
        if min(self.balance_penalty, self.pricing_balance_penalty) < self.clearing_price_cap:
            raise ValueError("the balance penalties must not be below clearing_price_cap, or load would be cut first")
        return self


class SecurityRules(Parameters):
    check_every_line_outage: bool


class Search(Parameters):
    commitment_gap: float = Field(ge=0, lt=1)
    commitment_time_limit_s: float = Field(gt=0)


class Lookahead(Parameters):
    real_time_lookahead_intervals: int = Field(ge=1, le=288)


@dataclass(frozen=True)
class ClearingRules:
    """What both markets need."""

    fleet: FleetRules
    commitment: CommitmentRules
    prices: PriceRules
    security: SecurityRules
