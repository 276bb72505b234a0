"""Times `dayclear run --stage metering` on synthetic meters against DuckDB copying the same readings into a table.

    python benchmarks/meters.py [--meters 100000 1000000] [--wide 100000]

Each figure is that of a whole process, start-up included. The day's energy must equal the generator's own total.
A million meters need about 4 GB of disk, in the folder that TMPDIR names.
"""

import argparse
import shutil
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from child import DAYCLEAR, Run, measure

DAY = "2024-11-05"
HEADER = "| Run | Meters | Wall (s) | CPU (s) | Peak (GB) | Wall ÷ copy | CPU ÷ copy |\n|---|---|---|---|---|---|---|"
GENERATOR = Path(__file__).parents[1] / "tools" / "make_meters.py"
COPY = """
import duckdb, sys
duckdb.connect(sys.argv[1]).execute("create table readings as from read_parquet(?)", [sys.argv[2]]).close()
"""


def metering(market: Path, expected_kwh: Decimal) -> Run:
    cost = measure(DAYCLEAR, "run", market, "--date", DAY, "--stage", "metering")
    kwh = measure(DAYCLEAR, "sql", market, "select sum(kwh) from meter_energy", "--format", "csv").output.split()[-1]
    if Decimal(kwh) != expected_kwh:
        sys.exit(f"meter_energy adds up to {kwh} kWh instead of {expected_kwh}")
    shutil.rmtree(market / ".dayclear")
    return cost


def readings(market: Path, day: str = DAY) -> Path:
    return market / "days" / day / "meter_readings"


def duckdb_copy(market: Path, day: str = DAY) -> Run:
    cost = measure(sys.executable, "-c", COPY, market / "copy.duckdb", readings(market, day) / "*.parquet")
    (market / "copy.duckdb").unlink()
    return cost


def make_wide(market: Path) -> None:
    """One line a meter, under Chinese headers, in GBK."""
    import polars as pl

    lines = pl.read_parquet(readings(market)).pivot("time", index="meter_id", values="reading", sort_columns=True)
    text = lines.rename({"meter_id": "计量点编号"}).write_csv(float_precision=2)
    shutil.rmtree(readings(market))
    readings(market).with_suffix(".csv").write_bytes(text.encode("gbk"))


def report(name: str, meters: int, cost: Run, copy: Run) -> None:
    ratios = f"{cost.wall_s / copy.wall_s:.1f} | {cost.cpu_s / copy.cpu_s:.1f}"
    peak_gb = cost.peak_mb * 2**20 / 1e9
    print(f"| {name} | {meters:,} | {cost.wall_s:.1f} | {cost.cpu_s:.1f} | {peak_gb:.2f} | {ratios} |", flush=True)


def compare(market: Path, meters: int, also_wide: bool) -> None:
    kwh = Decimal(measure(sys.executable, GENERATOR, market, "--meters", meters).output)
    copy = duckdb_copy(market)
    report("DuckDB's copy", meters, copy, copy)
    report("Metering, Parquet", meters, metering(market, kwh), copy)
    if also_wide:
        # In another process, as a child's peak memory starts from its parent's.
        measure(sys.executable, __file__, "--make-wide", market)
        report("Metering, wide GBK CSV", meters, metering(market, kwh), copy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--meters", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--wide", type=int, default=100_000, help="the size that is also run as a wide GBK CSV")
    parser.add_argument("--make-wide", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.make_wide:
        make_wide(options.make_wide)
        return
    print(HEADER)
    for meters in options.meters:
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(scratch) / "market", meters, meters == options.wide)


if __name__ == "__main__":
    main()
