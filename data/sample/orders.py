"""The samples' trading rounds. Each has some trades and one refused order."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from data.partitions import Partition
from data.sample.buyers import GRID_AGENT
from data.sample.files import write_csv
from data.tables.calendar import CALENDAR
from rules.calendar import day_types, published_type

_ROUNDS = "round_id term method held_on scale_mwh"
_ORDERS = "round_id attempt order_id participant_id side start_date end_date slot mwh price"
# Each band's share of a filing, which suits every season that has the band, and its ratio to the flat price.
_JIBEI_BANDS = {"sharp": (0.06, 1.8), "peak": (0.19, 1.5), "flat": (0.4, 1), "valley": (0.35, 0.5)}


def write_chongqing_orders(folder: Path, day: date) -> None:
    """A monthly auction for the day's month, and daily trading for its evening peak."""
    month = Partition.month(day)
    book = [
        ("GEN-S", "sell", 9000, 428),
        ("GEN-N", "sell", 12000, 436),
        ("GEN-C", "sell", 6000, 436),
        ("GEN-W", "sell", 5000, 452),
        ("RET-1", "buy", 8000, 445),
        ("RET-2", "buy", 6000, 440),
        ("USER-3", "buy", 3000, 430),
        (GRID_AGENT, "buy", 7000, None),
    ]
    orders = [
        ("MONTH", 1, number, party, side, month.first, month.last, "all", mwh, price)
        for number, (party, side, mwh, price) in enumerate(book, 1)
    ]
    write_csv(folder, f"{month.folder}/trading_rounds", _ROUNDS, [("MONTH", "monthly", "auction", _held(month), None)])
    write_csv(folder, f"{month.folder}/orders", _ORDERS, orders)
    _write_daily_orders(folder, day)


def _write_daily_orders(folder: Path, day: date) -> None:
    filed = _workday_by(day - timedelta(3))
    book = [
        ("auction", "GEN-C", "sell", 40, 560, "09:10", None),
        ("auction", "USER-4", "buy", 25, 600, "09:20", None),
        ("auction", GRID_AGENT, "buy", 10, None, "09:25", None),
        # It offers more than it holds.
        ("rolling", "USER-3", "sell", 900, 590, "10:05", None),
        ("rolling", "USER-1", "sell", 15, 580, "10:12", None),
        ("rolling", "RET-3", "buy", 20, 595, "10:31", None),
        ("listing", GRID_AGENT, "buy", 30, None, "14:00", None),
        ("listing", "GEN-C", "sell", 30, None, "14:08", 7),
    ]
    rows = [
        (number, method, party, side, 21, mwh, price, f"{filed} {time}:00", listing)
        for number, (method, party, side, mwh, price, time, listing) in enumerate(book, 1)
    ]
    header = "order_id method participant_id side slot mwh price submitted_at listing_id"
    write_csv(folder, f"{Partition.day(day).folder}/daily_orders", header, rows)


def write_jibei_orders(
    folder: Path, month: Partition, plants: Sequence[str], buyers: Sequence[str], mwh: int = 1000
) -> None:
    """A monthly thermal auction in a month with a sharp band, which stands at its second attempt.

    Takes two coal plants and three direct buyers under time-of-use pricing. The first buyer gets `mwh` and the second
    half of that; the third bids once, above the limit on flat prices, and is refused.
    """
    parties = [
        (plants[0], "sell", 1.0, 424),
        (plants[1], "sell", 1.0, 434),
        (buyers[0], "buy", 1.0, 444),
        (buyers[1], "buy", 0.5, 440),
    ]
    filings = [
        (attempt, party, side, band, round(mwh * size * share, 3), round((flat + rise) * ratio, 3))
        for attempt, rise in [(1, 0), (2, 2)]
        for party, side, size, flat in parties
        for band, (share, ratio) in _JIBEI_BANDS.items()
    ]
    filings.append((1, buyers[2], "buy", "flat", mwh / 5, 450))
    orders = [
        ("MONTH", attempt, number, party, side, month.first, month.last, *rest)
        for number, (attempt, party, side, *rest) in enumerate(filings, 1)
    ]
    demand = [("MONTH", party, band, energy) for n, party, side, band, energy, _ in filings if (n, side) == (1, "buy")]
    write_csv(
        folder, f"{month.folder}/trading_rounds", _ROUNDS, [("MONTH", "monthly", "auction", _held(month), 20 * mwh)]
    )
    write_csv(folder, f"{month.folder}/orders", _ORDERS, orders)
    write_csv(folder, f"{month.folder}/declared_demand", "round_id participant_id slot mwh", demand)


def _held(month: Partition) -> date:
    return _workday_by(month.first - timedelta(6))


def _workday_by(day: date) -> date:
    while day_types({day: published_type(day)}, CALENDAR.empty())[0][day] != "workday":
        day -= timedelta(1)
    return day
