"""Meters a synthetic province day by day, as its files arrive, and times some of those days.

    python benchmarks/meter_history.py --meters 1000000 --days 6 --timed 1 6
    python benchmarks/meter_history.py --meters 50000 --days 60 --dead 0.02 --timed 3 60

Each figure is that of a whole `dayclear run --stage metering`, start-up included, beside DuckDB copying the last day's
readings into a table. Each timed day's energy must equal the generator's own total. A million meters need about 2 GB of
disk a day, in the folder that TMPDIR names.
"""

import argparse
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from child import DAYCLEAR, measure
from meters import HEADER, duckdb_copy, report

GENERATOR = Path(__file__).parents[1] / "tools" / "make_whole_province.py"
USERS_KWH = "select sum(kwh) from meter_energy where date = '{}' and regexp_full_match(meter_id, '[0-9]{{12}}')"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--meters", type=int, default=50_000)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--dead", type=float, default=0.0005, help="the share of meters that fall silent for good")
    parser.add_argument("--timed", type=int, nargs="+", default=[3, 60], help="which days, counting from 1")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        market, coming = Path(scratch) / "market", Path(scratch) / "coming"
        sizes = ["--meters", options.meters, "--days", options.days, "--dead", options.dead]
        totals = [line.split() for line in measure(sys.executable, GENERATOR, market, *sizes).output.splitlines()]
        totals = totals[-options.days :]
        print(HEADER)
        copy = duckdb_copy(market, totals[-1][0])
        report("DuckDB's copy", options.meters, copy, copy)
        (market / "days").rename(coming)
        (market / "days").mkdir()
        for number, (day, kwh) in enumerate(totals, 1):
            (coming / day).rename(market / "days" / day)
            cost = measure(DAYCLEAR, "run", market, "--date", day, "--stage", "metering")
            if number in options.timed:
                stored = measure(DAYCLEAR, "sql", market, USERS_KWH.format(day), "--format", "csv").output.split()[-1]
                if Decimal(stored) != Decimal(kwh):
                    sys.exit(f"meter_energy of {day} adds up to {stored} kWh instead of {kwh}")
                report(f"Metering, day {number}", options.meters, cost, copy)


if __name__ == "__main__":
    main()
