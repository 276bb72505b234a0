"""The sample's meters and their readings, with one fault of each kind in the first three days."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from data.partitions import Partition
from data.sample.buyers import TENANTS, USERS
from data.sample.files import write_csv
from data.sample.system import AUX_RATE, COAL, PLANTS, Curve
from data.sample.weather import Day
from rules.bands import BANDS, Bands
from rules.periods import HOURS, PERIODS, PERIODS_PER_HOUR, clock_text

_KWH_PER_MW_PERIOD = 250
_HOURLY, _BY_INTERVAL = "GRID-02", "GRID-04"
_WRAPPING, _ROLLOVER = "GRID-03", 838_860.7
# meter: (first point, counted from the first day's 00:00; how many points)
_GAPS = {"RU-13-01": (30, 6), "RU-14-02": (90, 14), "RU-21-03": (PERIODS + 20, 52), "GRID-05": (2 * PERIODS + 40, 3)}
_FROZEN, _FROZEN_DAY = "RU-22-04", 1
_BACKWARDS, _SPIKE, _DROPOUT = ("RU-23-05", 55), ("RU-31-06", PERIODS + 61), ("RU-32-07", 2 * PERIODS + 10)
_REPLACED, _REPLACED_POINT = "USER-3-02", 2 * PERIODS + 42


@dataclass(frozen=True)
class Meter:
    id: str
    owner: str
    unit: str | None
    mw: Curve
    """Over all the sample's days."""
    multiplier: int
    max_kw: int
    direction: str = "forward"


def write_meters(folder: Path, days: list[Day], coal: list[dict[str, Curve]], bands: Bands) -> None:
    meters = _meters(days, coal)
    by_interval = [meter for meter in meters if meter.id == _BY_INTERVAL]
    registers = {meter.id: _register(meter, number) for number, meter in enumerate(meters) if meter.id != _BY_INTERVAL}
    _write_registry(folder, meters)
    if len(days) > _FROZEN_DAY:
        _write_frozen(folder, days, registers[_FROZEN], bands)
    if len(days) * PERIODS > _REPLACED_POINT:
        _replace(folder, days, registers[_REPLACED])
    _spoil(registers, len(days))
    for index, day in enumerate(days):
        today, start = folder / Partition.day(day.date).folder, index * PERIODS
        readings = [
            (name, clock_text(15 * point), f"{value:.4f}")
            for name, register in registers.items()
            for point, value in enumerate(register[start : start + PERIODS + 1])
            if not np.isnan(value)
        ]
        write_csv(today, "meter_readings", "meter_id time reading", readings)
        intervals = [
            (meter.id, period, round(mw * _KWH_PER_MW_PERIOD))
            for meter in by_interval
            for period, mw in enumerate(meter.mw[start : start + PERIODS], 1)
        ]
        write_csv(today, "meter_intervals", "meter_id period kwh", intervals)


def _meters(days: list[Day], coal: list[dict[str, Curve]]) -> list[Meter]:
    meters = []
    for user in USERS:
        for number, mw in enumerate(np.hstack([day.meter_mw[user.id] for day in days]), 1):
            meters.append(Meter(f"{user.id}-{number:02}", user.id, None, mw, 4400, round(user.mean_mw * 1000)))
    for unit in COAL:
        on_grid = (1 - AUX_RATE) * np.concatenate([output[unit.id] for output in coal]).clip(0)
        meters.append(Meter(f"M-{unit.id}", unit.owner, unit.id, on_grid, 100_000, unit.rated * 1100))
    for plant in PLANTS:
        produced = np.concatenate([day.produced_mw[plant.id] for day in days])
        given = Meter(f"M-{plant.id}", plant.owner, plant.id, produced.clip(0), 44_000, plant.rated * 1100)
        taken = replace(given, id=f"{given.id}-IN", mw=(-produced).clip(0), direction="reverse")
        meters += [given, taken] if plant.fuel == "storage" else [given]
    return meters


def _write_registry(folder: Path, meters: list[Meter]) -> None:
    header = (
        "meter_id participant_id unit_id direction points_per_day multiplier max_kw rollover "
        "parent_meter_id fixed_kwh_per_month ratio"
    )
    main = [
        (
            *(meter.id, meter.owner, meter.unit, meter.direction, HOURS if meter.id == _HOURLY else PERIODS),
            *(1 if meter.id == _BY_INTERVAL else meter.multiplier, meter.max_kw),
            *(_ROLLOVER if meter.id == _WRAPPING else None, None, None, None),
        )
        for meter in meters
    ]
    sub = [
        (f"{tenant}-01", tenant, *[None] * 6, f"{host}-01", fixed, ratio) for tenant, _, host, fixed, ratio in TENANTS
    ]
    write_csv(folder, "registry/meters", header, [*main, *sub])


def _register(meter: Meter, number: int) -> Curve:
    advance = np.concatenate([[0], (meter.mw * _KWH_PER_MW_PERIOD / meter.multiplier).cumsum()])
    if meter.id == _WRAPPING:
        return (_ROLLOVER - advance[PERIODS // 2] + 0.01 + advance).round(4) % _ROLLOVER
    register = (1000 + 37.5 * number + advance).round(4)
    if meter.id == _HOURLY:
        register[np.arange(len(register)) % PERIODS_PER_HOUR > 0] = np.nan
    return register


def _spoil(registers: dict[str, Curve], day_count: int) -> None:
    """A fault that would reach the last reading is left out, so that the sample's last day is not provisional."""
    last = day_count * PERIODS
    for name, (start, length) in {**_GAPS, _FROZEN: (_FROZEN_DAY * PERIODS + 1, PERIODS)}.items():
        if start + length <= last:
            registers[name][start : start + length] = np.nan
    for (name, point), length, factor in ((_BACKWARDS, 1, 0.999), (_SPIKE, 1, 10), (_DROPOUT, 5, 0)):
        registers[name][point : point + length] *= factor


def _write_frozen(folder: Path, days: list[Day], register: Curve, bands: Bands) -> None:
    totals = np.array([0, register[0], 0, 0])
    for index, day in enumerate(days[: _FROZEN_DAY + 1]):
        hourly = np.diff(register[index * PERIODS : (index + 1) * PERIODS + 1 : PERIODS_PER_HOUR])
        band_of = np.array(bands.by_hour(day.date.month))
        totals = totals + [hourly[band_of == band].sum() for band in BANDS]
        row = (_FROZEN, *(f"{total:.4f}" for total in totals))
        write_csv(folder / Partition.day(day.date).folder, "frozen_readings", f"meter_id {' '.join(BANDS)}", [row])


def _replace(folder: Path, days: list[Day], register: Curve) -> None:
    """The new meter starts from zero, five minutes after a reading."""
    index, point = divmod(_REPLACED_POINT, PERIODS)
    final = round(float(2 * register[_REPLACED_POINT] + register[_REPLACED_POINT + 1]) / 3, 4)
    register[_REPLACED_POINT + 1 :] -= final
    row = (_REPLACED, clock_text(15 * point + 5), final, 0)
    today = folder / Partition.day(days[index].date).folder
    write_csv(today, "meter_replacements", "meter_id time old_reading new_reading", [row])
