"""Spot settlement: its own inputs, and the tables between the day and the month."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, InputTable, ResultTable
from data.tables.columns import HOUR, MWH, PARTICIPANT_ID, PERIOD, PRICE, UNIT_ID, YUAN
from data.tables.contracts import BUYER_ID, CONTRACT_ID, DELIVERY_SLOT, END_DATE, SELLER_ID, START_DATE
from data.tables.day_ahead import DA_STARTS
from data.tables.ledgers import ITEM, LACKS, LINE_MWH, WorkingsTable, monthly_lines
from data.tables.metering import FITTED_MWH
from data.tables.participants import PARTICIPANTS
from rules.settlement.items import MARKET_WIDE_ITEMS, SUPPLIED_ITEMS


def _figures(like: Column, **meanings: str) -> tuple[Column, ...]:
    """Columns that are blank where the rulebook does not settle them."""
    return tuple(like.but(name=name, meaning=meaning, zh=(), optional=True) for name, meaning in meanings.items())


_METERED = (
    *_figures(MWH, output_mwh="Metered output", use_mwh="Metered use"),
    FITTED_MWH.but(meaning="The part of both that was fitted, not measured", optional=True),
)

MARKET_CONTRACT_PRICES = InputTable(
    name="market_contract_prices",
    zh="中长期合约均价",
    place="day",
    optional=True,
    meaning="In one participant's view: each hour's published mean price of all buyers' contracts.",
    key=("hour",),
    columns=(HOUR, PRICE.but(zh=("合约均价", *PRICE.zh))),
)

OWN_STARTS = InputTable(
    name="own_starts",
    zh="自身原因启动",
    place="day",
    optional=True,
    meaning="Starts of the plant's own doing, such as a test or a return from a trip. Their cost is not compensated.",
    key=("unit_id", "time", "reason"),
    columns=(
        UNIT_ID,
        Column("time", "clock", "When it started, to within an hour", ("并网时间", "启动时间", "时间", "时刻")),
        Column("reason", "text", "Why, for the record", ("原因", "启动原因"), optional=True),
    ),
)

SUPPLIED_AMOUNTS = InputTable(
    name="supplied_amounts",
    zh="外部给定费用",
    place="month",
    optional=True,
    meaning="Amounts decided elsewhere: outage compensation and priority generation and purchase gains, and in one "
    "participant's view any market-wide item.",
    key=("participant_id", "item"),
    columns=(
        PARTICIPANT_ID,
        ITEM.but(choices={item.name: (item.zh,) for item in (*SUPPLIED_ITEMS, *MARKET_WIDE_ITEMS)}),
        YUAN,
    ),
)

BULK_RESALE = InputTable(
    name="bulk_resale",
    zh="趸售电量",
    place="month",
    optional=True,
    meaning="The part of a buyer's energy that it resold in bulk, which has no share in excess recovery.",
    key=("participant_id",),
    columns=(PARTICIPANT_ID, MWH.but(zh=("趸售电量", "电量"), minimum=0)),
)

AGENT_FORECAST = InputTable(
    name="agent_forecast",
    zh="代理购电预测费用",
    place="month",
    optional=True,
    meaning="What the grid agent forecast that the month's energy would cost.",
    key=("participant_id",),
    columns=(PARTICIPANT_ID, YUAN.but(meaning="The forecast cost, as a positive amount", minimum=0)),
)

METERED_STARTS = ResultTable(
    name="metered_starts",
    zh="机组实际启动",
    meaning="Every start of a compensated coal unit that its meters show.",
    key=("unit_id", "period"),
    columns=(
        UNIT_ID,
        PERIOD.but(meaning="Its first period with output"),
        DA_STARTS.column("hours_off").but(meaning="How long it had been off; followed back only until it is cold"),
        DA_STARTS.column("state"),
        Column("ran_on", "date", "The day of its last output before, if the meters reach back to it", optional=True),
        PERIOD.but(name="ran_in_period", meaning="The period of that output", zh=(), optional=True),
        SOURCE_FILE.but(name="state_file", meaning="Otherwise the file that states its state at 00:00"),
        SOURCE_ROW.but(name="state_row"),
        Column("own_doing", "flag", "Whether it is marked as the plant's own doing, and so not paid"),
        SOURCE_FILE.but(name="mark_file", meaning="The file that marks it"),
        SOURCE_ROW.but(name="mark_row"),
    ),
)

FORWARD_ENERGY = ResultTable(
    name="forward_energy",
    zh="日正向电量",
    meaning="The day's energy on the forward meters of each participant that also has reverse ones.",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        MWH.but(meaning="On all its forward meters"),
        MWH.but(name="unitless_mwh", meaning="On those of no unit, which for a buyer is its use", zh=()),
    ),
)

CONTRACT_AMOUNTS = ResultTable(
    name="contract_amounts",
    zh="合同分时电费",
    meaning="What each contract row's buyer pays its seller in each hour.",
    key=("contract_id", "hour", "start_date", "end_date", "slot"),
    columns=(
        *(CONTRACT_ID, HOUR, START_DATE, END_DATE, DELIVERY_SLOT, SELLER_ID, BUYER_ID),
        Column("user_buys", "flag", "Whether the buyer is a user, retailer or grid agent"),
        *(MWH, PRICE, YUAN.but(meaning="The amount")),
        YUAN.but(name="value_yuan", meaning="The same unrounded, which forms mean prices", places=6, optional=True),
        *(SOURCE_FILE, SOURCE_ROW),
    ),
)

SETTLEMENT_HOURS = ResultTable(
    name="settlement_hours",
    zh="分时结算过程",
    meaning="Every number in the settlement of each participant's hour. A retailer's include its retail users'.",
    key=("participant_id", "hour"),
    columns=(
        PARTICIPANT_ID,
        HOUR,
        *_METERED,
        *_figures(
            MWH,
            metered_mwh="Output less use",
            sold_mwh="Contract energy sold",
            bought_mwh="Contract energy bought",
            contract_mwh="Sold less bought",
            generation_award_mwh="Awarded output, net of the plant's own use",
            demand_award_mwh="Awarded demand",
            award_mwh="Awarded output less demand",
            position_mwh="The award, or for a virtual plant its contracts",
            day_ahead_mwh="Sold day-ahead, beyond the contracts",
            real_time_mwh="Sold in real time, beyond the position",
            substitution_mwh="Priority-generation substitution",
            held_mwh="Contract energy bought, net of sales and substitution",
            beyond_mwh="How far that is above or below a buyer's allowed range",
        ),
        *_figures(
            PRICE,
            contract_price="The participant's mean contract price",
            da_price="The day-ahead settlement price",
            rt_price="The real-time settlement price",
            market_contract_price="The mean price of all buyers' contracts",
            price_gap="The day-ahead price less that mean",
        ),
        *_figures(
            YUAN,
            sold_yuan="Contracts sold",
            bought_yuan="Contracts bought",
            contract_yuan="Sold less bought",
            day_ahead_yuan="Day-ahead energy at the system price; not booked where nodal or fixed prices apply",
            real_time_yuan="Real-time energy",
            recovery_yuan="The gain taken back; booked for buyers only",
        ),
        Column("real_time_only", "flag", "Whether it is a virtual plant", optional=True),
    ),
)

DAILY_WORKINGS = WorkingsTable(
    name="daily_workings", zh="日清分计算过程", meaning="The formulas and numbers behind daily_ledger."
)

DAILY_TOTALS = ResultTable(
    name="daily_totals",
    zh="日清分汇总",
    meaning="The day's amount of each participant and item; blank where it is not computable.",
    key=("participant_id", "item"),
    columns=(PARTICIPANT_ID, ITEM, LINE_MWH, YUAN.but(optional=True), LACKS),
)

DAILY_ENERGY = ResultTable(
    name="daily_energy",
    zh="日结算电量",
    meaning="The day's energy on each participant's own meters, and who is settled for it.",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        PARTICIPANT_ID.but(name="account_id", meaning="Who is settled: itself, or a retail user's retailer", zh=()),
        PARTICIPANTS.column("kind"),
        Column("role", "text", "`buyer` for any user, retailer or grid agent; otherwise its kind"),
        Column("sells", "flag", "Whether its main business is output rather than use"),
        *_METERED,
        *_figures(MWH, export_mwh="Its net sales to other provinces, by contract"),
    ),
)

SPOT_LINES, SPOT_WORKINGS = monthly_lines("spot", "现货月结算", "spot settlement")

AGENT_PASS_THROUGH = ResultTable(
    name="agent_pass_through",
    zh="代理购电疏导费用",
    meaning="What the grid agent passes to its users' price two months later. It is outside the ledger.",
    grain="month",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        Column("passed_to", "text", "The month whose price recovers it"),
        *_figures(
            YUAN,
            forecast_yuan="The forecast cost of energy",
            energy_yuan="Its cost in spot settlement",
            compensation_yuan="Its shares of compensation, as a cost",
            passed_yuan="Cost less forecast, plus those shares; positive raises the price",
        ),
    ),
)
