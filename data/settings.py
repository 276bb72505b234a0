"""The contents of market.toml."""

from datetime import date
from typing import Any, Literal

from pydantic import Field

from data.import_rules import ImportRule
from data.operations import Operations
from data.reading.options import ReadingOptions
from rules.rulebook import Model


class Settings(Model):
    name: str
    issuer: str | None = None
    """Who issues the statements (出具单位); by default the market's name."""
    rulebook: str
    first_day: date
    prices: Literal["cleared", "published"] = "cleared"
    scope: Literal["market", "participant"] = "market"
    storage: Literal["duckdb", "parquet"] = "duckdb"
    language: Literal["zh", "zh-CN", "zh_CN", "en"] | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    reading: ReadingOptions = Field(default_factory=ReadingOptions)
    imports: tuple[ImportRule, ...] = ()
    operations: Operations = Field(default_factory=Operations)

    @property
    def fingerprint(self) -> str:
        """The settings that bear on every result. Parameters are tracked one by one, by the steps that read them."""
        relevant = {"rulebook", "first_day", "prices", "scope", "reading"}
        return self.model_dump_json(include=relevant, exclude_defaults=True)
