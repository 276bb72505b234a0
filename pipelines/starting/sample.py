"""Writes and runs a sample market."""

import logging
from pathlib import Path

from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.sample.writing import write_sample
from pipelines.running.runner import bring_up_to_date
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
# Names the sample that a folder holds, so that a second `demo` reuses it and never writes over anything else.
_MARKER = ".dayclear/sample"


def prepare_sample(
    folder: Path, rulebook: str, first: Partition | None, last: Partition | None, independent_days: bool
) -> tuple[Market, list[Partition]]:
    marker, request = folder / _MARKER, f"{rulebook} {first} {last} {independent_days}"
    if marker.exists() and (folder / SETTINGS_FILE).exists():
        written, *keys = marker.read_text().splitlines()
        if written == request:
            log.info("%s already holds this sample; its files are left as they are", folder)
            return Market.open(folder), [Partition.parse(key) for key in keys]
    refuse_unless_empty(folder)
    log.info("writing a synthetic market to %s", folder)
    partitions = write_sample(
        folder, rulebook, first.first if first else None, last.last if last else None, independent_days
    )
    marker.parent.mkdir(exist_ok=True)
    marker.write_text("\n".join([request, *map(str, partitions)]))
    return Market.open(folder), partitions


def refuse_unless_empty(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise DayclearError(f"{folder} is not empty; name a new folder: dayclear demo DIR")


def run_sample(market: Market, partitions: list[Partition], jobs: int | None) -> None:
    report = bring_up_to_date(market, partitions, jobs=jobs)
    if not report.succeeded:
        raise DayclearError(report.problems())
