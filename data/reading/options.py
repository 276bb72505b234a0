"""The [reading] section of market.toml: what decides where a file is ambiguous."""

import codecs
from typing import Literal

from pydantic import Field, field_validator

from rules.rulebook import Model

IGNORE = "ignore"


class FileOptions(Model):
    """docs/files.md explains each setting."""

    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    period_labels: Literal["start", "end"] | None = None
    periods_per_day: Literal[24, 48, 96, 288] | None = None
    midnight: Literal["start", "end"] | None = None
    ignore_sheets: tuple[str, ...] = ()
    headers: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    values: dict[str, str] = Field(default_factory=dict)

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            return name and b"\0\0\0\0".decode(name, "replace") and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is no known encoding; try gb18030, big5 or cp1252") from None


class ReadingOptions(FileOptions):
    """Settings for every table, and under [reading.tables.NAME] for one."""

    tables: dict[str, FileOptions] = Field(default_factory=dict)

    @field_validator("tables")
    @classmethod
    def _name_input_tables(cls, tables: dict[str, FileOptions]) -> dict[str, FileOptions]:
        from data.catalog import input_tables
        from data.reading.spelling import did_you_mean

        for name in tables.keys() - input_tables().keys():
            raise ValueError(f"there is no input table {name}{did_you_mean(name, input_tables())}")
        return tables

    def of(self, table: str) -> FileOptions:
        """The settings in force for a table: its own replace the general ones, and its mappings add to them."""
        merged = self.model_dump(exclude={"tables"})
        for name, value in self.tables.get(table, FileOptions()).model_dump(exclude_defaults=True).items():
            merged[name] = merged[name] | value if isinstance(value, dict) else value
        return FileOptions(**merged)
