"""Medium- and long-term contracts (中长期合同) and their curves."""

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, InputTable, ResultTable
from data.tables.calendar import DAY_TYPE
from data.tables.columns import ANY_PERIOD, BAND_NAMES, HOUR, MWH, PARTICIPANT_ID, PERIOD, PERIODS_PER_DAY, PRICE
from rules.periods import HOURS, PERIODS

PRODUCTS = {"thermal": ("火电",), "green": ("绿电",), "export": ("外送",), "heating": ("电采暖",)}
TERMS = {
    "annual": ("年度",),
    "multi_month": ("多月",),
    "monthly": ("月度",),
    "intra_month": ("月内",),
    "ten_day": ("旬",),
    "daily": ("日",),
}
SLOTS = {"all": ("全天", "全时段"), **BAND_NAMES, **{str(hour): () for hour in range(1, HOURS + 1)}}
CONTRACT_KINDS = {
    "trade": ("直接交易",),
    "transfer": ("合同转让",),
    "buy_back": ("合同回购",),
    "adjustment": ("合同调整",),
}

CONTRACT_ID = Column("contract_id", "text", "The contract", ("合同编号",))
SELLER_ID = PARTICIPANT_ID.but(name="seller_id", meaning="Who sells", zh=("售方编号", "售方"))
BUYER_ID = PARTICIPANT_ID.but(name="buyer_id", meaning="Who buys", zh=("购方编号", "购方"))
PRODUCT = Column("product", "text", "What is traded", ("交易品种",), choices=PRODUCTS)
TERM = Column("term", "text", "The trading cycle", ("交易周期",), choices=TERMS)
SLOT = Column("slot", "text", "`all`, a band, or an hour from 1 to 24", ("时段", "交易时段"), choices=SLOTS)
DELIVERY_SLOT = SLOT.but(meaning="The contract row's slot; of a position, a stretch such as `08:00-08:30`", choices={})
START_DATE = Column("start_date", "date", "The first day of delivery", ("开始日期",))
END_DATE = Column("end_date", "date", "The last day of delivery", ("结束日期",))
CONTRACT_KIND = Column(
    "kind", "text", "How it came about", ("合同类型",), choices=CONTRACT_KINDS, optional=True, default="trade"
)
ENVIRONMENTAL_VALUE = PRICE.but(
    name="environmental_value",
    meaning="A green contract's environmental value, on top of its energy price",
    zh=("绿色电力环境价值", "环境价值"),
    optional=True,
)
SIGNED_ON = Column("signed_on", "date", "When it was signed or traded", ("签订日期", "成交日期"), optional=True)
SHAPE_ID = Column("shape_id", "text", "The shape", ("曲线编号", "分解曲线"))

CONTRACTS = InputTable(
    name="contracts",
    zh="中长期合同",
    place="registry",
    meaning="Contracts, with a row for each range of days and slot.",
    key=("contract_id", "start_date", "end_date", "slot"),
    span=("start_date", "end_date"),
    columns=(
        CONTRACT_ID,
        SELLER_ID,
        BUYER_ID,
        PRODUCT,
        TERM,
        START_DATE,
        END_DATE,
        SLOT,
        MWH.but(meaning="Energy over the whole range", zh=("合同电量", "电量"), minimum=0),
        PRICE.but(meaning="The energy price", zh=("合同电价", "价格", "电价")),
        ENVIRONMENTAL_VALUE,
        CONTRACT_KIND,
        SHAPE_ID.but(
            meaning="The shape that it follows; blank spreads it evenly",
            optional=True,
            refers="contract_shapes.shape_id",
            refers_at_any_date=True,
        ),
        SIGNED_ON,
    ),
)

