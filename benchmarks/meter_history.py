"""Times the metering of some days of a synthetic province, each as its files arrive.

    python benchmarks/meter_history.py --meters 1000000 --days 6 --timed 1 6
    python benchmarks/meter_history.py --meters 50000 --days 60 --dead 0.02 --timed 3 60

Each figure is that of a whole `dayclear run --stage metering`, start-up included, beside DuckDB copying that day's
readings into a table. The days in between are backfilled. A million meters need 1.2 GB a day, under TMPDIR.
"""

import tempfile
from pathlib import Path

from arrivals import Province, size_options


def main() -> None:
    parser = size_options(__doc__, meters=50_000, days=60)
    parser.add_argument("--timed", type=int, nargs="+", default=[3, 60], help="which days, counting from 1")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        province, done = Province(Path(scratch), options), 0
        for day in sorted(set(options.timed)):
            if day > done + 1:
                province.run(done + 1, day - 1, "--stage", "metering", "--jobs", "2")
            province.time_metering(done := day)


if __name__ == "__main__":
    main()
