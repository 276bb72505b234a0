"""Implausible values, and the user's word that some of them are true."""

from dataclasses import replace

from data.declaration import SOURCE_FILE, SOURCE_ROW, VALID_TO, Column, InputTable, ResultTable

FINDING_ID = Column("finding_id", "text", "The finding. It changes with the value, and not with its row", ("疑点编号",))
_SUBJECT = Column("subject", "text", "Which value it is", ("对象",))
_VALUE = Column("value", "text", "The value, with its unit", ("数值",))
_REASON = Column("reason", "text", "Why the value is true", ("确认理由", "理由"))

ACCEPTANCES = InputTable(
    name="acceptances",
    zh="疑点确认",
    place="registry",
    optional=True,
    meaning="Implausible values that are true, as `dayclear accept` writes them. Only the id decides which is meant.",
    key=("finding_id", "accepted_from"),
    span=("accepted_from", VALID_TO.name),
    columns=(
        FINDING_ID,
        Column("accepted_from", "date", "A day of the first month for which it is accepted", ("确认起始日期",)),
        _REASON,
        _SUBJECT.but(optional=True),
        _VALUE.but(optional=True),
    ),
)

DAILY_IMPLAUSIBLE_VALUES = ResultTable(
    name="daily_implausible_values",
    zh="日疑点数据",
    meaning="The day's values that are probably slips, accepted or not.",
    key=("finding_id",),
    columns=(
        FINDING_ID,
        Column("input_table", "text", "The input table; `meters` and `awards` stand for any of their tables"),
        SOURCE_FILE,
        SOURCE_ROW,
        Column("input_column", "text", "The column"),
        _SUBJECT,
        _VALUE,
        Column("doubt", "text", "What it was held against, and the likely slip"),
    ),
)

IMPLAUSIBLE_VALUES = replace(
    DAILY_IMPLAUSIBLE_VALUES,
    name="implausible_values",
    zh="月疑点数据",
    grain="month",
    meaning="The values of the month and of its days that are probably slips, accepted or not.",
)

ACCEPTED_VALUES = ResultTable(
    name="accepted_values",
    zh="已确认疑点数据",
    grain="month",
    meaning="The month's implausible values with the reason for each. It is written only when all are accepted.",
    key=("finding_id",),
    columns=(FINDING_ID, _SUBJECT, _VALUE, _REASON),
)