CONTRACT_POSITIONS = InputTable(
    name="contract_positions",
    zh="合同持仓曲线",
    place="day",
    optional=True,
    meaning="In one participant's view: its contracts as a curve of energy and mean price, with no counterparty.",
    key=("participant_id", "contract_id", "side", "period"),
    known_as=("中长期", "持仓", "分解"),
    columns=(
        PARTICIPANT_ID,
        ANY_PERIOD,
        MWH.but(
            meaning="Net energy that a buyer has bought or a plant has sold; negative for the opposite",
            zh=("持仓电量", "净持仓电量", "合同电量", "合约电量", "净合约电量", "中长期电量", "电量"),
            familiar=("中长期合约电量", "中长期合同电量", "中长期净合约电量", "净合同电量", "分解电量"),
        ),
        PRICE.but(
            meaning="Its mean price; blank only where there is no energy",
            zh=("持仓均价", "合同均价", "合约均价", "合同电价", "合约电价", "中长期均价", "均价", "电价", "价格"),
            familiar=("中长期合约价格", "中长期合约电价", "中长期合同电价", "合约价格", "合同价格", "加权均价"),
            optional=True,
        ),
        CONTRACT_ID.but(meaning="The name of one curve among several; blank for the whole position", optional=True),
        Column(
            "side",
            "text",
            "Whether the energy is bought or sold, where the curves are not net",
            ("买卖方向", "交易方向"),
            optional=True,
            choices={"buy": ("买入", "购入"), "sell": ("卖出", "售出")},
        ),
        PRODUCT.but(
            optional=True, default="thermal", choices={name: PRODUCTS[name] for name in ("thermal", "green", "export")}
        ),
        ENVIRONMENTAL_VALUE,
        PERIODS_PER_DAY,
    ),
)

CONTRACT_SHAPES = InputTable(
    name="contract_shapes",
    zh="合同分解曲线",
    place="registry",
    optional=True,
    meaning="Shapes that contracts may name: month shares, day-type weights and a typical day, each optional.",
    key=("shape_id", "part", "point"),
    columns=(
        SHAPE_ID,
        Column(
            "part",
            "text",
            "What is weighed; a typical day is given by hour or by period",
            ("曲线类型",),
            choices={"month": ("分月",), "day_type": ("分日",), "hour": ("24点",), "period": ("96点",)},
        ),
        Column(
            "point",
            "text",
            "The number of the month, hour or period, or the day type",
            ("曲线点",),
            choices={**DAY_TYPE.choices, **{str(period): () for period in range(1, PERIODS + 1)}},
        ),
        Column("weight", "decimal", "Its weight; only proportions matter", ("权重", "比例"), minimum=0),
    ),
)

SUBSTITUTIONS = InputTable(
    name="substitutions",
    zh="优发替代旬电量",
    place="registry",
    optional=True,
    meaning="Priority-generation substitution, with a row for each ten-day period (旬) and slot.",
    key=("participant_id", "start_date", "slot"),
    span=("start_date", "end_date"),
    columns=(
        PARTICIPANT_ID,
        START_DATE.but(meaning="The 1st, 11th or 21st"),
        END_DATE.but(meaning="The 10th, the 20th or the month's last day"),
        SLOT.but(optional=True, default="all"),
        MWH.but(meaning="Energy over the whole period", zh=("优发替代电量", "电量"), minimum=0),
    ),
)

CONTRACT_CURVE = ResultTable(
    name="contract_curve",
    zh="合同96点曲线",
    meaning="Each contract's energy and price by period.",
    key=("contract_id", "period"),
    columns=(CONTRACT_ID, PERIOD, MWH, PRICE),
)

CONTRACT_HOURS = ResultTable(
    name="contract_hours",
    zh="合同24点曲线",
    meaning="The same energy by hour, a row for each contract row that delivers in that hour, traded or supplied.",
    key=("contract_id", "hour", "start_date", "end_date", "slot"),
    columns=(
        CONTRACT_ID,
        HOUR,
        SELLER_ID,
        BUYER_ID,
        PRODUCT,
        TERM.but(meaning="The trading cycle; a position has none", optional=True),
        CONTRACT_KIND,
        START_DATE,
        END_DATE,
        DELIVERY_SLOT,
        MWH,
        PRICE,
        ENVIRONMENTAL_VALUE,
        SIGNED_ON,
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

SUBSTITUTION_HOURS = ResultTable(
    name="substitution_hours",
    zh="日优发替代电量曲线",
    meaning="Priority-generation substitution by hour, which comes off a participant's net contract position.",
    key=("participant_id", "hour"),
    columns=(PARTICIPANT_ID, HOUR, MWH),
)
