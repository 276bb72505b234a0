"""Hot, warm and cold starts (热态、温态、冷态启动)."""

from decimal import Decimal
from typing import Self

import polars as pl
from pydantic import Field, model_validator

from rules.rulebook import Parameters

START_STATES = ("hot", "warm", "cold")


class StartStates(Parameters):
    warm_start_from_hours: Decimal = Field(gt=0)
    cold_start_after_hours: Decimal

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.cold_start_after_hours < self.warm_start_from_hours:
            raise ValueError("cold_start_after_hours must not be below warm_start_from_hours")
        return self


def start_state(hours_off: pl.Expr, states: StartStates) -> pl.Expr:
    """Hot under 10 hours off, warm from 10 to 72 with both included, cold beyond; null if the hours are.

    Chongqing 2024, 附表2.
    """
    return (
        pl.when(hours_off < states.warm_start_from_hours)
        .then(pl.lit("hot"))
        .when(hours_off <= states.cold_start_after_hours)
        .then(pl.lit("warm"))
        .when(hours_off > states.cold_start_after_hours)
        .then(pl.lit("cold"))
    )
