"""Time-of-use bands (峰谷时段): which hours are sharp, peak, flat and valley in each season."""

from decimal import Decimal
from typing import Literal, Self, get_args

from pydantic import model_validator

from rules.periods import HOURS
from rules.rulebook import Model, Parameters

Band = Literal["sharp", "peak", "flat", "valley"]
BANDS: tuple[Band, ...] = get_args(Band)
ClockRanges = tuple[tuple[int, int], ...]


class Season(Model):
    """Each band's clock ranges: `[8, 11]` is 08:00–11:00, which is hours 9 to 11."""

    months: tuple[int, ...]
    sharp: ClockRanges = ()
    peak: ClockRanges = ()
    flat: ClockRanges = ()
    valley: ClockRanges = ()

    def hours(self, band: Band) -> list[int]:
        return sorted(hour for start, end in getattr(self, band) for hour in range(start + 1, end + 1))

    @model_validator(mode="after")
    def _covers_the_day(self) -> Self:
        if sorted(hour for band in BANDS for hour in self.hours(band)) != list(range(1, HOURS + 1)):
            raise ValueError("a season's bands must cover each of the 24 hours exactly once")
        return self


class Bands(Parameters):
    """Jibei 2024, 三(四)3; elsewhere the provincial time-of-use tariff."""

    time_bands: tuple[Season, ...]

    def season(self, month: int) -> Season:
        return next(season for season in self.time_bands if month in season.months)

    def by_hour(self, month: int) -> list[Band]:
        """The band of each of the 24 hours, in order."""
        band_of = {hour: band for band in BANDS for hour in self.season(month).hours(band)}
        return [band_of[hour] for hour in sorted(band_of)]

    @model_validator(mode="after")
    def _covers_the_year(self) -> Self:
        if sorted(month for season in self.time_bands for month in season.months) != list(range(1, 13)):
            raise ValueError("time_bands must cover each of the 12 months exactly once")
        return self


class BandRatios(Parameters):
    """Each band's price as a multiple of the flat price (峰谷浮动系数)."""

    band_price_ratios: dict[Band, Decimal]

    @model_validator(mode="after")
    def _covers_every_band(self) -> Self:
        if set(self.band_price_ratios) != set(BANDS):
            raise ValueError(f"band_price_ratios needs a ratio for each of {', '.join(BANDS)}")
        return self
