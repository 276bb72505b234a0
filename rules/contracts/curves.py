"""A day's 96-period and 24-hour curves (合同分解)."""

from datetime import date

import numpy as np
import polars as pl

from rules.contracts.spreading import Spreader, as_mwh
from rules.exact import PRICE_PLACES, quotient, weighted_mean
from rules.periods import HOURS, PERIODS_PER_HOUR


def decompose(contracts: pl.DataFrame, day: date, spreader: Spreader) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The curve of each contract by period, and that of each of its rows by hour, in the hours of their slots.

    Jibei 2024, 三(一)4; Chongqing 2024, 三(五)1(1).
    """
    contracts = contracts.sort("contract_id", "start_date", "end_date", "slot")
    row, hour, quarters = _delivering_hours(contracts, day, spreader)
    hours = contracts[row].with_columns(hour=pl.Series(hour + 1, dtype=pl.Int32), mwh=as_mwh(quarters.sum(axis=1)))
    periods = (hour[:, None] * PERIODS_PER_HOUR + np.arange(1, PERIODS_PER_HOUR + 1)).ravel()
    is_stacked = hours.select(pl.len().over("contract_id", "hour") > 1).to_series()
    curve = hours.select("contract_id", "price", is_stacked=is_stacked)[
        np.repeat(np.arange(hours.height), PERIODS_PER_HOUR)
    ]
    curve = curve.with_columns(period=pl.Series(periods, dtype=pl.Int32), mwh=as_mwh(quarters.ravel()))
    single = curve.filter(~pl.col("is_stacked")).select("contract_id", "period", "mwh", "price")
    return pl.concat([single, _stacked(curve.filter("is_stacked"))], how="vertical_relaxed"), hours


def substitution_by_hour(substitutions: pl.DataFrame, day: date, spreader: Spreader) -> pl.DataFrame:
    """Priority-generation substitution (优发替代), spread evenly over the days of its ten-day period (旬).

    Chongqing 2024, 三(五)1(1).
    """
    row, hour, quarters = _delivering_hours(substitutions, day, spreader)
    hours = substitutions[row].with_columns(hour=pl.Series(hour + 1, dtype=pl.Int32), mwh=as_mwh(quarters.sum(axis=1)))
    return hours.group_by("participant_id", "hour").agg(pl.col("mwh").sum())


def _delivering_hours(rows: pl.DataFrame, day: date, spreader: Spreader) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row and hour of its slot: the row's position, the hour from 0, and the energy of its four periods."""
    energy, in_slot = spreader.periods(rows, day)
    row, hour = np.nonzero(in_slot)
    return row, hour, energy.reshape(-1, HOURS, PERIODS_PER_HOUR)[row, hour]


def _stacked(curve: pl.DataFrame) -> pl.DataFrame:
    """Rows of one contract that deliver together add up, at their energy-weighted price."""
    mwh, price = pl.col("mwh"), pl.col("price")
    mean = weighted_mean(price, mwh, PRICE_PLACES).fill_null(quotient(price.sum(), pl.len(), PRICE_PLACES))
    return curve.group_by("contract_id", "period").agg(mwh.sum(), price=mean)
