"""The meters that are registered on a day, as arrays. Elsewhere a meter is its position in them."""

import numpy as np
import polars as pl

from rules.errors import Finding, findings_at, refuse
from rules.metering.arrays import MISSING, Flags, Ints, whole

RESOLUTIONS = (24, 48, 96, 288)
NONE = -1

_IS_SUB = pl.col("parent_meter_id").is_not_null()
_SHARES = pl.sum_horizontal(pl.col("fixed_kwh_per_month", "ratio").is_not_null())
_FAULTS = (
    (
        ~pl.col("points_per_day").is_in(RESOLUTIONS),
        "points_per_day",
        "meter {meter_id} has {points_per_day} points a day; give 24, 48, 96 or 288",
    ),
    (pl.col("multiplier") <= 0, "multiplier", "meter {meter_id} needs a multiplier above 0; blank means 1"),
    (pl.col("max_kw") <= 0, "max_kw", "meter {meter_id} needs a max_kw above 0; blank means no limit"),
    (pl.col("rollover") <= 0, "rollover", "meter {meter_id} needs a rollover above 0; blank means that it never wraps"),
    (_IS_SUB & (_SHARES > 1), "ratio", "sub-meter {meter_id} has both fixed_kwh_per_month and ratio; keep one of them"),
    (
        ~_IS_SUB & (_SHARES > 0),
        "parent_meter_id",
        "meter {meter_id} has a fixed amount or a ratio; name the parent that it takes it from",
    ),
)


class Fleet:
    """In the order of their ids, so that no result depends on the registry's row order."""

    def __init__(self, meters: pl.DataFrame) -> None:
        self.rows = rows = meters if meters["meter_id"].is_sorted() else meters.sort("meter_id")
        self.ids = rows["meter_id"].rechunk()
        self.size = rows.height
        self.points: Ints = rows["points_per_day"].cast(pl.Int64).to_numpy()
        self.multiplier = whole(rows["multiplier"])
        self.max_kw = whole(rows["max_kw"], blank=0)
        self.rollover = whole(rows["rollover"], blank=0)
        self.fixed = whole(rows["fixed_kwh_per_month"], blank=MISSING)
        self.parent = self.index(rows["parent_meter_id"])
        self.depth = self._depths()
        refuse(self._faults())
        self.is_read: Flags = rows.select(_SHARES == 0).to_series().to_numpy()
        """Whether it has values of its own, and takes no fixed amount or ratio."""
        self.top = self._first_above(self.parent == NONE)
        """The meter at the top of each one's parents, or itself."""
        self.read_from = self._first_above(self.is_read)
        """The meter whose values each one's energy is from."""
        self.is_reverse: Flags = (rows["direction"] == "reverse").to_numpy()[self.top]

    def index(self, ids: pl.Series) -> Ints:
        """Each id's position, or `NONE`."""
        if not self.size or ids.null_count() == len(ids):
            return np.full(len(ids), NONE)
        ids = ids.cast(pl.String)
        nearest = self.ids.search_sorted(ids).clip(upper_bound=self.size - 1)
        return np.where((self.ids.gather(nearest) == ids).fill_null(False), nearest.cast(pl.Int64), NONE)

    def name(self, meter: int) -> str:
        return str(self.ids[int(meter)])

    def _first_above(self, stops: Flags) -> Ints:
        meters = np.arange(self.size)
        for _ in range(self.depth.max(initial=0)):
            meters = np.where(stops[meters], meters, self.parent[meters])
        return meters

    def _depths(self) -> Ints:
        """How many parents each meter has above it; `NONE` if they go round in a circle."""
        depth = np.where(self.parent == NONE, 0, NONE)
        waiting = np.flatnonzero(depth == NONE)
        while (placed := depth[self.parent[waiting]] != NONE).any():
            depth[waiting[placed]] = depth[self.parent[waiting[placed]]] + 1
            waiting = waiting[~placed]
        return depth

    def _faults(self) -> list[Finding]:
        circle = "the parents of meter {meter_id} go round in a circle; one of them must be a meter without a parent"
        found = findings_at(self.rows.filter(self.depth == NONE), "meters", "parent_meter_id", circle)
        for wrong, column, message in _FAULTS:
            found += findings_at(self.rows.filter(wrong), "meters", column, message)
        is_reverse = (self.rows["direction"] == "reverse").to_numpy()
        against = self.rows.filter(is_reverse & (self.parent != NONE) & ~is_reverse[self.parent])
        found += findings_at(against, "meters", "direction", "sub-meter {meter_id} must have its parent's direction")
        of_units = self.rows.drop_nulls("unit_id").filter(pl.col("participant_id").n_unique().over("unit_id") > 1)
        shared = "the meters of unit {unit_id} belong to different participants; give each the unit's owner"
        return found + findings_at(of_units, "meters", "participant_id", shared)


def with_relatives(meters: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    """The registry's rows of these meters, and of all that are joined to them as parents or sub-meters."""
    links = meters.filter(_IS_SUB).select("meter_id", "parent_meter_id")
    while True:
        near = links.filter(pl.any_horizontal(pl.all().is_in(ids.implode())))
        wider = pl.concat([ids, *near]).unique()
        if len(wider) == ids.n_unique():
            return meters.filter(pl.col("meter_id").is_in(ids.implode()))
        ids = wider
