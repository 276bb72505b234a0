"""Times the contracts stage on synthetic markets of two sizes: decomposition, an annual round and daily trading.

Run `python benchmarks/contracts.py`. Each measurement is a process of its own, without Dagster, and includes reading
the files and storing the results.
"""

import multiprocessing
import random
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from assets.framework.graph import Graph, Task
from assets.framework.planning import replay
from data.catalog import result_tables
from data.market import Market
from data.partitions import Partition
from data.sample.files import write_csv, write_settings

SIZES = (3_000, 30_000)
DAY = Partition.day(date(2024, 1, 11))
PLANTS = [f"G{number}" for number in range(100)]
BANDS = {"sharp": (0.06, 1.8), "peak": (0.19, 1.5), "flat": (0.4, 1), "valley": (0.35, 0.5)}


def write_registry(folder: Path, rulebook: str, size: int) -> list[str]:
    users = [f"U{number}" for number in range(size // 3)]
    write_settings(folder, "Benchmark", rulebook, date(2024, 1, 1))
    parties = [*((plant, plant, "generator") for plant in PLANTS), *((user, user, "wholesale_user") for user in users)]
    write_csv(folder, "registry/participants", "participant_id name kind", parties)
    write_csv(folder, "registry/units", "unit_id participant_id fuel rated_mw", [(g, g, "coal", 2000) for g in PLANTS])
    return users


def decomposition(folder: Path, size: int) -> tuple[str, Partition]:
    """Annual contracts, each with a row for three bands."""
    users = write_registry(folder, "chongqing-2024", size)
    rows = [
        (n, PLANTS[n % 100], users[n // 3], "thermal", "annual", "2024-01-01", "2024-12-31", band, mwh, 400)
        for n in range(size)
        for band, mwh in ((band, random.randint(10**6, 10**7) / 1000) for band in ("peak", "flat", "valley"))
    ]
    header = "contract_id seller_id buyer_id product term start_date end_date slot mwh price"
    write_csv(folder, "registry/contracts", header, rows)
    return "contract_curve", DAY


def daily_trading(folder: Path, size: int) -> tuple[str, Partition]:
    """As many orders as those contracts, over 24 hours, half in the auction and half in rolling matching."""
    decomposition(folder, size)
    rows = []
    for n in range(size):
        party, side = (random.choice(PLANTS), "sell") if n % 3 == 0 else (f"U{random.randrange(size // 3)}", "buy")
        method, hour = random.choice(["auction", "rolling"]), random.randint(1, 24)
        rows.append((n, method, party, side, hour, random.randint(1, 5), random.randint(305, 330) - 60 * (hour < 9)))
    header = "order_id method participant_id side slot mwh price submitted_at"
    write_csv(folder, f"{DAY.folder}/daily_orders", header, [(*row, "2024-01-08 09:00:00") for row in rows])
    return "daily_trades", DAY


def annual_round(folder: Path, size: int) -> tuple[str, Partition]:
    """Bilateral deals by month and band under all of Jibei's checks."""
    users, month = write_registry(folder, "jibei-2024", size), Partition.month(DAY.first)
    months = [Partition.month(date(2024, number, 1)) for number in (1, 6, 7, 8, 11, 12)]
    deals = [(PLANTS[n % 100], users[n], days) for n in range(size // 24) for days in months]
    rows = [
        ("Y", f"{n}{band}", plant, "sell", days.first, days.last, band, round(1000 * share), 400 * ratio, user)
        for n, (plant, user, days) in enumerate(deals)
        for band, (share, ratio) in BANDS.items()
    ]
    header = "round_id order_id participant_id side start_date end_date slot mwh price counterparty_id"
    write_csv(folder, f"{month.folder}/orders", header, rows)
    announced = [("Y", "annual", "bilateral", "2023-12-20", 50_000_000)]
    write_csv(folder, f"{month.folder}/trading_rounds", "round_id term method held_on scale_mwh", announced)
    return "trades", month


def measure(write: Callable[[Path, int], tuple[str, Partition]], size: int) -> str:
    random.seed(1)
    with TemporaryDirectory() as folder:
        table, partition = write(Path(folder), size)
        graph = Graph(Market.open(folder))
        wall, cpu = time.perf_counter(), time.process_time()
        replay(graph, [Task(graph.writer[result_tables()[table]], partition)], "benchmark")
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        rows = graph.market.store.query(f"select count(*) from {table}", ()).item()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{write.__name__:14} {size:7,} {rows:10,} {wall:7.1f} {cpu:6.1f} {peak:8.0f}"


if __name__ == "__main__":
    print(f"{'':14} {'size':>7} {'rows out':>10} {'wall s':>7} {'CPU s':>6} {'peak MB':>8}")
    for write in (decomposition, annual_round, daily_trading):
        for size in SIZES:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                print(process.submit(measure, write, size).result(), flush=True)
