"""What a market's statements hold: every ledger item that any rule declares, their issuer, and whether amounts bind."""

from functools import cache

import rules.settlement
from data.catalog import declared_in
from data.market import MarketTerms
from rules.settlement.items import Item


@cache
def all_items() -> dict[str, Item]:
    """By name, in the order of a statement."""
    items = sorted(declared_in(rules.settlement, Item), key=lambda item: (item.order, item.name))
    return {item.name: item for item in items}


def issuer_of(market: MarketTerms) -> str:
    return market.settings.issuer or market.settings.name


def is_indicative(market: MarketTerms) -> bool:
    """Spot amounts without the fees that balance them are for information: such a trial does not settle."""
    return market.applies("spot_settlement") and not market.applies("spot_fees")
