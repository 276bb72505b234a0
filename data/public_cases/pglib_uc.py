"""pglib-uc instances, read as the model in that library's MODEL.pdf."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, ValidationError, model_validator

from data.public_cases.common import FIRM, read_text, refusal
from rules.clearing.model.problem import ON, Commitment, Network, Offer, Problem, Reserves, Start, State, Unit

BUS = "system"


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Point(_Record):
    mw: float
    cost: float


class _Startup(_Record):
    lag: NonNegativeInt
    cost: float


class _Thermal(_Record):
    must_run: bool
    power_output_minimum: NonNegativeFloat
    power_output_maximum: NonNegativeFloat
    ramp_up_limit: NonNegativeFloat
    ramp_down_limit: NonNegativeFloat
    ramp_startup_limit: NonNegativeFloat
    ramp_shutdown_limit: NonNegativeFloat
    time_up_minimum: NonNegativeInt
    time_down_minimum: NonNegativeInt
    power_output_t0: float
    unit_on_t0: bool
    time_up_t0: NonNegativeInt
    time_down_t0: NonNegativeInt
    startup: Annotated[list[_Startup], Field(min_length=1)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        mw, lags = [point.mw for point in self.piecewise_production], [start.lag for start in self.startup]
        limits = self.power_output_minimum, self.power_output_maximum
        if mw != sorted(mw) or not np.allclose((mw[0], mw[-1]), limits):
            raise ValueError("piecewise_production must rise from the minimum output to the maximum")
        if lags != sorted(set(lags)) or (len(lags) > 1 and lags[0] > max(self.time_down_minimum, 1)):
            raise ValueError("startup lags must rise, from no more than time_down_minimum")
        if (np.diff([start.cost for start in self.startup]) < 0).any():
            raise ValueError("startup costs must not fall as the lag grows")
        return self


class _Renewable(_Record):
    power_output_minimum: list[float]
    power_output_maximum: list[float]


class _Instance(_Record):
    time_periods: Annotated[int, Field(gt=0)]
    demand: list[float]
    reserves: list[float]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}

    @model_validator(mode="after")
    def _a_value_for_each_period(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, plant in self.renewable_generators.items():
            series |= {f"{name}.{field}": values for field, values in plant}
            if any(
                low > high for low, high in zip(plant.power_output_minimum, plant.power_output_maximum, strict=False)
            ):
                raise ValueError(f"{name} has a minimum output above its maximum")
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} time_periods")
        return self


def read_pglib_uc(path: Path) -> Problem:
    try:
        instance = _Instance.model_validate_json(read_text(path))
    except ValidationError as error:
        faults = [": ".join(filter(None, (".".join(map(str, e["loc"])), e["msg"]))) for e in error.errors()[:10]]
        raise refusal(path, f"this is not a valid pglib-uc instance: {'; '.join(faults)}") from None
    periods = instance.time_periods
    units = [_unit(name, thermal, periods) for name, thermal in sorted(instance.thermal_generators.items())]
    if plants := instance.renewable_generators.values():
        # They cost nothing and share one bus, so they act as one.
        least = np.sum([plant.power_output_minimum for plant in plants], axis=0)
        most = np.sum([plant.power_output_maximum for plant in plants], axis=0)
        units.append(Unit("renewable generators", BUS, Offer((0, most.max()), (0,)), least, most))
    reserves = Reserves(ramping_mw=np.array(instance.reserves))
    load = np.array([instance.demand])
    return Problem(Network((BUS,)), load, tuple(units), reserves=reserves, period_minutes=60, penalties=FIRM)


def _unit(name: str, unit: _Thermal, periods: int) -> Unit:
    least, points = unit.power_output_minimum, _lower_hull(unit.piecewise_production)
    mw, money = [point.mw for point in points], [point.cost for point in points]
    offer = Offer(tuple(mw), tuple(np.diff(money) / np.diff(mw))) if len(points) > 1 else Offer((least, least), (0,))
    next_lags = [start.lag for start in unit.startup[1:]] + [0]
    starts = tuple(
        Start(start.lag, start.cost, charged_as_colder=range(max(lag - unit.time_down_t0, 0), lag - 1))
        for start, lag in zip(unit.startup, next_lags, strict=True)
    )
    commitment = Commitment(
        State(unit.unit_on_t0, unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0, unit.power_output_t0),
        starts,
        no_load_per_h=money[0] - offer.prices[0] * least,
        min_up_h=unit.time_up_minimum,
        min_down_h=unit.time_down_minimum,
        max_starts=0 if unit.ramp_startup_limit < least else None,
        first_stop_period=periods if unit.ramp_shutdown_limit < least else 0,
        must=np.full(periods, ON * unit.must_run, np.int8),
        start_room_mw=max(unit.ramp_startup_limit - least, 0),
        stop_room_mw=max(unit.ramp_shutdown_limit - least, 0),
    )
    limits = np.full(periods, least), np.full(periods, unit.power_output_maximum)
    ramps = unit.ramp_up_limit / 60, unit.ramp_down_limit / 60
    return Unit(name, BUS, offer, *limits, unit.power_output_maximum, *ramps, commitment)


def _lower_hull(points: list[_Point]) -> list[_Point]:
    """The model mixes any of the points, so only those on the convex hull count."""
    hull: list[_Point] = []
    for point in sorted(points, key=lambda point: (point.mw, point.cost)):
        if hull and point.mw == hull[-1].mw:
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _slope(left: _Point, right: _Point) -> float:
    return (right.cost - left.cost) / (right.mw - left.mw)
