"""Issues a month's statements, and a new version with its differences whenever the ledger has changed."""

import json
from collections.abc import Iterable
from importlib.metadata import version as release_of

import polars as pl

from assets.framework.graph import Graph
from assets.framework.recorded import holidays_taken
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.mended_rules import mended_since, revisions_of
from assets.plausibility.accepting import acceptance_records
from assets.settlement.details import days_covered, month_details
from assets.settlement.failed_meters import failed_meters
from assets.settlement.lineage import kept_files, parameter_values, records_behind
from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.statements.items import issuer_of
from data.storage.records import Record, utc_now
from data.tables.ledgers import MONTHLY_LEDGER
from data.tables.plausibility import ACCEPTED_VALUES
from data.tables.statements import (
    CARRIED_CORRECTIONS,
    CORRECTIONS,
    ISSUED_DETAILS,
    ISSUED_FAILED_METERS,
    ISSUED_LEDGER,
    ISSUED_PARTICIPANTS,
    ISSUED_TABLES,
    STATEMENT_CHANGES,
    STATEMENT_INPUTS,
    STATEMENT_VERSIONS,
)
from rules.errors import WaitingError
from rules.settlement.accounts import among
from rules.settlement.corrections import CorrectionWindow, changed, differences, next_open_month
from rules.settlement.jibei.parties import OUTSIDE_PARTIES

Tables = dict[ResultTable, pl.DataFrame]


@step(
    stage="closing",
    writes=ISSUED_TABLES,
    clauses=("Chongqing 2024, 三(七)6", "Practice (Shandong, Anhui)"),
    reads=(ACCEPTED_VALUES,),
)
def statement_versions(
    scope: Scope,
    monthly_ledger: pl.DataFrame,
    uncomputed_items: pl.DataFrame,
    statement_energy: pl.DataFrame,
    participants: pl.DataFrame,
    window: CorrectionWindow,
) -> Outcome:
    """Issues the month's statements (月结算单), unless a day is provisional. If the ledger differs from the last
    version, a new one stands beside it and the difference (追退补) is booked in the next open month. Otherwise
    nothing is issued. An issued version never changes."""
    market = scope.unrecorded[0]
    market.register.refuse_losses()
    records = records_behind(Graph(market), MONTHLY_LEDGER, scope.partition)
    _refuse_provisional(scope.partition, records)
    records += acceptance_records(scope)
    stored = {table: scope.stored(table) for table in ISSUED_TABLES}
    latest = stored[STATEMENT_VERSIONS].height
    last = {table: rows.filter(version=latest) for table, rows in stored.items() if "version" in rows.columns}
    corrections = differences(last[ISSUED_LEDGER], monthly_ledger)
    uncomputed = uncomputed_items.group_by("participant_id").agg(uncomputed=pl.col("item").sort().str.join(","))
    marked = last[ISSUED_PARTICIPANTS].select(uncomputed.columns).drop_nulls()
    if latest and corrections.is_empty() and set(uncomputed.rows()) == set(marked.rows()):
        return Outcome(stored, figures={"version": latest, "issued now": "no"})

    carried = stored[CARRIED_CORRECTIONS] if latest else _booked_in(market, scope.partition)
    booked_month = next_open_month(scope.partition.key, _issued_months(market), window) if latest else None
    names = _names(market, participants, [monthly_ledger, last[ISSUED_LEDGER], carried, uncomputed, marked])
    headings = days_covered(scope, _headings(names, statement_energy, uncomputed), participants)
    new = _provenance(market, records, booked_month) | {
        ISSUED_LEDGER: monthly_ledger,
        ISSUED_PARTICIPANTS: headings,
        ISSUED_DETAILS: month_details(scope, monthly_ledger, participants).filter(among(headings)),
        ISSUED_FAILED_METERS: failed_meters(market, scope.partition, records, participants),
    }
    if latest:
        new[CORRECTIONS] = corrections.with_columns(booked_month=pl.lit(booked_month))
        new[STATEMENT_CHANGES] = _changes(last, new)
        scope.progress(
            f"{corrections.height:,} lines differ from version {latest}; {booked_month} is open to book them"
        )
    else:
        new[CARRIED_CORRECTIONS] = carried
    added = {table: _appended(stored[table], rows, scope.partition, latest + 1) for table, rows in new.items()}
    figures = {"version": latest + 1, "issued now": "yes", "corrected lines": corrections.height if latest else 0}
    return Outcome(stored | added, figures=figures)  # type: ignore[arg-type]


