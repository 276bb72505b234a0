"""One sample day's load, renewables and imports, as forecast and as they turn out."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from data.sample.buyers import BUYERS, CLOCK, PROFILES, USERS, bump
from data.sample.system import PLANTS, Curve, Plant
from rules.periods import PERIODS

# (load, wind, sun, water) against normal, and the yuan/MWh that coal adds to its offers. The second day needs a
# start, and the third is a still, dark cold snap.
_OPENING_DAYS = ((1.0, 1.0, 1.0, 1.0, 0), (1.1, 0.6, 0.7, 0.9, 10), (1.135, 0.2, 0.3, 0.6, 170))
_HOUSEHOLDS_MW = 1500 * (0.72 + 0.3 * bump(12, 2.5) + 0.62 * bump(20, 2.6))
# Imports cover households and the plants' own use, so that the market's two sides nearly match.
_OWN_USE_MW = 255


@dataclass(frozen=True)
class Day:
    date: date
    markup: int
    meter_mw: dict[str, Curve]
    """Each user's true load, a row a meter."""
    declared_mw: dict[str, Curve]
    households_mw: Curve
    import_mw: Curve
    scheduled_mw: dict[str, Curve]
    produced_mw: dict[str, Curve]

    @property
    def forecast_load_mw(self) -> Curve:
        return self.households_mw + np.sum(list(self.declared_mw.values()), axis=0)

    @property
    def true_load_mw(self) -> Curve:
        return self.households_mw + np.sum([meters.sum(axis=0) for meters in self.meter_mw.values()], axis=0)


def make_day(day: date, index: int) -> Day:
    """`index` counts from the sample's first day, and seeds everything."""
    rng = np.random.default_rng([2024, index])
    *today, markup = _conditions(day, index)
    *yesterday, _ = _conditions(day - timedelta(1), max(index - 1, 0))
    # The weather turns overnight, not at the stroke of midnight.
    load, wind, sun, water = (np.interp(CLOCK, (0, 6), turn) for turn in zip(yesterday, today, strict=True))
    meter_mw = {}
    for number, user in enumerate(USERS):
        shares = np.random.default_rng(number).dirichlet(np.full(user.meters, 4))
        noise = rng.normal(1, 0.02, (user.meters, PERIODS))
        meter_mw[user.id] = load * user.mean_mw * np.outer(shares, PROFILES[user.profile]) * noise * _drift(rng, 0.015)
    used = {b: np.sum([meter_mw[user.id].sum(axis=0) for user in USERS if user.buyer == b], axis=0) for b in BUYERS}
    weather = {"wind": wind, "solar": sun, "hydro": water, "storage": np.ones(PERIODS)}
    scheduled = {plant.id: (weather[plant.fuel] * _normal_output(plant)).round(1) for plant in PLANTS}
    error = {"wind": 0.1, "solar": 0.08}
    households = (load * _HOUSEHOLDS_MW).round(1)
    return Day(
        date=day,
        markup=int(markup),
        meter_mw=meter_mw,
        declared_mw={buyer: (mw * _drift(rng, 0.02)).round(1) for buyer, mw in used.items()},
        households_mw=households,
        import_mw=(households - _OWN_USE_MW).round(),
        scheduled_mw=scheduled,
        produced_mw={p.id: (scheduled[p.id] * _drift(rng, error.get(p.fuel, 0))).round(1) for p in PLANTS},
    )


def _conditions(day: date, index: int) -> tuple[float, ...]:
    if index < len(_OPENING_DAYS):
        return _OPENING_DAYS[index]
    rng = np.random.default_rng([2025, index])
    load = rng.uniform(0.96, 1.04) - 0.05 * (day.isoweekday() > 5)
    return (load, *rng.uniform((0.5, 0.4, 0.85), 1.25), int(rng.integers(-15, 25)))


def _normal_output(plant: Plant) -> Curve:
    daylight = np.sin((CLOCK - 7.25) / 10.75 * np.pi).clip(0) * (CLOCK < 18)
    charging, discharging = (CLOCK > 2) & (CLOCK < 4), (CLOCK > 19) & (CLOCK < 20.75)
    shares: dict[str, Curve] = {
        "wind": 0.36 + 0.16 * np.cos((CLOCK - 2) / 12 * np.pi),
        "solar": 0.55 * daylight,
        "hydro": 0.32 + 0.25 * bump(11, 3) + 0.35 * bump(19.5, 3),
        "storage": discharging.astype(np.float64) - charging.astype(np.float64),
    }
    return plant.rated * shares[plant.fuel]


def _drift(rng: np.random.Generator, size: float) -> Curve:
    """A factor near 1 that wanders over the day."""
    return 1 + np.interp(CLOCK, np.linspace(0, 24, 7), [0, *rng.normal(0, size, 5), 0])
