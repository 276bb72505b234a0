"""A new market's folder and settings."""

import json
from datetime import date
from pathlib import Path

from data.market import SETTINGS_FILE, Market
from rules.errors import DayclearError

_SETTINGS = """\
name = {name}
issuer = {issuer}  # 出具单位: who issues the statements
rulebook = "{rulebook}"
first_day = {first_day}
prices = "{prices}"  # "cleared" here, or "published" by the market operator
scope = "{scope}"  # the whole "market", or one "participant" with its own data

# Values that replace the rulebook's; `dayclear parameters` lists the names.
# Write `name = value`, or from a date on: `name = [{{ from = {first_day}, value = ... }}]`.
[parameters]
"""


def create_market(folder: Path, rulebook: str, first_day: date, prices: str, scope: str, issuer: str | None) -> Market:
    if (folder / SETTINGS_FILE).exists():
        raise DayclearError(f"{folder} already holds a market; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    name = folder.resolve().name
    texts = {key: json.dumps(text, ensure_ascii=False) for key, text in (("name", name), ("issuer", issuer or name))}
    settings = _SETTINGS.format(**texts, rulebook=rulebook, first_day=first_day, prices=prices, scope=scope)
    (folder / SETTINGS_FILE).write_text(settings, encoding="utf-8")
    return Market.open(folder)
