"""Finds the cell behind a doubt about a sum, such as a participant's metered day."""

import polars as pl

from assets.framework.scope import Scope
from assets.plausibility.sources import quietly, rows_of
from data.partitions import Partition
from data.tables.meters import METER_INTERVALS, METER_READINGS, METERS
from data.tables.offers import DEMAND
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import PUBLISHED_AWARDS
from rules.plausibility.doubts import DOUBTS, PLACE, place_of_largest

# A row is not worth reading the day's readings again in a larger market.
MOST_METERS_SEARCHED = 50_000
_FOUND = pl.Schema({name: DOUBTS[name] for name in ("input_table", *PLACE, "input_column")})


def located(scope: Scope, doubts: pl.DataFrame) -> pl.DataFrame:
    """Doubts about a participant's day, each placed at the largest of the values that make it up."""
    is_sum = pl.col("input_table").is_in(["meters", "awards"]) & pl.col("source_file").is_null()
    parts = [doubts.filter(~is_sum)]
    for (table, day), rows in doubts.filter(is_sum).group_by("input_table", "date", maintain_order=True):
        search = _metered_cells if table == "meters" else _awarded_cells
        cells = search(scope, Partition.day(day), rows["participant_id"])
        rows = rows.with_columns(source_file=pl.lit(Partition.day(day).folder))
        parts.append(rows.update(cells, on="participant_id"))
    return pl.concat(parts)


def _awarded_cells(scope: Scope, day: Partition, wanted: pl.Series) -> pl.DataFrame:
    table = DEMAND if scope.market.clears else PUBLISHED_AWARDS
    rows = rows_of(scope, table, day).filter(pl.col("participant_id").is_in(wanted.implode()))
    cells = rows.group_by("participant_id").agg(place_of_largest(pl.col("mw").abs()))
    return cells.with_columns(input_table=pl.lit(table.name))


def _metered_cells(scope: Scope, day: Partition, wanted: pl.Series) -> pl.DataFrame:
    meters = rows_of(scope, METERS, day)
    cells = [pl.DataFrame(schema={"meter_id": pl.String, "kwh": pl.Float64, **_FOUND})]
    owners = _owners(meters, rows_of(scope, PARTICIPANTS, day), wanted)
    is_wanted = pl.col("meter_id").cast(pl.String).is_in(owners["meter_id"].implode())
    for table, column in ((METER_INTERVALS, "kwh"), (METER_READINGS, "reading")):
        if meters.height <= MOST_METERS_SEARCHED and scope.has(table, day):
            with quietly(scope):
                batches = [rows.filter(is_wanted).cast(table.schema) for rows in scope.batches(table, day)]
            rows = pl.concat([table.empty(), *batches]).drop_nulls(column)
            value = pl.col(column).cast(pl.Float64)
            if table is METER_READINGS:
                scale = meters.select("meter_id", scale=pl.col("multiplier").cast(pl.Float64).fill_null(1))
                rows = rows.join(scale, on="meter_id").sort("time")
                value = value.diff().over("meter_id").fill_null(0) * pl.col("scale")
            names = {"input_table": pl.lit(table.name), "input_column": pl.lit(column)}
            cells.append(rows.with_columns(kwh=value, **names).select(cells[0].columns))
    found = pl.concat(cells).join(owners, on="meter_id").sort("kwh", *PLACE, descending=[True, False, False])
    return found.unique("participant_id", keep="first").select("participant_id", *_FOUND)


def _owners(meters: pl.DataFrame, participants: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """The meters of these participants, and of their retail users."""
    own = meters.select("meter_id", "participant_id")
    supplied = own.join(participants, on="participant_id").select("meter_id", participant_id="retailer_id")
    return pl.concat([own, supplied]).filter(pl.col("participant_id").is_in(wanted.implode()))
