"""Runs a whole synthetic province day by day, as its files arrive, and then closes its month.

    python benchmarks/whole_province.py [--meters 1000000] [--days 6]

Each figure is that of a whole process, beside DuckDB copying the last day's readings into a table. The last day is run
twice from the same state: its metering alone, and all of it. The first and last day's energy must equal the generator's
own totals, and the month must add up to zero. A million meters need about 2 GB of disk a day, under TMPDIR.
"""

import argparse
import shutil
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from child import DAYCLEAR, measure
from meter_history import GENERATOR, USERS_KWH
from meters import HEADER, duckdb_copy, report


def require(market: Path, query: str, expected: str) -> None:
    found = measure(DAYCLEAR, "sql", market, query, "--format", "csv").output.split()[-1]
    if Decimal(found) != Decimal(expected):
        sys.exit(f"{query} gives {found} instead of {expected}")


def gigabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--meters", type=int, default=1_000_000)
    parser.add_argument("--days", type=int, default=6)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        market, coming, saved = (Path(scratch) / name for name in ("market", "coming", "saved"))
        home = market / ".dayclear"
        made = measure(sys.executable, GENERATOR, market, "--meters", options.meters, "--days", options.days)
        totals = [line.split() for line in made.output.splitlines()][-options.days :]
        copy = duckdb_copy(market, totals[-1][0])
        print(HEADER)
        report("DuckDB's copy", options.meters, copy, copy)
        (market / "days").rename(coming)
        (market / "days").mkdir()
        for number, (day, kwh) in enumerate(totals, 1):
            (coming / day).rename(market / "days" / day)
            if is_last := number == options.days:
                shutil.copytree(home, saved)
            if number == 1 or is_last:
                cost = measure(DAYCLEAR, "run", market, "--date", day, "--stage", "metering")
                require(market, USERS_KWH.format(day), kwh)
                report(f"Metering, day {number}", options.meters, cost, copy)
            if is_last:
                shutil.rmtree(home)
                saved.rename(home)
            cost = measure(DAYCLEAR, "run", market, "--date", day)
        report(f"The whole of day {options.days}", options.meters, cost, copy)
        sizes = {path.name: gigabytes(path) / options.days for path in (market / "days", *home.iterdir())}
        print("GB a day:", ", ".join(f"{name} {size:.2f}" for name, size in sizes.items() if size >= 0.005), flush=True)
        report("Closing the month", options.meters, measure(DAYCLEAR, "close", market, "--month", "2024-11"), copy)
        require(market, "select sum(yuan) from issued_ledger", "0")


if __name__ == "__main__":
    main()
