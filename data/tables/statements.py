"""Issued statements and their corrections. These tables only ever gain rows."""

from typing import Any

from data.declaration import Column, ResultTable
from data.tables.columns import MWH, PARTICIPANT_ID, YUAN
from data.tables.ledgers import ITEM, LEDGER_COLUMNS, LINE_MWH
from data.tables.metering import FITTED_MWH
from data.tables.meters import KWH, METER_ID
from data.tables.participants import PARTICIPANTS

VERSION = Column("version", "integer", "The statement's version, from 1", ("版本",), minimum=1)
BOOKED_MONTH = Column("booked_month", "text", "The open month in which the difference is booked", ("追退补月份",))
_FILE = Column("file", "text", "The file, inside the market folder")


def _issued(**declaration: Any) -> ResultTable:
    return ResultTable(grain="month", append_only=True, **declaration)


STATEMENT_VERSIONS = _issued(
    name="statement_versions",
    zh="结算单版本",
    meaning="Every version of the month's statements.",
    key=("version",),
    columns=(
        VERSION,
        Column("issued_at", "timestamp", "When it was issued, in UTC"),
        BOOKED_MONTH.but(optional=True),
        Column("market_name", "text", "The market's name on the statements"),
        Column("rulebook", "text", "The rulebook's name and the hash of its file"),
        Column("code_version", "text", "The release that issued it"),
        Column("parameters", "text", "JSON: the value of every parameter behind it"),
        Column("holidays", "text", "JSON: each day type that was taken from the holiday library", optional=True),
        Column("revisions", "text", "JSON: the revision of each step's rules; blank for all at 1", optional=True),
        Column("issuer", "text", "Who issued it; blank before statements said so", ("出具单位",), optional=True),
        Column("scope", "text", "`participant` if it was made from one participant's data", optional=True),
    ),
)

ISSUED_LEDGER = _issued(
    name="issued_ledger",
    zh="已发布的月结算明细",
    meaning="The month's ledger as each version issued it. Sum one version at a time.",
    key=("version", "participant_id", "item"),
    columns=(VERSION, *LEDGER_COLUMNS),
)

ISSUED_PARTICIPANTS = _issued(
    name="issued_participants",
    zh="结算单抬头",
    meaning="What else each issued statement says of its participant.",
    key=("version", "participant_id"),
    columns=(
        VERSION,
        PARTICIPANT_ID,
        PARTICIPANTS.column("name"),
        MWH.but(meaning="Its energy; a retailer's includes its retail users'", optional=True),
        FITTED_MWH.but(optional=True),
        Column("uncomputed", "text", "The items that were not computable, joined by commas", optional=True),
        Column("first_day", "date", "The first day that it covers", optional=True),
        Column("last_day", "date", "The last such day", optional=True),
        Column("days", "integer", "How many days it covers", optional=True),
    ),
)

METERED = "energy"
ISSUED_DETAILS = _issued(
    name="issued_details",
    zh="结算单明细",
    meaning="Each issued statement by day, by band and by contract. Sum one version and breakdown at a time.",
    key=("version", "participant_id", "breakdown", "part", "item"),
    columns=(
        VERSION,
        PARTICIPANT_ID,
        Column("breakdown", "text", "What it is split by", choices={"day": (), "band": (), "contract": ()}),
        Column("part", "text", "The day, band or contract"),
        ITEM.but(meaning=f"The ledger item, or `{METERED}` for the participant's own energy"),
        LINE_MWH,
        YUAN.but(optional=True),
        Column("counterparty", "text", "The name of a contract's other party; blank for a position", optional=True),
    ),
)

ISSUED_FAILED_METERS = _issued(
    name="issued_failed_meters",
    zh="结算单采集失败计量点",
    meaning="The meters whose collection failed in the month, as each version lists them. Those periods count as zero.",
    key=("version", "meter_id", "participant_id", "account_id"),
    columns=(
        VERSION,
        METER_ID,
        PARTICIPANT_ID,
        PARTICIPANT_ID.but(name="account_id", meaning="Who is settled for it: its retailer, or itself", zh=()),
        Column("first_day", "date", "The first day with a failed period"),
        Column("last_day", "date", "The last such day"),
        Column("days", "integer", "How many such days"),
        KWH.but(name="unallocated_kwh", meaning="The register's advance that no period got, where known", zh=()),
        Column("unknown_days", "integer", "The days on which that is not known, as when the meter was not read again"),
    ),
)

STATEMENT_INPUTS = _issued(
    name="statement_inputs",
    zh="结算单输入文件",
    meaning="Every input file behind each version. A copy of each is kept under its hash.",
    key=("version", "file"),
    columns=(VERSION, _FILE, Column("sha256", "text", "The hash of its bytes")),
)

STATEMENT_CHANGES = _issued(
    name="statement_changes",
    zh="更正原因",
    meaning="The inputs that differ between a version and the one before.",
    key=("version", "kind", "name"),
    columns=(
        VERSION,
        Column(
            "kind",
            "text",
            "What changed",
            choices={"file": (), "parameter": (), "holiday": (), "rule": (), "release": ()},
        ),
        Column("name", "text", "The file, parameter, day or corrected rule"),
        Column("previous", "text", "Its earlier hash or value; blank if it is new", optional=True),
        Column("corrected", "text", "Its hash or value now; blank if it is gone", optional=True),
    ),
)

_DIFFERENCE = (
    MWH.but(meaning="The difference in energy"),
    YUAN.but(meaning="The difference; positive is received by the participant"),
)

CORRECTIONS = _issued(
    name="corrections",
    zh="追退补",
    meaning="The difference between a version and the one before, under the month that was corrected.",
    key=("version", "participant_id", "item"),
    columns=(
        VERSION,
        PARTICIPANT_ID,
        ITEM,
        YUAN.but(name="previous_yuan", meaning="The amount in the version before", zh=("原金额",)),
        YUAN.but(name="corrected_yuan", meaning="The amount in this version", zh=("更正后金额",)),
        *_DIFFERENCE,
        BOOKED_MONTH,
    ),
)

CARRIED_CORRECTIONS = _issued(
    name="carried_corrections",
    zh="结转的追退补",
    meaning="The earlier months' corrections that this month's statements carry. They are in no ledger.",
    key=("corrected_month", "corrected_version", "participant_id", "item"),
    columns=(
        Column("corrected_month", "text", "The month that was corrected", ("更正月份",)),
        VERSION.but(name="corrected_version", meaning="The version that corrected it"),
        PARTICIPANT_ID,
        ITEM,
        *_DIFFERENCE,
    ),
)

ISSUED_TABLES = (
    *(STATEMENT_VERSIONS, ISSUED_LEDGER, ISSUED_PARTICIPANTS, ISSUED_FAILED_METERS),
    *(STATEMENT_INPUTS, STATEMENT_CHANGES, CORRECTIONS, CARRIED_CORRECTIONS, ISSUED_DETAILS),
)

MONTHLY_STATEMENTS = ResultTable(
    name="monthly_statements",
    zh="月结算单",
    meaning="Where the workbooks of the month's latest version are.",
    grain="month",
    key=("participant_id",),
    columns=(PARTICIPANT_ID, VERSION, _FILE.but(meaning="The workbook, inside .dayclear/statements")),
)

DAILY_STATEMENTS = ResultTable(
    name="daily_statements",
    zh="日清分单",
    meaning="Where the day's latest workbooks are, in a market small enough to have them written every day.",
    key=("participant_id",),
    columns=(PARTICIPANT_ID, _FILE.but(meaning="The workbook, inside .dayclear/statements")),
)
