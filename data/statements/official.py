"""Reads the statement that the exchange issued, to reconcile against."""

import logging
from functools import cache, partial
from pathlib import Path

import polars as pl

from data.declaration import DATE, MONTH, Column, InputTable
from data.files import SourceFile
from data.inputs import known_ids, registry_of
from data.market import Market
from data.partitions import Partition
from data.reading.context import Context
from data.reading.file_rows import Batch, file_batches
from data.reading.layout.surroundings import FILE_NAME
from data.reading.moments import months_named
from data.reading.repeats import without_repeats
from data.reading.tables import sound_rows
from data.statements.items import all_items
from data.statements.official_lines import TOTAL, line_of, month_of
from data.tables.columns import HOUR, MWH, PARTICIPANT_ID, YUAN
from data.tables.ledgers import ITEM
from rules.errors import DayclearError, Finding, findings_at, refuse
from rules.settlement.reconciliation import CORRECTION, correction_label
from rules.settlement.sheets import whole_sum

log = logging.getLogger("dayclear")
_NAME = "official_statement"
_CORRECTED_MONTH = Column(
    "corrected_month",
    "text",
    "The month that a correction is for",
    ("更正月份", "追退补月份", "退补月份"),
    optional=True,
)


def _declaration(item: Column) -> InputTable:
    return InputTable(
        name=_NAME,
        zh="交易中心结算单",
        place="registry",
        known_as=("结算单", "账单", "结算依据", "statement"),
        meaning="The exchange's amounts, each for a day, an hour of a day, or a month.",
        key=("date", "month", "participant_id", "item", "hour"),
        columns=(
            DATE.but(optional=True, zh=("运行日", "结算日期", *DATE.zh)),
            MONTH.but(optional=True, zh=("结算月份", *MONTH.zh)),
            PARTICIPANT_ID.but(optional=True),
            item,
            HOUR.but(optional=True, zh=(*HOUR.zh, "时段")),
            MWH.but(optional=True),
            YUAN,
            _CORRECTED_MONTH,
        ),
    )


OFFICIAL_STATEMENT = _declaration(ITEM)


def read_official(market: Market, path: Path, participant_id: str | None, period: str | None) -> pl.DataFrame:
    """Its rows with `period`, the day or month. The arguments stand in for what the file does not say."""
    if not path.is_file():
        raise DayclearError(f"{path} is not a file")
    table, rows = _read(market, SourceFile.at(path, path.name), participant_id, period)
    parts = pl.col("month").str.extract_groups(r"^(\d{4})[-/.年]?(0?[1-9]|1[0-2])月?$")
    month = parts.struct[0] + "-" + parts.struct[1].str.zfill(2)
    rows = rows.with_columns(
        pl.col("participant_id").fill_null(pl.lit(participant_id, pl.String)),
        period=pl.coalesce(pl.col("date").cast(pl.String), month, pl.lit(period, pl.String)),
    )
    hour, item_keys = pl.col("hour"), ["period", "participant_id", "item"]
    faults = [
        (pl.col("month").is_not_null() & month.is_null(), "month", "{month} is not a month like 2024-11"),
        (
            pl.col("period").is_null() & pl.col("month").is_null(),
            "date",
            "give its date or month, or --date or --month",
        ),
        (pl.col("participant_id").is_null(), "participant_id", "name the participant, or give --participant"),
        (hour.is_not_null() & (pl.col("period").str.len_chars() < len("2024-11-05")), "hour", "an hour needs a date"),
        (hour.is_null() & hour.is_not_null().any().over(item_keys), "hour", "{item} is also given by hour; keep one"),
    ]
    refuse(
        each for fault, column, fix in faults for each in findings_at(rows.filter(fault).head(5), _NAME, column, fix)
    )
    if rows.is_empty():
        raise DayclearError(f"{path} has no amounts")
    is_item = pl.col("item").is_in(list(all_items())) & pl.col(_CORRECTED_MONTH.name).is_null()
    findings: list[Finding] = []
    # One month can be written in two ways, or left to --month.
    dated = rows.filter(is_item).with_columns(date=None, month="period")
    lines = without_repeats(dated, table, findings)
    _report(findings)
    columns = [*item_keys, "hour", "mwh", "yuan", "source_file", "source_row"]
    return pl.concat(
        [lines.select(columns), _corrections(rows.filter(~is_item)).select(columns)], how="vertical_relaxed"
    )


