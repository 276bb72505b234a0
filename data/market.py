"""A market folder: its settings, its rulebook and its store."""

import logging
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from data.files import Archive
from data.partitions import Grain, Partition, days_between
from data.settings import Settings
from data.settings_file import SETTINGS_FILE, settings_text
from data.storage.locks import Leases
from rules.calendar import DayType
from rules.errors import DayclearError, Finding
from rules.periods import today
from rules.rulebook import Rulebook, in_words, load_rulebook

if TYPE_CHECKING:
    from data.storage.records import Record
    from data.storage.register import Register
    from data.storage.store import Delivery, Store

HOME_FOLDER = ".dayclear"
RECHECKS_FOLDER = "rechecks"
YEARS_AHEAD = 3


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
    borrowed_archive: Archive | None = None
    """In a replay of kept files: the archive that they are from."""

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
        from data.storage.register import Register

        store = open_store(self.home, self.settings)
        if self.beneath:
            return Overlay(store, self.beneath)
        if (register := Register(self.home, store)).has_issued():
            register.reconcile()
        return store

    @property
    def register(self) -> "Register":
        from data.storage.register import Register

        return Register(self.home, self.store)

    def commit(self, delivery: "Delivery") -> "Record":
        """Store a step's results; what it issued is entered in the register too."""
        record = self.store.commit(delivery)
        if any(table.append_only for table in delivery.tables):
            self.register.reconcile()
        return record

    @property
    def runs(self) -> Leases:
        """Held by each run and backup, which may rely on kept files that no stored result names yet."""
        return Leases(self.home / "runs")

    @property
    def archive(self) -> Archive:
        return self.borrowed_archive or Archive(self.home / "inputs")

    @property
    def horizon(self) -> date:
        """The last day that a command takes. A later one is a slip, and would be planned day by day."""
        return date(min(max(today(), self.settings.first_day).year + YEARS_AHEAD, date.max.year - 1), 12, 31)

    def span(self, first: Partition, last: Partition | None = None) -> list[Partition]:
        """The days or months from one to another, which are refused at once if the market cannot have them."""
        last = last or first
        if first.grain != last.grain or last < first:
            raise DayclearError(f"{first} to {last} is not a range; give two days or two months, the earlier one first")
        if not self.covers(first):
            raise DayclearError(f"{first} is before first_day in {SETTINGS_FILE}, {self.settings.first_day}")
        if last.first > self.horizon:
            folders = self.folders(last.grain)
            latest = f"; its last folder is {folders[-1].folder}" if folders else ""
            raise DayclearError(f"{last} is too far ahead: this market's days end by {self.horizon}{latest}")
        partitions = [first]
        while partitions[-1] < last:
            partitions.append(partitions[-1].next)
        return partitions

    def has_folder(self, partition: Partition) -> bool:
        return (self.root / partition.folder).is_dir()

    def folders(self, grain: Grain) -> list[Partition]:
        """The days or months up to the horizon that have a folder, in order."""
        found = []
        for path in (self.root / f"{grain}s").glob("*/"):
            try:
                found.append(Partition.parse(path.name))
            except ValueError:
                continue
        horizon = self.horizon
        return sorted(partition for partition in found if partition.grain == grain and partition.first <= horizon)


@cache
def _warn_once(repair: Finding) -> None:
    if repair.severity == "warning":
        logging.getLogger("dayclear").warning("%s", repair)


def _read_settings(path: Path) -> Settings:
    if not path.is_file():
        raise DayclearError(f"{path.parent} has no {SETTINGS_FILE}; name a market folder, or make one: `dayclear init`")
    try:
        text, repairs = settings_text(path)
        for repair in repairs:
            _warn_once(repair)
        return Settings(**tomllib.loads(text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise DayclearError(f"{SETTINGS_FILE} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise DayclearError(f"{SETTINGS_FILE}: {in_words(error)}") from None
