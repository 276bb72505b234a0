"""Reads the statement that the exchange issued, to reconcile against."""

from pathlib import Path

import polars as pl

from data.declaration import DATE, MONTH, InputTable
from data.files import SourceFile
from data.market import Market
from data.reading.tables import read_table
from data.statements.items import all_items
from data.tables.columns import HOUR, MWH, PARTICIPANT_ID, YUAN
from data.tables.ledgers import ITEM
from rules.errors import DayclearError, Finding, findings_at, refuse

_NAME = "official_statement"


def _declaration() -> InputTable:
    return InputTable(
        name=_NAME,
        zh="交易中心结算单",
        place="registry",
        meaning="The exchange's amounts, each for a day, an hour of a day, or a month.",
        key=("date", "month", "participant_id", "item", "hour"),
        columns=(
            DATE.but(optional=True, zh=("运行日", "结算日期", *DATE.zh)),
            MONTH.but(optional=True, zh=("结算月份", *MONTH.zh)),
            PARTICIPANT_ID.but(optional=True, refers=None),
            ITEM.but(choices={item.name: (item.zh, item.en) for item in all_items().values()}),
            HOUR.but(optional=True, zh=(*HOUR.zh, "时段")),
            MWH.but(optional=True),
            YUAN,
        ),
    )


def read_official(market: Market, path: Path, participant_id: str | None, period: str | None) -> pl.DataFrame:
    """Its rows with `period`, the day or month. The arguments stand in for what the file does not say."""
    if not path.is_file():
        raise DayclearError(f"{path} is not a file")
    findings: list[Finding] = []
    rows = read_table(_declaration(), [SourceFile.at(path, path.name)], None, market.settings.reading, findings)
    refuse(findings)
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
    return rows
