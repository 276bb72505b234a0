"""The month's failed collections (采集失败), which hold nothing up and so must be shown."""

from collections.abc import Iterable

import polars as pl

from data.market import Market
from data.partitions import Partition
from data.storage.records import Record
from data.tables.metering import METER_FAULTS


def failed_meters(
    market: Market, month: Partition, records: Iterable[Record], participants: pl.DataFrame
) -> pl.DataFrame:
    """Of the days among `records` that were metered for the month; the most energy left unallocated comes first."""
    metered = [each.partition for each in records if METER_FAULTS.name in each.digests]
    days = (market.store.read(METER_FAULTS, day)[0] for day in metered if month.first <= day.first <= month.last)
    failed = pl.concat([METER_FAULTS.empty(), *(rows.filter(status="failed") for rows in days)])
    day, lost = pl.col("date"), pl.col("unallocated_kwh")
    served = failed.join(participants.filter(kind="retail_user"), on="participant_id").filter(
        (pl.col("valid_from") <= day).fill_null(True), (pl.col("valid_to") >= day).fill_null(True)
    )
    rows = failed.join(served.select("date", "meter_id", "retailer_id"), on=["date", "meter_id"], how="left")
    by_meter = rows.group_by("meter_id", "participant_id", account_id=pl.coalesce("retailer_id", "participant_id")).agg(
        first_day=day.min(),
        last_day=day.max(),
        days=pl.len(),
        unallocated_kwh=lost.sum(),
        unknown_days=lost.null_count(),
    )
    return by_meter.sort("unallocated_kwh", "days", "meter_id", descending=[True, True, False])
