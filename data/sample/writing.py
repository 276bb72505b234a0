"""Writes a rulebook's sample: one spot market serves Chongqing and Fujian, and Jibei has a month of its own."""

from datetime import date, timedelta
from itertools import cycle
from pathlib import Path

from data.partitions import Partition, days_between
from data.sample import buyers, system
from data.sample.contracts import write_contracts
from data.sample.dispatch import likely_output
from data.sample.files import write_csv, write_settings
from data.sample.filings import write_day_ahead, write_real_time, write_states
from data.sample.jibei import write_jibei
from data.sample.meters import write_meters
from data.sample.orders import write_chongqing_orders
from data.sample.weather import make_day
from rules.bands import Bands
from rules.errors import DayclearError
from rules.rulebook import load_rulebook

DEFAULT_RULEBOOK = "chongqing-2024"
MOST_DAYS = 31
_DEFAULT_DAYS = 3
# The last days of a month, so that the demo's month can be closed at once.
_FIRST_DAYS = {"chongqing-2024": date(2024, 11, 28), "fujian-2026": date(2026, 3, 29)}


def default_folder(rulebook: str = DEFAULT_RULEBOOK) -> Path:
    return Path("dayclear-demo" if rulebook == DEFAULT_RULEBOOK else f"dayclear-demo-{rulebook}")


def write_sample(
    folder: Path,
    rulebook: str = DEFAULT_RULEBOOK,
    first: date | None = None,
    last: date | None = None,
    independent_days: bool = False,
) -> list[Partition]:
    """Returns its days or month. With `independent_days` each day has its own unit states, and can run in parallel."""
    rules = load_rulebook(rulebook)
    if not rules.applies("day_ahead"):
        if first or last:
            raise DayclearError(f"the sample of {rulebook} is one fixed month; leave out --date and --to")
        return [write_jibei(folder)]
    first = first or _FIRST_DAYS.get(rulebook, _FIRST_DAYS[DEFAULT_RULEBOOK])
    partitions = days_between(first, last or first + timedelta(_DEFAULT_DAYS - 1))
    if not 1 <= len(partitions) <= MOST_DAYS:
        raise DayclearError(f"a sample has 1 to {MOST_DAYS} days, but {first} to {last} has {len(partitions)}")
    days = [make_day(partition.first, index) for index, partition in enumerate(partitions)]
    coal = [likely_output(day) for day in days]
    openings = [{unit: float(mw[0]) for unit, mw in output.items()} for output in coal]
    bands = rules.read(Bands, first)
    nodal = rules.applies("nodal_settlement")
    offering = ["WF1"] if nodal else []

    _write_participants(folder)
    system.write_system(folder, openings[0], offering)
    if nodal:
        system.write_security_limits(folder)
    if rules.applies("retail"):
        _write_packages(folder)
    if rules.applies("forward_trading"):
        write_chongqing_orders(folder, partitions[min(1, len(partitions) - 1)].first)
    write_contracts(folder, first, partitions[-1].last, bands)
    write_meters(folder, days, coal, bands)
    for partition, day, opening in zip(partitions, days, openings, strict=True):
        write_day_ahead(folder / partition.folder, day, offering)
        if rules.applies("real_time"):
            write_real_time(folder / partition.folder, day)
        if independent_days:
            write_states(folder / partition.folder, opening)
    # Last, so that a folder with a market.toml is a whole sample.
    write_settings(folder, "Sample market", rulebook, first)
    return partitions


def _write_participants(folder: Path) -> None:
    retailer_of = {user.id: user.retailer for user in buyers.USERS}
    rows = [
        *((owner, name, "generator", None) for owner, name in system.GENERATORS.items()),
        (*system.STORAGE_OWNER, "storage", None),
        *((retailer, name, "retailer", None) for retailer, name in buyers.RETAILERS.items()),
        *((user.id, user.name, user.kind, user.retailer) for user in buyers.USERS),
        *((tenant, name, "retail_user", retailer_of[host]) for tenant, name, host, *_ in buyers.TENANTS),
    ]
    write_csv(folder, "registry/participants", "participant_id name kind retailer_id", rows)


def _write_packages(folder: Path) -> None:
    """The three kinds in turn."""
    terms = cycle(
        [("fixed_fee", None, 4, None), ("fixed_price", 425, None, None), ("market_linked", None, 3, "annual_average")]
    )
    users = [user.id for user in buyers.USERS if user.retailer] + [tenant for tenant, *_ in buyers.TENANTS]
    rows = [(user, *next(terms)) for user in users]
    write_csv(folder, "registry/retail_packages", "participant_id package price fee linked_to", rows)
