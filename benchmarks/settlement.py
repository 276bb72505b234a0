"""Closes a synthetic Chongqing month from published prices, at several numbers of participants.

    python benchmarks/settlement.py --participants 1000 10000

Each size runs the real `dayclear close` in a new folder: CSV files in, 30 days metered and settled, the month
balanced and issued, and a workbook for every participant out. It prints wall time, CPU time and peak memory, and
how they grow against the number of participants.
"""

import argparse
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from child import DAYCLEAR, measure

from data.market import Market
from data.partitions import days_between

LAST_DAY = date(2024, 11, 30)
PERIODS = 96
PARTICIPANTS_PER_PLANT = 50


class SyntheticMarket:
    """One in fifty is a coal plant. The rest are a grid agent and wholesale users, each with a meter and a contract."""

    def __init__(self, root: Path, participants: int, days: int) -> None:
        self.root, self.random = root, np.random.default_rng(1)
        self.days = [day.first for day in days_between(LAST_DAY.replace(day=31 - days), LAST_DAY)]
        self.plants = [f"G{number:05}" for number in range(max(participants // PARTICIPANTS_PER_PLANT, 1))]
        self.buyers = ["GRID", *(f"U{number:05}" for number in range(participants - len(self.plants) - 1))]
        self.load_mw = self.random.uniform(2, 16, len(self.buyers))

    def write(self) -> None:
        self.root.mkdir()
        settings = (
            f'name = "Synthetic"\nrulebook = "chongqing-2024"\nfirst_day = {self.days[0]}\nprices = "published"\n'
        )
        (self.root / "market.toml").write_text(settings)
        self._write_registry()
        for day in self.days:
            self._write_day(f"days/{day}")

    def _save(self, table: str, **columns: object) -> None:
        path = self.root / f"{table}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        pl.DataFrame(columns).write_csv(path, float_precision=3)

    def _write_registry(self) -> None:
        everyone, count = [*self.plants, *self.buyers], len(self.buyers)
        kinds = ["generator"] * len(self.plants) + ["grid_agent"] + ["wholesale_user"] * (count - 1)
        self._save("registry/participants", participant_id=everyone, name=everyone, kind=kinds)
        self._save("registry/meters", meter_id=everyone, participant_id=everyone, unit_id=self.plants + [None] * count)
        costs = {"start_hot_yuan": 100_000, "start_warm_yuan": 200_000, "start_cold_yuan": 300_000}
        plant = {"fuel": "coal", "rated_mw": 600, "min_mw": 300, "no_load_yuan_per_h": 0, "initial_on": 1, **costs}
        self._save("registry/units", unit_id=self.plants, participant_id=self.plants, initial_hours=99, **plant)
        self._save(
            "registry/contracts",
            contract_id=[f"K{number}" for number in range(count)],
            seller_id=[self.plants[number % len(self.plants)] for number in range(count)],
            buyer_id=self.buyers,
            product="thermal",
            term="monthly",
            start_date=str(self.days[0]),
            end_date=str(LAST_DAY),
            slot="all",
            mwh=self.load_mw * 24 * len(self.days) * self.random.uniform(0.6, 1.4, count),
            price=self.random.uniform(430, 520, count),
        )

    def _write_day(self, folder: str) -> None:
        shape = 1 - 0.2 * np.cos(np.linspace(0, 2 * np.pi, PERIODS))
        demand = self.load_mw[:, None] * shape * self.random.uniform(0.9, 1.1, (len(self.buyers), PERIODS))
        total = demand.sum(axis=0)
        awards = np.vstack([np.tile(total / len(self.plants), (len(self.plants), 1)), demand]).ravel()
        everyone, periods = [*self.plants, *self.buyers], np.arange(1, PERIODS + 1)
        rows = np.repeat(np.arange(len(everyone)), PERIODS)
        ids, period = pl.Series(everyone).gather(rows), np.tile(periods, len(everyone))
        units = pl.Series(self.plants + [None] * len(self.buyers)).gather(rows)
        self._save(f"{folder}/published_awards", participant_id=ids, unit_id=units, period=period, mw=awards)
        kwh = awards * 250 * self.random.uniform(0.95, 1.05, awards.size)
        self._save(f"{folder}/meter_intervals", meter_id=ids, period=period, kwh=kwh)
        prices = np.tile(shape, 2) * self.random.uniform(250, 700) * self.random.uniform(0.8, 1.2, 2 * PERIODS)
        markets = ["da"] * PERIODS + ["rt"] * PERIODS
        self._save(
            f"{folder}/published_prices",
            market=markets,
            period=np.tile(periods, 2),
            price=prices,
            mwh=np.tile(total / 4, 2),
        )
        self._save(f"{folder}/offers", unit_id=self.plants, segment=1, from_mw=300, to_mw=600, price=340)


def check_closed(root: Path, participants: int) -> None:
    market = Market.open(root)
    settled, left = market.store.query("select count(distinct participant_id), sum(yuan) from issued_ledger").row(0)
    workbooks = len(list(market.home.glob("statements/*/v1/*.xlsx")))
    if (settled, workbooks, left) != (participants, participants, 0):
        sys.exit(f"{settled} participants were settled, {workbooks} workbooks written, and {left} yuan left over")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--participants", type=int, nargs="+", default=[1_000, 10_000])
    parser.add_argument("--days", type=int, default=30, choices=range(1, 31), metavar="1..30")
    arguments = parser.parse_args()
    print(f"{'participants':>12} {'wall s':>8} {'CPU s':>8} {'peak MB':>8}   against the first size")
    first = None
    for participants in arguments.participants:
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch) / "market"
            SyntheticMarket(root, participants, arguments.days).write()
            cost = measure(DAYCLEAR, "close", root, "--month", f"{LAST_DAY:%Y-%m}")
            check_closed(root, participants)
        first = first or (participants, cost)
        growth = (
            f"{participants / first[0]:.1f}× participants, {cost.wall_s / first[1].wall_s:.1f}× wall, "
            f"{cost.cpu_s / first[1].cpu_s:.1f}× CPU, {cost.peak_mb / first[1].peak_mb:.1f}× memory"
        )
        print(f"{participants:>12,} {cost.wall_s:>8.1f} {cost.cpu_s:>8.1f} {cost.peak_mb:>8.0f}   {growth}", flush=True)


if __name__ == "__main__":
    main()
