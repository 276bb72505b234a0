"""Scores even spreading against recent-day profiles, by hiding stretches of real hourly meter data.

    python benchmarks/gap_filling.py FOLDER

FOLDER holds hourly_kwh.csv: a `datetime` column with the start of each hour, and a column of kWh for each building,
from Max Langtry and Ruchi Choudhary (2024), Cambridge University Estates building energy usage archive, version 2.1,
doi:10.5281/zenodo.10955332 (MIT licence). Its zeros are missing readings.
"""

import argparse
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from assets.framework.graph import Graph
from assets.framework.planning import replay
from data.market import Market
from data.partitions import days_between

HIDDEN_HOURS = (2, 4, 8, 12, 24, 47)
HISTORY_DAYS = 28
SCORED_DAYS = 28
OPENING = 10_000
BANK_HOLIDAY = date(2019, 8, 26)


def read_hours(folder: Path) -> tuple[date, list[str], np.ndarray]:
    """The first day, the buildings, and their kWh with a row for each."""
    hours = pl.read_csv(folder / "hourly_kwh.csv", infer_schema_length=None)
    energy = hours.drop("datetime")
    return date.fromisoformat(hours["datetime"][0][:10]), energy.columns, energy.to_numpy().T.astype(float)


def registers(kwh: np.ndarray) -> np.ndarray:
    """Running totals from the first 00:00 on; the reading that ends an hour of 0 is missing."""
    totals = OPENING + np.pad(kwh.cumsum(1), ((0, 0), (1, 0)))
    totals[:, 1:][kwh == 0] = np.nan
    return totals.round(4)


def write_market(root: Path, first: date, ids: list[str], readings: np.ndarray) -> None:
    """Hourly meters of one participant, on England's calendar."""
    days = [first + timedelta(day) for day in range(readings.shape[1] // 24)]
    registry = root / "registry"
    registry.mkdir(parents=True)
    (root / "market.toml").write_text(f'name = "Cambridge"\nrulebook = "chongqing-2024"\nfirst_day = {first}\n')
    (registry / "participants.csv").write_text("participant_id,name,kind\nU,University,wholesale_user\n")
    pl.DataFrame({"meter_id": ids, "participant_id": "U", "points_per_day": 24}).write_csv(registry / "meters.csv")
    types = ["holiday" if day == BANK_HOLIDAY else "weekend" if day.weekday() > 4 else "workday" for day in days]
    pl.DataFrame({"date": days, "day_type": types}).write_csv(registry / "calendar.csv")
    times = [f"{hour:02}:00" for hour in range(25)]
    for number, day in enumerate(days):
        values = readings[:, number * 24 : number * 24 + 25].ravel()
        rows = pl.DataFrame({"meter_id": np.repeat(ids, 25), "time": times * len(ids), "reading": values})
        (root / "days" / str(day)).mkdir(parents=True)
        rows.drop_nans().write_csv(root / "days" / str(day) / "meter_readings.csv", float_precision=4)


def meter(market: Market, first: date, last: date) -> None:
    graph = Graph(market)
    replay(graph, graph.tasks(days_between(first, last), "metering"), "benchmark")


def hide(kwh: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A copy of every register for each length, with one stretch a week hidden; and the hours that span them."""
    readings = np.tile(registers(kwh), (len(HIDDEN_HOURS), 1))
    spanned = np.zeros((len(readings), kwh.shape[1]), bool)
    for row, points in enumerate(np.repeat(HIDDEN_HOURS, len(kwh))):
        for week in range(HISTORY_DAYS * 24, (HISTORY_DAYS + SCORED_DAYS) * 24, 7 * 24):
            start = week + rng.integers(1, 7 * 24 - points - 1)
            if kwh[row % len(kwh), start - 1 : start + points + 1].all():
                readings[row, start + 1 : start + points + 1] = np.nan
                spanned[row, start : start + points + 1] = True
    return readings, spanned


def fitted_hours(market: Market, first: date, ids: list[str]) -> np.ndarray:
    start = first + timedelta(HISTORY_DAYS)
    meter(market, start, start + timedelta(SCORED_DAYS - 1))
    sql = "select meter_id, date, (period - 1) // 4 as hour, sum(kwh)::double as kwh from meter_energy group by all"
    return market.store.query(sql).sort("meter_id", "date", "hour")["kwh"].to_numpy().reshape(len(ids), -1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    first, buildings, kwh = read_hours(parser.parse_args().folder)
    kwh = kwh[:, : (HISTORY_DAYS + SCORED_DAYS + 3) * 24]
    readings, spanned = hide(kwh, np.random.default_rng(1))
    ids = [f"{row:05}" for row in range(len(readings))]
    scored = slice(HISTORY_DAYS * 24, (HISTORY_DAYS + SCORED_DAYS) * 24)
    truth, spanned = np.tile(kwh, (len(HIDDEN_HOURS), 1))[:, scored], spanned[:, scored]
    errors = []
    with tempfile.TemporaryDirectory() as scratch:
        write_market(Path(scratch), first, ids, readings)
        settings = Path(scratch, "market.toml")
        for name, parameters in {"even": "", "profile": "[parameters]\nprofile_from_points = 1\n"}.items():
            wall, cpu = time.perf_counter(), time.process_time()
            settings.write_text(settings.read_text() + parameters)
            market = Market.open(scratch)
            errors.append(np.abs(fitted_hours(market, first, ids) - truth) * spanned)
            print(f"{name}: {time.perf_counter() - wall:.0f} s wall, {time.process_time() - cpu:.0f} s CPU")
    print(
        "| Hidden readings | Stretches | Even | Profile | Buildings on which the profile is better |\n"
        + "|---" * 5
        + "|"
    )
    for index, points in enumerate(HIDDEN_HOURS):
        rows = slice(index * len(buildings), (index + 1) * len(buildings))
        even, profile = (error[rows].sum(1) for error in errors)
        energy = (truth * spanned)[rows].sum()
        shares = f"{even.sum() / energy:.1%} | {profile.sum() / energy:.1%}"
        better = f"{(profile < even).sum()} of {spanned[rows].any(1).sum()}"
        print(f"| {points} | {spanned[rows].sum() // (points + 1)} | {shares} | {better} |")


if __name__ == "__main__":
    main()
