"""The items of a Jibei month, beside `contract`."""

from rules.settlement.items import Item

TAKE_OR_PAY = "Jibei 2024, 四(一)"
USERS = "Jibei 2024, 四(二)1"
GENERATORS = "Jibei 2024, 四(二)2"
NO_GAIN = "Jibei 2024, 四(二)3"
FUNDS = "Jibei 2024, 四(四)"
LOSS = "Jibei 2024, 三(四)5"
PRICES = "Jibei 2024, 三(四)2"
GUARANTEE = "Jibei 2024, 五2"

ENVIRONMENTAL_VALUE = Item("environmental_value", "绿色电力环境价值", "Environmental value", PRICES, 50, "green")
OVER_USE = Item("over_use", "超用电费", "Over-use", USERS, 51)
UNDER_USE = Item("under_use", "少用电费", "Under-use", USERS, 52)
OVER_GENERATION = Item("over_generation", "超发电费", "Over-generation", GENERATORS, 53)
UNDER_GENERATION = Item("under_generation", "欠发电费", "Under-generation", GENERATORS, 54)
LINE_LOSS = Item("line_loss", "线损折价", "Line loss", LOSS, 55)

HEATING = Item("heating", "电采暖交易电费", "Heating trade", GUARANTEE, 60, "heating")
BEYOND_GUARANTEE = Item("beyond_guarantee", "超保障小时电费", "Energy beyond guaranteed hours", GUARANTEE, 61)
GRID_PURCHASE = Item("grid_purchase", "电网企业收购电费", "Bought by the grid company", f"{GENERATORS}、五2", 62)
NORTH_CHINA_PURCHASE = Item("north_china_purchase", "购华北电费", "Bought from North China", FUNDS, 63)
LATE_ENTRY = Item(
    "late_entry", "逾期入市用户电费", "Late entry into the market", "Jibei 2024, 二(一)", 65, "late_entry"
)

COAL_BAND_FUND = Item("coal_band_fund", "燃煤电厂未分时结算差额", "Fund of coal plants' flat settlement", FUNDS, 70)
NORTH_CHINA_AGENT_FUND = Item(
    "north_china_agent_fund", "购华北差额（代理购电用户）", "North China fund of grid-agent users", FUNDS, 71
)
NORTH_CHINA_DIRECT_FUND = Item(
    "north_china_direct_fund", "购华北差额（直接交易用户）", "North China fund of direct users", FUNDS, 72
)
LADDER_FUND = Item("ladder_fund", "偏差考核费用返还", "Fund of ladder penalties", FUNDS, 73)
REMAINING_FUND = Item("remaining_fund", "剩余差额资金", "Remaining difference fund", FUNDS, 74)
