"""The results of forward trading. Rounds in a month's folder and a day's trading each have a set of tables."""

from dataclasses import replace

from data.declaration import SOURCE_FILE, SOURCE_ROW, Column, ResultTable
from data.tables.columns import MWH, PRICE
from data.tables.contracts import (
    BUYER_ID,
    CONTRACT_ID,
    CONTRACT_KIND,
    END_DATE,
    ENVIRONMENTAL_VALUE,
    PRODUCT,
    SELLER_ID,
    SIGNED_ON,
    SLOT,
    START_DATE,
    TERM,
)
from data.tables.orders import ATTEMPT, HELD_ON, LIMIT, METHOD, ORDER_ID, ORDER_MWH, ROUND_ID, SIDE, TRADER_ID

_GOODS = (START_DATE, END_DATE, SLOT)
_ROUND = (ROUND_ID, METHOD, PRODUCT, TERM, CONTRACT_KIND)

TRADES = ResultTable(
    name="trades",
    zh="中长期交易结果",
    grain="month",
    meaning="The trades of the rounds in this month's folder. Each is a contract.",
    key=("contract_id",),
    columns=(
        CONTRACT_ID,
        *_ROUND,
        SIGNED_ON.but(optional=False),
        SELLER_ID,
        BUYER_ID,
        *_GOODS,
        MWH.but(meaning="Energy over the whole range"),
        PRICE,
        ENVIRONMENTAL_VALUE,
        ORDER_ID.but(name="sell_order_id", meaning="The seller's order"),
        ORDER_ID.but(name="buy_order_id", meaning="The buyer's order"),
        SOURCE_FILE.but(meaning="The file of the seller's order"),
        SOURCE_ROW,
    ),
)

TRADED_CONTRACTS = replace(
    TRADES,
    name="traded_contracts",
    zh="当月执行的成交合同",
    meaning="The trades of this and earlier months' rounds that deliver in this month, each over its whole range.",
)

ROUND_PRICES = ResultTable(
    name="round_prices",
    zh="中长期交易价格",
    grain="month",
    meaning="Each round's energy and price by range and slot, with attempts that failed the price check.",
    key=("round_id", "attempt", "start_date", "end_date", "slot"),
    columns=(
        *_ROUND,
        HELD_ON,
        ATTEMPT,
        *_GOODS,
        MWH,
        PRICE.but(meaning="An auction's marginal price; otherwise the energy-weighted mean"),
        PRICE.but(name="weighted_price", meaning="The attempt's energy-weighted price over all its slots"),
        Column("stands", "flag", "False if the attempt failed the price check, so that nothing traded"),
    ),
)

ORDER_RESULTS = ResultTable(
    name="order_results",
    zh="申报成交情况",
    grain="month",
    meaning="What became of every order, with the clause by which it was refused.",
    key=("round_id", "attempt", "order_id"),
    columns=(
        ROUND_ID,
        ATTEMPT,
        ORDER_ID,
        TRADER_ID,
        SIDE,
        *_GOODS,
        ORDER_MWH,
        LIMIT,
        MWH.but(name="traded_mwh", meaning="How much of it traded"),
        Column(
            "status",
            "text",
            "`void` means that its attempt failed the price check",
            choices=dict.fromkeys(("filled", "partly_filled", "unfilled", "refused", "void"), ()),
        ),
        Column("rule", "text", "The rulebook parameter that refused or voided it", optional=True),
        Column("clause", "text", "That parameter's clause", optional=True),
        Column("reason", "text", "What was wrong, in words", optional=True),
        SOURCE_FILE,
        SOURCE_ROW,
    ),
)

DAILY_TRADES = replace(
    TRADES,
    name="daily_trades",
    zh="日交易结果",
    grain="day",
    meaning="The trades of daily trading for this day, whose rounds are named after their methods. Each is a contract.",
)
DAILY_ROUND_PRICES = replace(
    ROUND_PRICES,
    name="daily_round_prices",
    zh="日交易价格",
    grain="day",
    meaning="The energy and price of daily trading, by method and hour.",
)
DAILY_ORDER_RESULTS = replace(
    ORDER_RESULTS,
    name="daily_order_results",
    zh="日交易申报成交情况",
    grain="day",
    meaning="What became of every daily order, with the clause by which it was refused.",
)