def _refuse_provisional(month: Partition, records: Iterable[Record]) -> None:
    reasons = {record.partition: record.provisional for record in records if record.provisional}
    days = {partition: reason for partition, reason in reasons.items() if partition.grain == "day"} or reasons
    if days:
        listed = [f"{partition}: {reason}" for partition, reason in sorted(days.items())]
        raise WaitingError("\n  ".join([f"{month} is not issued while these are provisional:", *listed]))


def _issued_months(market: Market) -> list[str]:
    return market.store.query("select distinct month from statement_versions")["month"].to_list()


def _booked_in(market: Market, month: Partition) -> pl.DataFrame:
    """The corrections booked in this month, and any whose own month was issued at the very moment of their booking."""
    sql = """
        select distinct month, version from corrections c
        where (booked_month = $1 or booked_month < $1 and booked_month in (select month from statement_versions))
            and not exists (from carried_corrections where corrected_month = c.month and corrected_version = c.version)
    """
    parts = [CORRECTIONS.empty()]
    for corrected, version in market.store.query(sql, [month.key]).iter_rows():
        parts.append(market.store.read(CORRECTIONS, Partition.parse(corrected))[0].filter(version=version))
    return pl.concat(parts).rename({"month": "corrected_month", "version": "corrected_version"})


def _names(market: Market, participants: pl.DataFrame, lines: list[pl.DataFrame]) -> dict[str, str]:
    """Of everyone with a line. One who has left the registry keeps the name of its last statement."""
    earlier = market.store.query("select participant_id, arg_max(name, month) from issued_participants group by all")
    registered = participants.sort("valid_from").select("participant_id", "name")
    known = OUTSIDE_PARTIES | dict(earlier.iter_rows()) | dict(registered.iter_rows())
    return {each: known.get(each, each) for rows in lines for each in rows["participant_id"].unique()}


def _headings(names: dict[str, str], energy: pl.DataFrame, uncomputed: pl.DataFrame) -> pl.DataFrame:
    rows = pl.DataFrame(list(names.items()), {"participant_id": pl.String, "name": pl.String}, orient="row")
    return rows.join(energy, on="participant_id", how="left").join(uncomputed, on="participant_id", how="left")


def _provenance(market: Market, records: list[Record], booked_month: str | None) -> Tables:
    issue = {
        "issued_at": utc_now(),
        "booked_month": booked_month,
        "market_name": market.settings.name,
        "issuer": issuer_of(market),
        "scope": market.settings.scope,
        "rulebook": f"{market.rulebook.name}@{market.rulebook.version}",
        "code_version": release_of("dayclear"),
        "parameters": json.dumps(parameter_values(records), ensure_ascii=False),
        "revisions": json.dumps({record.step: record.revision for record in records}, sort_keys=True),
        "holidays": json.dumps({str(day): kind for day, kind in sorted(holidays_taken(records).items())}),
    }
    files = pl.DataFrame(list(kept_files(market, records).items()), ["file", "sha256"], orient="row")
    return {STATEMENT_VERSIONS: pl.DataFrame([issue]), STATEMENT_INPUTS: files}


def _changes(last: Tables, new: Tables) -> pl.DataFrame:
    def inputs(tables: Tables) -> dict[str, dict[str, str]]:
        issue = tables[STATEMENT_VERSIONS].row(0, named=True)
        return {
            "file": dict(tables[STATEMENT_INPUTS].select("file", "sha256").iter_rows()),
            "parameter": json.loads(issue["parameters"]),
            "holiday": {day: kind or "unknown" for day, kind in json.loads(issue["holidays"] or "{}").items()},
            "release": {"dayclear": issue["code_version"], "rulebook": issue["rulebook"]},
        }

    before, after = inputs(last), inputs(new)
    # A day that only one version looked up is no change of the library's.
    before["holiday"], after["holiday"] = after["holiday"] | before["holiday"], before["holiday"] | after["holiday"]
    rows = [(kind, *change) for kind in before for change in changed(before[kind], after[kind])]
    steps, earlier = (revisions_of(tables[STATEMENT_VERSIONS].row(0, named=True)) for tables in (new, last))
    rules = dict.fromkeys(str(mend) for mend in mended_since(earlier) if mend.step in steps)
    rows += [("rule", rule, None, None) for rule in rules]
    return pl.DataFrame(rows, dict.fromkeys(["kind", "name", "previous", "corrected"], pl.String), orient="row")


def _appended(stored: pl.DataFrame, rows: pl.DataFrame, month: Partition, version: int) -> pl.DataFrame:
    labelled = rows.with_columns(month=pl.lit(month.key), version=pl.lit(version))
    return pl.concat([stored, labelled.select(stored.columns).cast(stored.schema)])