def _read(
    market: Market, file: SourceFile, participant_id: str | None, period: str | None
) -> tuple[InputTable, pl.DataFrame]:
    """Corrections and totals are spelt too freely to list, so a first reading finds this file's spellings."""
    options, registry = market.settings.reading.of(_NAME), cache(registry_of(partial(known_ids, market), None))
    context = Context(registry, Partition.parse(period) if period else None, is_export=True)
    texts = {
        text for batch in file_batches(OFFICIAL_STATEMENT, file, options, context, []) for text in batch.rows["item"]
    }
    choices: dict[str, tuple[str, ...]] = {item.name: (item.zh, item.en) for item in all_items().values()}
    for text in sorted(filter(None, texts)):
        if line := line_of(text):
            choices[line] = (*choices.get(line, ()), text)
    table, findings = _declaration(ITEM.but(choices={CORRECTION: ("追退补",)} | choices)), list[Finding]()
    parts = [
        _as_titled(batch, participant_id, period).select(*table.schema)
        for batch in file_batches(table, file, options, context, findings)
    ]
    _report(findings)
    return table, pl.concat([table.empty(), *parts]).filter(pl.col("item") != TOTAL)


def _as_titled(batch: Batch, participant_id: str | None, period: str | None) -> pl.DataFrame:
    """Its rows with the day or month of its title or name, which must be that of the arguments."""
    rows, named = sound_rows(batch.rows), batch.layout.constants.get(PARTICIPANT_ID.name)
    if named and participant_id not in (None, named.value):
        batch.report.error(f"{named.clue} says that this is the statement of {named.value}, not of {participant_id}")
    if {DATE.name, MONTH.name} & batch.layout.given:
        return rows
    for clue in batch.around.clues:
        days = batch.dates_in([clue])
        months = {day.replace(day=1) for day in days} or set(months_named(clue.about))
        if len(months) != 1:
            continue
        titled = Partition.day(days[0]) if len(days) == 1 else Partition.month(months.pop())
        if period is None:
            batch.report.add(
                "warning" if clue.place == FILE_NAME else "info",
                f"the amounts were taken as those of {titled}, by {clue}",
            )
            column = pl.lit(titled.first).alias(DATE.name) if len(days) == 1 else pl.lit(titled.key).alias(MONTH.name)
            return rows.with_columns(column)
        if not period.startswith(titled.key):
            batch.report.add("warning", f"{clue} says {titled}, but the amounts were taken as those of {period}")
        break
    return rows


def _corrections(rows: pl.DataFrame) -> pl.DataFrame:
    """Those of one item and month are added up, even if they are alike: each is a booking of its own."""
    named = pl.col("item").str.split(" ")
    item = pl.when(named.list.first() == CORRECTION).then(named.list.get(1, null_on_oob=True)).otherwise("item")
    rows = rows.with_columns(
        item=item.replace("", None),
        stated=pl.coalesce(_CORRECTED_MONTH.name, named.list.get(2, null_on_oob=True).replace("", None)),
    )
    months = [text and month_of(text, period) for text, period in rows.select("stated", "period").iter_rows()]
    rows = rows.with_columns(corrected=pl.Series(months, dtype=pl.String))
    unread = rows.filter(pl.col("stated").is_not_null(), pl.col("corrected").is_null())
    refuse(findings_at(unread, _NAME, _CORRECTED_MONTH.name, "{stated} is not a month like 2024-10"))
    lines = rows.group_by("period", "participant_id", item=correction_label(pl.col("item"), pl.col("corrected")))
    sums = lines.agg(whole_sum("mwh"), pl.col("yuan").sum(), pl.col("source_file", "source_row").min())
    return sums.with_columns(hour=None)


def _report(findings: list[Finding]) -> None:
    """A warning may be a total that disagrees with its lines, which a reader of the differences must know."""
    refuse(findings)
    for finding in findings:
        if finding.severity == "warning":
            log.warning("%s", finding)
