"""A market folder: its settings, its rulebook and its store."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from data.files import Archive
from data.partitions import Grain, Partition, days_between
from data.settings import Settings
from rules.calendar import DayType
from rules.errors import DayclearError
from rules.rulebook import Rulebook, in_words, load_rulebook

if TYPE_CHECKING:
    from data.storage.store import Store

SETTINGS_FILE = "market.toml"
HOME_FOLDER = ".dayclear"


@dataclass(frozen=True)
class MarketTerms:
    """What a step may know of its market unrecorded: no file, result or parameter can be reached from here."""

    settings: Settings

    def applies(self, rule: str) -> bool:
        return load_rulebook(self.settings.rulebook).applies(rule)

    @property
    def clears(self) -> bool:
        """Whether prices come from clearing here, rather than as published."""
        return self.applies("day_ahead") and self.settings.prices == "cleared"

    def covers(self, partition: Partition) -> bool:
        return partition.last >= self.settings.first_day

    def days_of(self, partition: Partition) -> list[Partition]:
        """The partition's days from the market's first day on."""
        return days_between(max(partition.first, self.settings.first_day), partition.last)


@dataclass(frozen=True)
class Market(MarketTerms):
    root: Path
    """The user's files."""
    home: Path
    """Everything that the product writes for itself."""
    rulebook: Rulebook
    """With the market's overrides applied."""
    beneath: "Store | None" = None
    """In a scratch market: where results come from until they are computed again."""
    holidays: Mapping[date, DayType | None] = field(default_factory=dict)
    """In a replay: what the holiday library said then, in place of what it says now."""

    @classmethod
    def open(cls, folder: Path | str) -> "Market":
        root = Path(folder).resolve()
        settings = _read_settings(root / SETTINGS_FILE)
        try:
            rulebook = load_rulebook(settings.rulebook).with_overrides(settings.parameters)
        except DayclearError as error:
            raise DayclearError(f"{SETTINGS_FILE}: {error}") from None
        return cls(settings, root, root / HOME_FOLDER, rulebook)

    def scratch(self, home: Path, beneath: "Store", parameters: Mapping[str, Any] | None = None) -> "Market":
        """The same files, perhaps with other parameter values, and new results kept apart under `home`."""
        return replace(self, home=home, beneath=beneath, rulebook=self.rulebook.with_overrides(parameters or {}))

    @cached_property
    def store(self) -> "Store":
        from data.storage.opening import open_store
        from data.storage.overlay import Overlay

        store = open_store(self.home, self.settings)
        return Overlay(store, self.beneath) if self.beneath else store

    @property
    def archive(self) -> Archive:
        return Archive(self.home / "inputs")

    def folders(self, grain: Grain) -> list[Partition]:
        """The days or months that have a folder, in order."""
        found = []
        for path in (self.root / f"{grain}s").glob("*/"):
            try:
                found.append(Partition.parse(path.name))
            except ValueError:
                continue
        return sorted(partition for partition in found if partition.grain == grain)


def _read_settings(path: Path) -> Settings:
    if not path.is_file():
        raise DayclearError(f"{path.parent} has no {SETTINGS_FILE}; name a market folder, or make one: `dayclear init`")
    try:
        return Settings(**tomllib.loads(path.read_text(encoding="utf-8-sig"), parse_float=Decimal))
    except UnicodeDecodeError:
        raise DayclearError(f"{SETTINGS_FILE} is not UTF-8; save it again in that encoding") from None
    except tomllib.TOMLDecodeError as error:
        raise DayclearError(f"{SETTINGS_FILE} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise DayclearError(f"{SETTINGS_FILE}: {in_words(error)}") from None
