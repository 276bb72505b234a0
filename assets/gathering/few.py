"""Meters a few meters of a day by themselves, without reading everyone's rows where extracts will do."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from assets.framework.input_scope import InputScope
from assets.gathering.day import Gathering
from assets.gathering.files import MeterFiles
from assets.gathering.progress import Progress
from data.partitions import Partition
from data.tables.meters import METER_READINGS, METERS
from rules.metering.day import MeterDay, meter_day
from rules.metering.fleet import Fleet, with_relatives
from rules.metering.kernels.outlines import as_readings
from rules.metering.parameters import Fitting


def meter_few(scope: InputScope, day: date, ids: pl.Series) -> MeterDay:
    """With their parents and sub-meters. The day's readings may lack their places in the files."""
    fleet = Fleet(with_relatives(scope.read(METERS, Partition.day(day)), ids))
    progress, fitting = Progress(scope), scope.parameters(Fitting, day)
    evidence = Gathering(fleet, _FewMeters(scope, progress, fleet, day), day, fitting).evidence()
    return meter_day(evidence, progress.counter(f"fitted {{:,}} meters of {day}"))


class _FewMeters(MeterFiles):
    def __init__(self, scope: InputScope, progress: Progress, fleet: Fleet, day: date) -> None:
        super().__init__(scope, progress)
        self._fleet, self._day = fleet, day

    def batches(self, table: str, day: date) -> Iterator[pl.DataFrame]:
        outlined = self._outlined() if (table, day) == (METER_READINGS.name, self._day) else None
        yield self.rows_of(table, day, self._fleet.ids) if outlined is None else outlined

    def rows(self, table: str, day: date) -> pl.DataFrame:
        rows = super().rows(table, day)
        return rows.filter(pl.col("meter_id").is_in(self._fleet.ids.implode())) if table == METERS.name else rows

    def rows_of(self, table: str, day: date, ids: pl.Series) -> pl.DataFrame:
        return self._extract(table, day).rows_of(ids)

    def plain_before(self, day: date) -> None:
        """Nothing is kept, so nothing needs guiding."""

    def keep_outlines(self, day: date, outlines: pl.DataFrame) -> None:
        """Those of a few meters would take the place of everyone's."""

    def _outlined(self) -> pl.DataFrame | None:
        """The day's readings from its outlines, if those have them all."""
        fleet = self._fleet
        if (kept := self.outlines(self._day, fleet.ids)) is None:
            return None
        kept = kept.filter(pl.col("meter_id").is_in(fleet.ids.implode())).drop_nulls("readings")
        kept = kept.filter(kept["points"].to_numpy() == fleet.points[fleet.index(kept["meter_id"])])
        others = fleet.ids.filter(fleet.is_read & ~np.isin(np.arange(fleet.size), fleet.index(kept["meter_id"])))
        return None if self.has_values(METER_READINGS.name, self._day, others).any() else as_readings(kept)
