"""The items of the spot ledger. An `Item` anywhere in `rules.settlement` is found by statements and checks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Item:
    name: str
    zh: str
    en: str
    clause: str
    """Several, from different regulations, are joined by semicolons."""
    order: int
    """Its place on a statement."""
    pool: str | None = None
    """Over the whole market, the items of one pool add up to exactly zero."""

    def clause_under(self, rulebook: str) -> str:
        """The clauses of the rulebook's own province, if it has any."""
        province = rulebook.partition("-")[0]
        own = [clause for clause in self.clause.split("; ") if clause.lower().startswith(province)]
        return "; ".join(own) or self.clause


ENERGY_CLAUSE = "Chongqing 2024, 三(七)1"
NODAL_CLAUSE = "Fujian 2026, 第十一条"
_COMPENSATION = "Chongqing 2024, 三(七)2(1)"
_OUTAGE = "Chongqing 2024, 三(七)2(2)"
_PRIORITY = "Chongqing 2024, 三(七)2(4)"
_DEVIATION = "Chongqing 2024, 三(七)3"
_EXCESS = "Chongqing 2024, 三(七)5"


def _with_share(name: str, zh: str, en: str, verb: str, clause: str, order: int) -> tuple[Item, Item]:
    """An item and the shares of those who bear it, which make one pool."""
    return (
        Item(name, zh, en, clause, order, pool=name),
        Item(f"{name}_share", f"{zh}{verb}", f"Share of {en.lower()}", clause, order + 1, pool=name),
    )


CONTRACT = Item(
    "contract", "中长期合同电费", "Contracts", f"{ENERGY_CLAUSE}; Fujian 2026, 第八条; Jibei 2024, 四(一)", 10
)
CONTRACT_CONGESTION = Item("contract_congestion", "中长期合同阻塞费用", "Contract congestion", NODAL_CLAUSE, 11)
DAY_AHEAD = Item("day_ahead", "日前偏差电费", "Day-ahead energy", f"{ENERGY_CLAUSE}; {NODAL_CLAUSE}、第十二条", 12)
BOUNDARY_DEVIATION = Item("boundary_deviation", "C类机组偏差电费", "Class C deviation", "Fujian 2026, 第六条", 13)
REAL_TIME = Item("real_time", "实时偏差电费", "Real-time energy", ENERGY_CLAUSE, 14)
LEVELLING = Item("levelling", "调平电费", "Levelling", "Practice (Shandong)", 15)
COST_COMPENSATION, COST_COMPENSATION_SHARE = _with_share(
    "cost_compensation", "运行成本补偿费用", "Cost compensation", "分摊", _COMPENSATION, 20
)
OUTAGE_COMPENSATION, OUTAGE_COMPENSATION_SHARE = _with_share(
    "outage_compensation", "临时停机补偿费用", "Outage compensation", "分摊", _OUTAGE, 22
)
PRIORITY_GENERATION, PRIORITY_GENERATION_SHARE = _with_share(
    "priority_generation", "优发损益", "Priority generation gain", "分摊", _PRIORITY, 24
)
PRIORITY_PURCHASE, PRIORITY_PURCHASE_SHARE = _with_share(
    "priority_purchase", "优购损益", "Priority purchase gain", "分摊", _PRIORITY, 26
)
DEVIATION_RECOVERY, DEVIATION_RECOVERY_SHARE = _with_share(
    "deviation_recovery", "中长期偏差收益回收", "Deviation recovery", "分享", _DEVIATION, 30
)
EXCESS_RECOVERY, EXCESS_RECOVERY_SHARE = _with_share(
    "excess_recovery", "中长期超额收益回收", "Excess recovery", "分享", _EXCESS, 32
)
STRUCTURAL_IMBALANCE = Item(
    "structural_imbalance", "结构不平衡费用", "Structural imbalance", "Chongqing 2024, 三(七)2(5)", 40
)

ENERGY_ITEMS = (CONTRACT, CONTRACT_CONGESTION, DAY_AHEAD, BOUNDARY_DEVIATION, REAL_TIME, LEVELLING)
SUPPLIED_ITEMS = {
    OUTAGE_COMPENSATION: OUTAGE_COMPENSATION_SHARE,
    PRIORITY_GENERATION: PRIORITY_GENERATION_SHARE,
    PRIORITY_PURCHASE: PRIORITY_PURCHASE_SHARE,
}
"""Items that are decided elsewhere, each with its shares."""
MARKET_WIDE_ITEMS = (
    COST_COMPENSATION_SHARE,
    *SUPPLIED_ITEMS.values(),
    DEVIATION_RECOVERY,
    DEVIATION_RECOVERY_SHARE,
    EXCESS_RECOVERY_SHARE,
    STRUCTURAL_IMBALANCE,
)
"""Items that one participant's data cannot give."""
DAILY_ITEMS = (*ENERGY_ITEMS[:-1], COST_COMPENSATION, DEVIATION_RECOVERY)
