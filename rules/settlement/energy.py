"""The three-part settlement of energy (电能量费用): contracts, day-ahead and real time, hour by hour.

Energy is signed as sold, so that one formula serves both sides and positive yuan is received.
"""

import polars as pl

from rules.settlement import items
from rules.settlement.accounts import among
from rules.settlement.awards import UNIT_AWARD
from rules.settlement.formulas import Term, computed, flag, given, when
from rules.settlement.items import ENERGY_CLAUSE
from rules.settlement.sheets import Sheet, total
from rules.settlement.workings import Workings

HOUR_KEYS = ("participant_id", "hour")

ROW_MWH = given("mwh", "the contract's energy in the hour", "MWh", trace="contract_rows")
ROW_PRICE = given("price", "its price", "yuan/MWh", source="source")
ROW_YUAN = computed("yuan", "the contract's amount", "yuan", ROW_MWH * ROW_PRICE, ENERGY_CLAUSE)
ROW_VALUE = computed("value_yuan", "its energy at its price, unrounded", "yuan", ROW_MWH * ROW_PRICE, places=6)

DA_PRICE = given("da_price", "day-ahead settlement price", "yuan/MWh", trace="settlement_price")
RT_PRICE = given("rt_price", "real-time settlement price", "yuan/MWh", trace="settlement_price")
DEMAND_AWARD = given("demand_award_mwh", "awarded demand", "MWh", trace="demand_award")
OUTPUT = given("output_mwh", "metered output", "MWh", trace="account_energy")
USE = given("use_mwh", "metered use", "MWh", trace="account_energy")


def contract_sheet(work: Workings, contract_hours: pl.DataFrame, accounts: pl.DataFrame) -> Sheet:
    """Each contract's amount is rounded by itself, so that its buyer and seller mirror each other."""
    rows = contract_hours.with_columns(user_buys=among(accounts.filter(role="buyer"), "buyer_id"))
    keys = ["contract_id", "hour", "start_date", "end_date", "slot"]
    keep = ["seller_id", "buyer_id", "user_buys"]
    return work.sheet("contract_amounts", rows, keys, ROW_YUAN, ROW_VALUE, keep=keep, table="contract_amounts")


class EnergyTerms:
    """The terms of a participant's hour. Chongqing 2024, 三(七)1."""

    def __init__(self, contracts: Sheet, generation: Sheet, real_time: bool) -> None:
        def traded(name: str, label: str, of: Term, side: str) -> Term:
            return total(name, label, contracts, of, on={"participant_id": side, "hour": "hour"})

        sold_mwh = traded("sold_mwh", "contract energy sold", ROW_MWH, "seller_id")
        bought_mwh = traded("bought_mwh", "contract energy bought", ROW_MWH, "buyer_id")
        sold_yuan = traded("sold_yuan", "contracts sold", ROW_YUAN, "seller_id")
        bought_yuan = traded("bought_yuan", "contracts bought", ROW_YUAN, "buyer_id")
        self.contract_mwh = computed("contract_mwh", "net contract energy sold", "MWh", sold_mwh - bought_mwh)
        self.contract_yuan = computed("contract_yuan", "contracts", "yuan", sold_yuan - bought_yuan, ENERGY_CLAUSE)
        self.contract_price = computed(
            "contract_price", "mean contract price", "yuan/MWh", self.contract_yuan / self.contract_mwh
        )

        generation_award = total("generation_award_mwh", "awarded output", generation, UNIT_AWARD, on=HOUR_KEYS)
        self.award = computed("award_mwh", "net day-ahead award", "MWh", generation_award - DEMAND_AWARD)
        beyond_contract, position = self.award - self.contract_mwh, self.award
        if real_time:
            virtual = flag("real_time_only", "a virtual plant settles in real time only (Chongqing 2024, 三(三))")
            position = computed(
                "position_mwh", "sold before real time", "MWh", when(virtual, self.contract_mwh, self.award)
            )
            beyond_contract = position - self.contract_mwh
        self.day_ahead_mwh = computed("day_ahead_mwh", "sold day-ahead", "MWh", beyond_contract)
        self.day_ahead_yuan = computed(
            "day_ahead_yuan", "day-ahead energy", "yuan", self.day_ahead_mwh * DA_PRICE, ENERGY_CLAUSE
        )

        metered = computed("metered_mwh", "net metered output", "MWh", OUTPUT - USE)
        self.real_time_mwh = computed("real_time_mwh", "sold in real time", "MWh", metered - position)
        self.real_time_yuan = computed(
            "real_time_yuan", "real-time energy", "yuan", self.real_time_mwh * RT_PRICE, ENERGY_CLAUSE
        )
        self.all = [self.contract_price, self.day_ahead_yuan, *([self.real_time_yuan] if real_time else [])]

    def book(self, work: Workings, hours: Sheet, at_system_price: pl.Expr) -> None:
        work.book(items.CONTRACT, hours, self.contract_yuan, self.contract_mwh, self.contract_price)
        work.book(items.DAY_AHEAD, hours.only(at_system_price), self.day_ahead_yuan, self.day_ahead_mwh, DA_PRICE)
        if self.real_time_yuan in self.all:
            work.book(items.REAL_TIME, hours, self.real_time_yuan, self.real_time_mwh, RT_PRICE)
