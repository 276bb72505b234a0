"""A synthetic province whose days' files arrive one after another."""

import argparse
import sys
from decimal import Decimal
from pathlib import Path

from child import DAYCLEAR, Run, measure
from meters import HEADER, duckdb_copy, report

GENERATOR = Path(__file__).parents[1] / "tools" / "make_whole_province.py"
USERS_KWH = "select sum(kwh) from meter_energy where date = '{}' and meter_id between '0' and '1'"


def size_options(description: str, meters: int, days: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--meters", type=int, default=meters)
    parser.add_argument("--days", type=int, default=days)
    parser.add_argument("--dead", type=float, default=0.0005, help="the share of meters that fall silent for good")
    return parser


class Province:
    """Days count from 1. It starts with none of them."""

    def __init__(self, scratch: Path, size: argparse.Namespace) -> None:
        self.market, self._coming, self._meters = scratch / "market", scratch / "coming", size.meters
        options = ["--meters", size.meters, "--days", size.days, "--dead", size.dead]
        lines = measure(sys.executable, GENERATOR, self.market, *options).output.splitlines()[-size.days :]
        self.dates, self._totals = ({n: line.split()[at] for n, line in enumerate(lines, 1)} for at in (0, 1))
        self._copy: Run
        print(HEADER)
        (self.market / "days").rename(self._coming)
        (self.market / "days").mkdir()

    def run(self, first: int, last: int, *options: str) -> Run:
        """These days, once their files have arrived."""
        for date in (self.dates[day] for day in range(first, last + 1)):
            if (self._coming / date).exists():
                (self._coming / date).rename(self.market / "days" / date)
        return measure(DAYCLEAR, "run", self.market, "--date", self.dates[first], "--to", self.dates[last], *options)

    def time_metering(self, day: int) -> None:
        """Its energy must equal the generator's own total. DuckDB's copy of its readings is the unit from here on."""
        cost = self.run(day, day, "--stage", "metering")
        self._copy = duckdb_copy(self.market, self.dates[day])
        self.report(f"DuckDB's copy, day {day}", self._copy)
        self.require(USERS_KWH.format(self.dates[day]), self._totals[day])
        self.report(f"Metering, day {day}", cost)

    def require(self, query: str, expected: str) -> None:
        found = measure(DAYCLEAR, "sql", self.market, query, "--format", "csv").output.split()[-1]
        if Decimal(found) != Decimal(expected):
            sys.exit(f"{query} gives {found} instead of {expected}")

    def report(self, name: str, cost: Run) -> None:
        report(name, self._meters, cost, self._copy)
