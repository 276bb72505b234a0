"""The ways in which orders for the same days and slot meet. Orders come in the order of their time."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from rules.exact import MWH_PLACES, PRICE_PLACES, round_number, split


@dataclass(frozen=True)
class Order:
    order_id: str
    participant_id: str
    side: str
    mwh: Decimal
    price: Decimal | None
    """The limit; none takes any price."""
    submitted_at: datetime | None = None

    @property
    def rank(self) -> Decimal:
        """Lowest for the cheapest seller and the dearest buyer."""
        if self.price is None:
            return Decimal("-Infinity")
        return self.price if self.side == "sell" else -self.price

    def accepts(self, price: Decimal) -> bool:
        return self.rank <= (price if self.side == "sell" else -price)


class Fill(NamedTuple):
    sell: Order
    buy: Order
    mwh: Decimal
    price: Decimal


Shares = list[tuple[Order, Decimal]]


def call_auction(orders: Sequence[Order], price_split: Decimal) -> list[Fill]:
    """集中竞价: everything trades at one marginal price, and orders at the same price share in proportion.

    The price is where the curves cross; where they cross over a range of prices, `price_split` of the way up it.
    Buyers without a price (the grid agent) take no part in that, and get what is unsold at or below it.
    Chongqing 2024, 三(五)1(1); Jibei 2024, 三(一).
    """
    offers = sorted((order for order in orders if order.side == "sell"), key=lambda order: order.rank)
    bids = sorted((order for order in orders if order.side == "buy" and order.price is not None), key=lambda o: o.rank)
    takers = [order for order in orders if order.side == "buy" and order.price is None]
    crossed = [fill for fill in _paired(_whole(offers), _whole(bids), Decimal(0)) if fill.sell.rank <= -fill.buy.rank]
    if not crossed:
        return []
    volume = _total(crossed)
    sold, bought = _allotted(offers, volume, _by_rank), _allotted(bids, volume, _by_rank)
    # Below `low` a matched seller would leave or an unserved buyer want in; above `high`, the reverse.
    low = max([crossed[-1].sell.rank, *(-bid.rank for bid, mwh in bought if mwh < bid.mwh)])
    high = min([-crossed[-1].buy.rank, *(offer.rank for offer, mwh in sold if mwh < offer.mwh)])
    price = round_number(low + price_split * (high - low), PRICE_PLACES)
    willing = [offer for offer in offers if offer.accepts(price)]
    taken = min(_total(willing) - volume, _total(takers))
    return _paired(_allotted(willing, volume + taken, _by_rank), bought + _allotted(takers, taken, _by_rank), price)


def rolling_match(orders: Sequence[Order]) -> list[Fill]:
    """滚动撮合: each arriving order meets the waiting ones by price, then time, at the waiting order's price.

    Nobody trades with itself. Chongqing 2024, 三(五)1(1); Jibei 2024, 三(一)3 and 4.
    """
    waiting: dict[str, list[tuple[Decimal, int, Decimal]]] = {"buy": [], "sell": []}
    fills = []
    for arrival, order in enumerate(orders):
        queue, left, own = waiting["buy" if order.side == "sell" else "sell"], order.mwh, []
        while left and queue:
            rank, position, open_mwh = queue[0]
            other = orders[position]
            if other.price is None or not order.accepts(other.price):
                break
            heapq.heappop(queue)
            if other.participant_id == order.participant_id:
                own.append((rank, position, open_mwh))
                continue
            mwh = min(left, open_mwh)
            fills.append(_fill(order, other, mwh, other.price))
            left -= mwh
            if open_mwh > mwh:
                heapq.heappush(queue, (rank, position, open_mwh - mwh))
        for entry in own:
            heapq.heappush(queue, entry)
        if left:
            heapq.heappush(waiting[order.side], (order.rank, arrival, left))
    return fills


def take_listing(listing: Order, price: Decimal, takers: Sequence[Order]) -> list[Fill]:
    """挂牌: takers are served by time at the listed price, and those of the same time in proportion.

    Chongqing 2024, 三(五)1(1); Jibei 2024, 三(一).
    """
    willing = [taker for taker in takers if taker.accepts(price) and taker.participant_id != listing.participant_id]
    shares = _allotted(willing, listing.mwh, lambda taker: taker.submitted_at)
    return [_fill(listing, taker, mwh, price) for taker, mwh in shares if mwh]


def _allotted(orders: Sequence[Order], volume: Decimal, priority: Callable[[Order], Any]) -> Shares:
    """The volume, handed out down the queue. Equals share in proportion, whatever their order."""
    shares: Shares = []
    for _, group in groupby(orders, priority):
        equals = sorted(group, key=lambda order: order.order_id)
        part = min(volume, _total(equals))
        shares += zip(equals, split(part, [order.mwh for order in equals], MWH_PLACES), strict=True)
        volume -= part
    return shares


def _paired(sold: Shares, bought: Shares, price: Decimal) -> list[Fill]:
    """Sellers with buyers, the first with the first, until one side runs out."""
    sellers, buyers = (deque(share for share in shares if share[1]) for shares in (sold, bought))
    fills = []
    while sellers and buyers:
        (sell, supply), (buy, demand) = sellers.popleft(), buyers.popleft()
        fills.append(Fill(sell, buy, min(supply, demand), price))
        if supply > demand:
            sellers.appendleft((sell, supply - demand))
        elif demand > supply:
            buyers.appendleft((buy, demand - supply))
    return fills


def _fill(one: Order, other: Order, mwh: Decimal, price: Decimal) -> Fill:
    return Fill(one, other, mwh, price) if one.side == "sell" else Fill(other, one, mwh, price)


def _whole(orders: Iterable[Order]) -> Shares:
    return [(order, order.mwh) for order in orders]


def _total(items: Iterable[Order | Fill]) -> Decimal:
    return sum((item.mwh for item in items), Decimal(0))


def _by_rank(order: Order) -> Decimal:
    return order.rank
