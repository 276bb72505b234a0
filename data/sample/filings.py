"""A sample day's files for clearing."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from data.sample.files import write_csv
from data.sample.system import COAL, HEAT_SUPPLYING, PLANTS, TIE_BUS, Curve, state_of
from data.sample.weather import Day
from rules.periods import INTERVALS, INTERVALS_PER_PERIOD, PERIODS

_PERIODS = range(1, PERIODS + 1)
_HEATING_MINIMUM_MW = 200


def write_day_ahead(folder: Path, day: Day, offering: Collection[str]) -> None:
    """`offering` names the renewables that offer a price instead of a schedule."""
    offers = [(unit.id, k, *segment) for unit in COAL for k, segment in enumerate(unit.offer(day.markup), 1)]
    for plant in [plant for plant in PLANTS if plant.id in offering]:
        offers += [(plant.id, 1, 0, plant.rated // 2, 0), (plant.id, 2, plant.rated // 2, plant.rated, 120)]
    write_csv(folder, "offers", "unit_id segment from_mw to_mw price", offers)
    write_csv(folder, "demand", "participant_id period mw", _long(day.declared_mw))
    write_csv(folder, "residential_load", "period mw", enumerate(day.households_mw, 1))
    curves = list(_long(day.scheduled_mw))
    write_csv(folder, "schedules", "unit_id period mw", [row for row in curves if row[0] not in offering])
    if offering:
        write_csv(folder, "capability", "unit_id period mw", [row for row in curves if row[0] in offering])
    ties = [("IMPORT", TIE_BUS, period, mw) for period, mw in enumerate(day.import_mw, 1)]
    write_csv(folder, "ties", "tie_id bus_id period mw", ties)
    write_csv(folder, "load_forecast", "period mw", enumerate(day.forecast_load_mw.round(1), 1))
    reserves = [(period, round(0.025 * mw), round(0.02 * mw)) for period, mw in enumerate(day.forecast_load_mw, 1)]
    write_csv(folder, "reserves", "period up_mw down_mw", reserves)
    heating = [(HEAT_SUPPLYING, period, _HEATING_MINIMUM_MW, "heat_supply") for period in _PERIODS]
    write_csv(folder, "unit_limits", "unit_id period min_mw duty", heating)


def write_real_time(folder: Path, day: Day) -> None:
    write_csv(folder, "rt_load", "interval mw", enumerate(_five_minutes(day.true_load_mw), 1))
    weather = {p.id: _five_minutes(day.produced_mw[p.id]) for p in PLANTS if p.fuel in ("wind", "solar")}
    write_csv(folder, "rt_schedules", "unit_id interval mw", _long(weather))


def write_states(folder: Path, opening_mw: dict[str, float]) -> None:
    states = [(unit.id, *state_of(unit, opening_mw)) for unit in COAL]
    write_csv(folder, "unit_states", "unit_id initial_on initial_hours initial_mw", states)


def _long(curves: Mapping[str, Curve]) -> Iterator[tuple[str, int, float]]:
    return ((name, step, mw) for name, curve in curves.items() for step, mw in enumerate(curve, 1))


def _five_minutes(curve: Curve) -> Curve:
    middles = np.arange(PERIODS) * INTERVALS_PER_PERIOD + 1
    return np.interp(np.arange(INTERVALS), middles, curve).round(1)
