"""Runs a whole synthetic province, times its last day as its files arrive, and then closes its month.

    python benchmarks/whole_province.py [--meters 1000000] [--days 6]

Each figure is that of a whole process, beside DuckDB copying the last day's readings into a table. The last day is run
twice from the same state: its metering alone, and all of it. The days before it are backfilled, and the month must add
up to zero. A million meters need about 1.5 GB of disk a day, under TMPDIR.
"""

import shutil
import tempfile
from pathlib import Path

from arrivals import Province, size_options
from child import DAYCLEAR, measure


def gigabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()) / 1e9


def main() -> None:
    options = size_options(__doc__, meters=1_000_000, days=6).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        province, last = Province(Path(scratch), options), options.days
        market, saved = province.market, Path(scratch) / "saved"
        home = market / ".dayclear"
        province.run(1, max(last - 1, 1), "--jobs", "2")
        # Kept inputs stay where they are: copies would have new stamps, and so be hashed again.
        shutil.copytree(home, saved, ignore=shutil.ignore_patterns("inputs"))
        kept = set(home.glob("inputs/*/*"))
        province.time_metering(last)
        for file in set(home.glob("inputs/*/*")) - kept:
            file.unlink()
        for path in (path for path in home.iterdir() if path.name != "inputs"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for path in saved.iterdir():
            path.rename(home / path.name)
        province.report(f"The whole of day {last}", province.run(last, last))
        sizes = {path.name: gigabytes(path) / last for path in (market / "days", *home.iterdir())}
        print("GB a day:", ", ".join(f"{name} {size:.2f}" for name, size in sizes.items() if size >= 0.005), flush=True)
        province.report("Closing the month", measure(DAYCLEAR, "close", market, "--month", "2024-11"))
        province.require("select sum(yuan) from issued_ledger", "0")


if __name__ == "__main__":
    main()
