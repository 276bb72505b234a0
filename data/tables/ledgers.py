"""Ledgers, the workings behind them, and the monthly inputs that any rulebook may use."""

from dataclasses import dataclass

from data.declaration import Column, InputTable, ResultTable
from data.tables.columns import BAND, BAND_NAMES, HOUR, MWH, PARTICIPANT_ID, PRICE, YUAN
from data.tables.metering import FITTED_MWH

ITEM = Column("item", "text", "The ledger item", ("结算科目", "科目", "费用项目"))
LINE_MWH = MWH.but(meaning="The energy behind the amount: sold if positive, or a share's weight", optional=True)
WORKINGS = Column("workings", "text", "The sheet and term that give the amount, as `sheet.term`")
LACKS = Column("lacks", "text", "What must be supplied before the amount can be computed", optional=True)
LEDGER_COLUMNS = (PARTICIPANT_ID, ITEM, LINE_MWH, YUAN)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LinesTable(ResultTable):
    """A step's lines for the month. Every such table that a market computes goes into `monthly_ledger`."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class WorkingsTable(ResultTable):
    """The sheets behind a step's lines, which `explain` reads."""

    key: tuple[str, ...] = ("sheet", "position")
    columns: tuple[Column, ...] = (
        Column("sheet", "text", "The sheet"),
        Column("position", "integer", "0 for the sheet's formulas and clauses, then the number of each row"),
        Column("content", "text", "JSON: the terms' definitions, or one row's values"),
    )


def monthly_lines(name: str, zh: str, what: str) -> tuple[LinesTable, WorkingsTable]:
    """The tables `NAME_lines` and `NAME_workings` of a step that books to the month."""
    lines = LinesTable(
        name=f"{name}_lines",
        zh=f"{zh}明细",
        meaning=f"The month's lines of {what}. The amount is blank where it is not computable.",
        grain="month",
        key=("participant_id", "item", "workings"),
        columns=(PARTICIPANT_ID, ITEM, LINE_MWH, YUAN.but(optional=True), WORKINGS, LACKS),
    )
    meaning = f"The formulas and numbers behind {lines.name}."
    return lines, WorkingsTable(name=f"{name}_workings", zh=f"{zh}计算过程", meaning=meaning, grain="month")


MONTHLY_ENERGY = InputTable(
    name="monthly_energy",
    zh="月度结算电量",
    place="month",
    optional=True,
    meaning="Each participant's energy for the month, as billed.",
    key=("participant_id", "band"),
    columns=(
        PARTICIPANT_ID,
        BAND.but(meaning="The time-of-use band, or `all`", choices={"all": ("全天", "全时段", "总"), **BAND_NAMES}),
        MWH.but(zh=("结算电量", "电量"), minimum=0),
    ),
)

POOL_RATES = InputTable(
    name="pool_rates",
    zh="分摊分享单价",
    place="month",
    optional=True,
    meaning="In one participant's view: the published rate of each item that is shared by energy.",
    key=("item",),
    columns=(
        ITEM.but(meaning="The item, by its name or its label on a statement"),
        PRICE.but(
            name="rate",
            meaning="Positive is received by the participant",
            zh=("分摊单价", "单价", "度电单价"),
            places=6,
        ),
    ),
)

DAILY_LEDGER = ResultTable(
    name="daily_ledger",
    zh="日清分明细",
    meaning="Each participant's amounts by item and hour. A line with neither energy nor money is left out.",
    key=("participant_id", "item", "hour"),
    columns=(
        PARTICIPANT_ID,
        ITEM,
        HOUR.but(meaning="The hour; blank for an item of the whole day", optional=True),
        LINE_MWH,
        PRICE.but(optional=True),
        YUAN,
        WORKINGS,
    ),
)

MONTHLY_LEDGER = ResultTable(
    name="monthly_ledger",
    zh="月结算明细",
    meaning="What the month should be on today's inputs, daily items included. Carried corrections are not in it.",
    grain="month",
    key=("participant_id", "item"),
    columns=LEDGER_COLUMNS,
)

UNCOMPUTED_ITEMS = ResultTable(
    name="uncomputed_items",
    zh="无法计算的科目",
    meaning="In one participant's view: the items left out of monthly_ledger for want of a market-wide figure.",
    grain="month",
    key=("participant_id", "item"),
    columns=(PARTICIPANT_ID, ITEM, LACKS),
)

STATEMENT_ENERGY = ResultTable(
    name="statement_energy",
    zh="结算单电量",
    meaning="The energy on each participant's monthly statement; a retailer's includes its retail users'.",
    grain="month",
    key=("participant_id",),
    columns=(PARTICIPANT_ID, MWH, FITTED_MWH.but(optional=True)),
)
