"""What Jibei's monthly settlement reads and writes."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, VALID_TO, Column, InputTable, ResultTable
from data.tables.columns import BAND, MWH, PARTICIPANT_ID, PRICE
from data.tables.contracts import CONTRACT_HOURS, START_DATE
from data.tables.ledgers import MONTHLY_ENERGY, monthly_lines
from data.tables.metering import FITTED_MWH

BAND_OR_ALL = MONTHLY_ENERGY.column("band")
MONTH_START = START_DATE.but(meaning="The first day of the month", zh=("月份", "开始日期"))
USER_ID = Column("user_id", "text", "The user's account number with the grid company", ("用户编号", "营销户号"))

REFERENCE_PRICES = InputTable(
    name="reference_prices",
    zh="偏差结算参考价格",
    place="month",
    optional=True,
    meaning="The month's published prices. A mean of contracts that is left out is derived from the contracts.",
    key=("name", "band"),
    columns=(
        Column(
            "name",
            "text",
            "Which price; `market_average` is the mean of all users' contracts, `grid_agent` the agent's selling price",
            ("价格类型", "价格名称"),
            choices={
                "annual_average": ("年度交易分月均价",),
                "monthly_auction": ("月度集中竞价交易价格", "月度集中竞价"),
                "north_china": ("购华北偏差电价", "冀北购华北偏差电价"),
                "market_average": ("市场合同均价",),
                "grid_agent": ("代理购电价格",),
            },
        ),
        BAND_OR_ALL.but(meaning="The time-of-use band; `all` stands for flat"),
        PRICE,
    ),
)

EXEMPTIONS = InputTable(
    name="exemptions",
    zh="偏差免考电量",
    place="month",
    optional=True,
    meaning="Deviation that the government has exempted from assessment.",
    key=("participant_id", "band"),
    columns=(PARTICIPANT_ID, BAND_OR_ALL, MWH.but(zh=("免考电量", "电量"), minimum=0)),
)

NORTH_CHINA_PURCHASES = InputTable(
    name="north_china_purchases",
    zh="购华北电量",
    place="month",
    optional=True,
    meaning="Energy bought from the North China grid to cover users' deviations.",
    key=("users", "band"),
    columns=(
        Column(
            "users",
            "text",
            "Whose deviation it covered",
            ("用户类型",),
            choices={"grid_agent": ("代理购电用户",), "direct": ("直接交易用户",)},
        ),
        BAND_OR_ALL.but(optional=True, default="all"),
        MWH.but(meaning="Energy bought; negative if sold"),
        PRICE.but(meaning="Its price; blank is the band's north_china reference price", optional=True),
    ),
)

CERTIFICATE_PRICES = InputTable(
    name="certificate_prices",
    zh="绿证成交均价",
    place="registry",
    optional=True,
    meaning="Each month's mean price of unsubsidised green certificates, for contracts with no environmental value.",
    key=("start_date",),
    span=(MONTH_START.name, VALID_TO.name),
    columns=(MONTH_START, PRICE.but(zh=("成交均价", "价格"), minimum=0)),
)

OUTSIDE_AREA = InputTable(
    name="outside_area",
    zh="区外经营主体",
    place="registry",
    optional=True,
    meaning="Participants whose deviations another grid settles, such as plants outside the area. Only their contracts "
    "are booked, and they need no energy.",
    key=("participant_id",),
    columns=(PARTICIPANT_ID.but(refers_at_any_date=True),),
)

ACCOUNT_TAKEOVERS = InputTable(
    name="account_takeovers",
    zh="过户并户",
    place="registry",
    optional=True,
    meaning="Grid-agent users that took over a direct user's account, and so must enter the market.",
    key=("user_id",),
    span=("completed_on", VALID_TO.name),
    columns=(
        USER_ID,
        Column("completed_on", "date", "The day on which the takeover was completed", ("办结日期",)),
        Column("entered_on", "date", "The day on which it applied to trade directly", ("入市日期",), optional=True),
    ),
)

TAKEOVER_ENERGY = InputTable(
    name="takeover_energy",
    zh="过户并户用户电量",
    place="month",
    optional=True,
    meaning="The month's use of the users in account_takeovers that have entered the market late, or not yet.",
    key=("user_id", "band"),
    columns=(
        USER_ID.but(refers="account_takeovers.user_id"),
        BAND_OR_ALL.but(optional=True, default="all"),
        MWH.but(minimum=0),
    ),
)

BAND_ENERGY = ResultTable(
    name="band_energy",
    zh="月度分时电量",
    meaning="Each participant's energy for the month by band: as billed where that is supplied, else as metered.",
    grain="month",
    key=("participant_id", "account_id", "band"),
    columns=(
        PARTICIPANT_ID,
        PARTICIPANT_ID.but(name="account_id", meaning="Who is settled for it: a retail user's retailer", zh=()),
        BAND_OR_ALL,
        MWH,
        FITTED_MWH.but(optional=True),
        Column("counted", "flag", "False where the retailer's own billed total already holds it"),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

BAND_CONTRACTS = ResultTable(
    name="band_contracts",
    zh="月度分时合同电量",
    meaning="Each contract row's energy in the month by band, as the users' side states it.",
    grain="month",
    key=("contract_id", "part", "band"),
    columns=(
        *(column for column in CONTRACT_HOURS.columns if column.name != "hour"),
        Column("part", "integer", "The number of the row among its contract's in the month"),
        BAND,
    ),
)

DEVIATION_PRICES = ResultTable(
    name="deviation_prices",
    zh="偏差结算价格",
    meaning="The three reference prices of each band, supplied or derived, and the deviation prices that they give.",
    grain="month",
    key=("band",),
    columns=(
        BAND,
        *(
            PRICE.but(name=name, meaning=meaning, zh=(), optional=True)
            for name, meaning in {
                "annual_average": "Users' annual contracts, mean of the month",
                "monthly_auction": "The monthly auction",
                "north_china": "North China's deviation price",
                "highest_price": "The highest of the three, for over-use and under-generation",
                "lowest_price": "The lowest of the three, for under-use and over-generation",
            }.items()
        ),
    ),
)

DEVIATIONS = ResultTable(
    name="deviations",
    zh="月度偏差电量",
    meaning="Each user's deviation by band, and that of each generator or user outside time-of-use pricing in total.",
    grain="month",
    key=("participant_id", "band"),
    columns=(
        PARTICIPANT_ID,
        BAND_OR_ALL,
        MWH.but(meaning="Energy used or generated, without what the heating rules settle"),
        MWH.but(name="contract_mwh", meaning="Net contract energy; a generator's includes the line loss", zh=()),
        MWH.but(name="deviation_mwh", meaning="Energy beyond the contracts; negative if short of them", zh=()),
        MWH.but(name="exempt_mwh", meaning="The part of the deviation that is exempt", zh=()),
    ),
)

WHOLESALE_LINES, WHOLESALE_WORKINGS = monthly_lines(
    "wholesale", "批发市场月结算", "contracts, deviations, line loss and difference funds"
)
LATE_ENTRY_LINES, LATE_ENTRY_WORKINGS = monthly_lines(
    "late_entry", "逾期入市电费", "users that entered the market late"
)
