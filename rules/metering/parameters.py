"""The rulebook's values for metering."""

from pydantic import Field

from rules.rulebook import Parameters


class Fitting(Parameters):
    """Chongqing 2024, 三(七)8(4) and (5)."""

    failed_collection_points: int = Field(ge=1)
    gap_search_days: int = Field(ge=3, le=366)
    profile_from_points: int | None = Field(default=None, ge=1)
    profile_days: int = Field(ge=1, le=31)
