"""Retail packages (零售套餐), retail users' bills and retailers' margins."""

from data.declaration import Column, InputTable, ResultTable
from data.tables.columns import MWH, PARTICIPANT_ID, PRICE, YUAN
from data.tables.jibei import BAND_OR_ALL
from data.tables.ledgers import monthly_lines

RETAIL_USER_ID = PARTICIPANT_ID.but(meaning="The retail user", zh=("零售用户编号", *PARTICIPANT_ID.zh))
PACKAGE = Column(
    "package",
    "text",
    "The kind of package",
    ("套餐类型", "套餐"),
    choices={"fixed_fee": ("固定服务价",), "fixed_price": ("固定零售价",), "market_linked": ("市场联动价",)},
)


def _price(name: str, meaning: str, *zh: str) -> Column:
    return PRICE.but(name=name, meaning=meaning, zh=zh, optional=True)


RETAIL_PACKAGES = InputTable(
    name="retail_packages",
    zh="零售套餐",
    place="registry",
    optional=True,
    meaning="What each retail user has agreed with its retailer. Prices are those of the flat band.",
    key=("participant_id",),
    columns=(
        RETAIL_USER_ID.but(refers_at_any_date=True),
        PACKAGE,
        _price("price", "fixed_price: the retail price", "平段电价", "零售价"),
        _price("fee", "fixed_fee and market_linked: what is added, which may be negative", "服务价", "浮动价差"),
        Column(
            "linked_to",
            "text",
            "market_linked: the price that it follows; the spot prices need a spot market",
            ("联动价格",),
            optional=True,
            choices={
                "annual_average": ("年度交易分月均价",),
                "monthly_auction": ("月度集中竞价交易价格", "月度集中竞价"),
                "day_ahead": ("日前",),
                "real_time": ("实时",),
            },
        ),
        _price("price_cap", "fixed_fee and market_linked: the highest retail price", "零售价上限"),
        _price("spread_cap", "fixed_price: the most by which it may exceed the purchase price", "购售价差上限"),
        Column(
            "deviation_share",
            "decimal",
            "The share of its deviation cost that the user bears",
            ("偏差分摊比例",),
            optional=True,
            default=0,
            minimum=0,
            maximum=1,
        ),
        Column(
            "pays_line_loss",
            "flag",
            "Whether the user pays its retailer's line-loss price on top",
            ("承担线损",),
            optional=True,
            default=False,
        ),
    ),
)

RETAIL_VOLUMES = InputTable(
    name="retail_volumes",
    zh="零售合同电量",
    place="month",
    optional=True,
    meaning="The contract energy that retail users agreed for the month. A user that is left out does not deviate.",
    key=("participant_id", "band"),
    columns=(RETAIL_USER_ID, BAND_OR_ALL, MWH.but(zh=("合同电量", "电量"), minimum=0)),
)

RETAIL_BILLS = ResultTable(
    name="retail_bills",
    zh="零售分时电费",
    meaning="Each retail user's energy, price and amount by band.",
    grain="month",
    key=("participant_id", "retailer_id", "band"),
    columns=(
        RETAIL_USER_ID,
        PARTICIPANT_ID.but(name="retailer_id", meaning="Its retailer", zh=()),
        BAND_OR_ALL,
        PACKAGE,
        MWH,
        _price("agreed_price", "The package's flat price before any cap"),
        _price("flat_price", "The same after the cap"),
        _price("retail_price", "The band's price"),
        YUAN,
    ),
)

RETAILER_MARGINS = ResultTable(
    name="retailer_margins",
    zh="售电公司收益",
    meaning="The margin of each retailer that has retail packages: the total of its month's ledger.",
    grain="month",
    key=("participant_id",),
    columns=(
        PARTICIPANT_ID,
        MWH.but(meaning="The energy that it is settled for in the wholesale market"),
        MWH.but(name="retail_mwh", meaning="The energy that it sold under packages", zh=()),
        YUAN.but(name="revenue_yuan", meaning="What its retail users pay, less refunds", zh=("售电收入",)),
        YUAN.but(name="cost_yuan", meaning="What it pays in the wholesale market, all items", zh=("购电成本",)),
        YUAN.but(name="margin_yuan", meaning="Revenue less cost, which may be negative", zh=("收益",)),
        _price("purchase_price", "Cost per MWh", "平均购电价格"),
        _price("sale_price", "Revenue per MWh", "平均售电价格"),
    ),
)

RETAIL_LINES, RETAIL_WORKINGS = monthly_lines("retail", "零售结算", "retail users and their retailers")
