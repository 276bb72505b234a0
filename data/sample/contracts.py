"""The sample's contracts: one of each term for every buyer, covering about nine tenths of its load."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from data.partitions import Partition
from data.sample.buyers import BUYERS, typical_mw
from data.sample.files import write_csv
from rules.bands import Bands
from rules.periods import HOURS

# Each seller's part of a buyer's annual contracts, and its flat price.
_ANNUAL_SELLERS = {"GEN-E": (0.42, 432), "GEN-S": (0.2, 441), "GEN-N": (0.2, 446), "GEN-W": (0.18, 481)}
_BAND_PREMIUM = {"sharp": 1.3, "peak": 1.16, "flat": 1, "valley": 0.8}
# This buyer has left itself short, so part of its gain from deviating is taken back.
_SHORT_BUYER = "USER-4"
Row = tuple[str, str, str, str, str, date, date, str | int, float, float]


def write_contracts(folder: Path, first: date, last: date, bands: Bands) -> None:
    header = "contract_id seller_id buyer_id product term start_date end_date slot mwh price"
    rows = [row for number, buyer in enumerate(BUYERS) for row in _contracts(number, buyer, first, last, bands)]
    write_csv(folder, "registry/contracts", header, rows)


def _contracts(number: int, buyer: str, first: date, last: date, bands: Bands) -> Iterator[Row]:
    hourly = typical_mw(buyer).reshape(HOURS, -1).mean(axis=1) * (0.72 if buyer == _SHORT_BUYER else 1)

    def rows(
        name: str, seller: str, term: str, span: Partition, slots: dict, product: str = "thermal"
    ) -> Iterator[Row]:
        days = (span.last - span.first).days + 1
        for slot, (mwh, price) in slots.items():
            terms = (product, term, span.first, span.last, slot, round(mwh * days, 3), round(price + number, 1))
            yield (f"{name}-{buyer}", seller, buyer, *terms)

    def flat(share: float, price: float) -> dict:
        return {"all": (share * hourly.sum(), price)}

    for year in range(first.year, last.year + 1):
        whole_year = Partition(date(year, 1, 1), date(year, 12, 31))
        for seller, (share, price) in _ANNUAL_SELLERS.items():
            by_hour = {hour: (0.6 * share * mw, price) for hour, mw in enumerate(hourly, 1)}
            yield from rows(f"Y{year}-{seller}", seller, "annual", whole_year, by_hour)
        yield from rows(f"Y{year}-WIND", "WIND", "annual", whole_year, flat(0.025, 418), "green")
    months = sorted({Partition.month(first), Partition.month(last)})
    season = Partition(months[0].previous.first, months[-1].last)
    yield from rows("MULTI", "GEN-E", "multi_month", season, flat(0.08, 428))
    for month in months:
        band_of = np.array(bands.by_hour(month.first.month))
        by_band = {b: (0.11 * hourly[band_of == b].sum(), 438 * p) for b, p in _BAND_PREMIUM.items() if b in band_of}
        yield from rows(f"M{month}", "GEN-S" if number % 2 else "GEN-N", "monthly", month, by_band)
        yield from rows(
            f"I{month}", "GEN-E", "intra_month", Partition(month.first + timedelta(14), month.last), flat(0.02, 436)
        )
        for start, end in ((1, 10), (11, 20), (21, month.last.day)):
            ten_days = Partition(month.first.replace(day=start), month.first.replace(day=end))
            yield from rows(f"T{ten_days.first}", "GEN-W", "ten_day", ten_days, flat(0.04, 470))
    for offset in range((last - first).days + 1):
        day = Partition.day(first + timedelta(offset))
        evening = {hour: (0.04 * hourly[hour - 1], 505) for hour in (19, 20, 21)}
        yield from rows(f"D{day}", "GEN-N", "daily", day, evening)
