"""Leaves the statements as workbooks, with copies in the market's folder `statements`."""

from pathlib import Path

import polars as pl

from assets.framework.graph import Task
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.statements.daily import DailyStatements
from data.statements.monthly import MonthlyStatements
from data.statements.workbook import statements_folder
from data.tables.ledgers import DAILY_LEDGER
from data.tables.spot import SETTLEMENT_HOURS
from data.tables.statements import DAILY_STATEMENTS, MONTHLY_STATEMENTS

MOST_DAILY_WORKBOOKS = 100


@step(
    stage="settlement",
    writes=(DAILY_STATEMENTS,),
    clauses=("Chongqing 2024, 三(七)1",),
    reads=(DAILY_LEDGER, SETTLEMENT_HOURS),
    writes_files=True,
    when=lambda market: market.applies("spot_settlement"),
)
def daily_statements(scope: Scope, daily_totals: pl.DataFrame, participants: pl.DataFrame) -> Outcome:
    """Each participant's daily statement (日清分单) as a workbook. With more than 100 participants none is written
    here: `dayclear statement` writes those that are wanted. Every version is kept."""
    market, freshness = scope.unrecorded
    record = freshness.record(Task(freshness.graph.writer[DAILY_LEDGER], scope.partition))
    assert record is not None
    statements = DailyStatements(market, record, participants)
    if daily_totals["participant_id"].n_unique() > MOST_DAILY_WORKBOOKS:
        statements.withdraw_earlier()
        return Outcome({DAILY_STATEMENTS: DAILY_STATEMENTS.empty()}, figures={"workbooks": "on request"})
    for table in (DAILY_LEDGER, SETTLEMENT_HOURS):
        scope.result(table)  # So that a change in any hour makes the workbooks stale.
    statements.keep()
    files = _listed(scope, statements.folder, statements.files)
    return Outcome({DAILY_STATEMENTS: files}, figures={"folder": str(statements.folder)})


@step(
    stage="closing",
    writes=(MONTHLY_STATEMENTS,),
    clauses=("Chongqing 2024, 三(七)6",),
    reads=(DAILY_STATEMENTS,),
    writes_files=True,
)
def monthly_statements(scope: Scope, statement_versions: pl.DataFrame) -> Outcome:
    """Each participant's monthly statement (月结算单) as a workbook. Those of earlier versions stay beside them."""
    statements = MonthlyStatements(scope.unrecorded[0], scope.partition, statement_versions.height)
    statements.keep()
    folder = statements.outbox.folder
    scope.progress(f"version {statements.version} is in {folder}")
    files = _listed(scope, statements.shelf.folder, statements.files).with_columns(version=statements.version)
    return Outcome({MONTHLY_STATEMENTS: files}, figures={"folder": str(folder)})


def _listed(scope: Scope, folder: Path, files: dict[str, str]) -> pl.DataFrame:
    inside = folder.relative_to(statements_folder(scope.unrecorded[0]))
    rows = [(who, (inside / name).as_posix()) for who, name in files.items()]
    return pl.DataFrame(rows, {"participant_id": pl.String, "file": pl.String}, orient="row")
