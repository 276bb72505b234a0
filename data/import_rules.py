"""The [[imports]] entries of market.toml: what the user has said of files that do not say it themselves."""

import re
from collections.abc import Sequence
from typing import Literal

from pydantic import field_validator

from data.catalog import input_tables
from data.reading.moments import without_dates
from data.reading.options import IGNORE
from data.reading.spelling import did_you_mean
from rules.rulebook import Model


class ImportRule(Model):
    file: str
    """A file's name or its path in the folder, perhaps with #SHEET; * stands for any text."""
    table: str | None = None
    id: str | None = None
    market: Literal["da", "rt"] | None = None

    @field_validator("table")
    @classmethod
    def _is_an_input_table(cls, name: str | None) -> str | None:
        if name not in (None, IGNORE, *input_tables()):
            raise ValueError(f"there is no input table {name}{did_you_mean(name or '', input_tables())}")
        return name


def remembered(rules: Sequence[ImportRule], name: str, sheet: str | None = None) -> ImportRule:
    """All that the entries for a file, or for one of its sheets, say. A later entry overrules an earlier one."""
    files = {name, name.rpartition("/")[2]}
    names = files | {f"{file}#{sheet}" for file in files if sheet}
    said: dict[str, str] = {}
    for rule in rules:
        pattern = ".*".join(map(re.escape, rule.file.split("*")))
        if any(re.fullmatch(pattern, each, re.IGNORECASE) for each in names):
            said |= rule.model_dump(exclude_none=True)
    return ImportRule.model_validate(said | {"file": name})


def pattern_for(name: str) -> str:
    """One that next month's export fits too, unless the name is nothing but its date."""
    pattern = without_dates(name, "*")
    return name if re.fullmatch(r"[\W_]*(\.\w+)?", pattern) else pattern
