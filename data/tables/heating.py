"""Zhangjiakou's electric heating trade (张家口四方协作机制电采暖交易)."""

from data.declaration import Column, InputTable, ResultTable
from data.tables.columns import MWH, PARTICIPANT_ID
from data.tables.jibei import MONTH_START, USER_ID
from data.tables.ledgers import monthly_lines

HEATING_KIND = Column(
    "kind",
    "text",
    "Dispersed homes are served before central heating",
    ("采暖类型", "类型"),
    choices={"dispersed": ("分散式", "分散"), "central": ("集中式", "集中")},
)


def _hours(name: str, meaning: str) -> Column:
    return Column(name, "decimal", meaning, unit="h", places=3, minimum=0)


GUARANTEED_HOURS = InputTable(
    name="guaranteed_hours",
    zh="月度保障小时数",
    place="registry",
    optional=True,
    meaning="Each Zhangjiakou wind plant's split of its guaranteed hours over the months, from January on, even if the "
    "market starts later.",
    key=("participant_id", "start_date"),
    span=(MONTH_START.name, MONTH_START.name),
    columns=(
        PARTICIPANT_ID.but(refers_at_any_date=True),
        MONTH_START,
        _hours("hours", "The month's hours, those of its green contracts included").but(zh=("保障小时数",)),
    ),
)

HEATING_USE = InputTable(
    name="heating_use",
    zh="电采暖用户抄表电量",
    place="month",
    optional=True,
    meaning="The metered use of heating users, singly or in groups. A month with heating contracts needs it.",
    key=("user_id",),
    columns=(USER_ID, HEATING_KIND, MWH.but(zh=("抄表电量", "电量"), minimum=0)),
)

HEATING_HOURS = ResultTable(
    name="heating_hours",
    zh="保障小时数台账",
    meaning="Each wind plant's guaranteed hours through the month, and how its output was settled.",
    grain="month",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        _hours("opening_hours", "What earlier months left of the year's hours"),
        _hours("allowed_hours", "The month's declared hours, as far as the year still has them"),
        _hours("cut_hours", "Those given up to the heating contracts, for good"),
        _hours("closing_hours", "What is left for later months"),
        MWH.but(name="output_mwh", meaning="On-grid energy", zh=()),
        MWH.but(name="heating_mwh", meaning="The part settled as heating", zh=()),
        MWH.but(name="beyond_mwh", meaning="The part beyond the guaranteed hours and the heating contracts", zh=()),
    ),
)

HEATING_COVER = ResultTable(
    name="heating_cover",
    zh="电采暖用户结算电量",
    meaning="How much of each heating user's use the heating trade covers.",
    grain="month",
    key=("user_id",),
    columns=(USER_ID, HEATING_KIND, MWH, MWH.but(name="covered_mwh", meaning="The part that is covered", zh=())),
)

HEATING_LINES, HEATING_WORKINGS = monthly_lines("heating", "电采暖交易结算", "the heating trade")
