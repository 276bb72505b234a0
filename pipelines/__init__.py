"""Definitions, jobs, schedules, sensors and the command line."""

from pathlib import Path

import assets
import data
import rules

for _package in (assets, data, rules):
    if Path(_package.__file__ or "").resolve().parent.parent != Path(__file__).resolve().parent.parent:
        raise ImportError(
            f"{_package.__file__} hides dayclear's own package `{_package.__name__}`; "
            "rename it, or write `from dayclear import open_market`, which works beside it"
        )
