"""Times closing one synthetic retailer's month from its files, against importing the libraries that dayclear rests on.

    python benchmarks/retailer.py [--users 200] [--days 30] [--jobs N]

Each figure is that of a whole command; the memory is that of its largest process.
The energy items must agree with the generator's own sum.
"""

import argparse
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from child import DAYCLEAR, measure

GENERATOR = Path(__file__).parents[1] / "tools" / "make_retailer.py"
ENERGY = """
select sum(yuan) from monthly_ledger where participant_id = 'RET' and item in ('contract', 'day_ahead', 'real_time')
"""
# The generator rounds nothing, and settlement rounds every user's hour.
TOLERANCE = Decimal("0.0001")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in [("users", 200), ("days", 30), ("jobs", None)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    imports = [measure(sys.executable, "-c", "import dagster, polars, duckdb, pandera.polars") for _ in range(3)]
    unit = sorted(imports, key=lambda run: run.wall_s)[1]
    with tempfile.TemporaryDirectory() as scratch:
        market = Path(scratch) / "market"
        sizes = ["--users", options.users, "--days", options.days]
        expected = Decimal(measure(sys.executable, GENERATOR, market, *sizes).output)
        jobs = ["--jobs", options.jobs] if options.jobs else []
        close = measure(DAYCLEAR, "close", market, "--month", "2024-11", *jobs)
        settled = Decimal(measure(DAYCLEAR, "sql", market, ENERGY, "--format", "csv").output.split()[-1])
    if abs(settled / expected - 1) > TOLERANCE:
        sys.exit(f"the energy items add up to {settled} yuan instead of {expected}")
    print(f"imports {unit}\nclose   {close}\nratio   {close.wall_s / unit.wall_s:7.1f}")


if __name__ == "__main__":
    main()
