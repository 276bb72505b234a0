"""A small synthetic spot market, settled by the rules directly or written to a folder. Its hours are all alike."""

from datetime import date
from decimal import Decimal

import polars as pl

from data.tables.contracts import CONTRACT_HOURS, SUBSTITUTION_HOURS
from data.tables.ledgers import MONTHLY_ENERGY, POOL_RATES
from data.tables.metering import PARTICIPANT_ENERGY, UNIT_ENERGY
from data.tables.offers import VALID_OFFERS, VALID_UNIT_COSTS
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import PUBLISHED_AWARDS, SETTLEMENT_PRICES, UNIT_SETTLEMENT_PRICES
from data.tables.spot import BULK_RESALE, FORWARD_ENERGY, MARKET_CONTRACT_PRICES, METERED_STARTS, SUPPLIED_AMOUNTS
from data.tables.units import UNITS
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.parameters import FleetRules
from rules.rulebook import load_rulebook
from rules.settlement import awards
from rules.settlement.accounts import accounts_of
from rules.settlement.compensation import ApprovedCost, Filings
from rules.settlement.day import Day, Fees, Metering, settle_day
from rules.settlement.deviation import ContractCover
from rules.settlement.month import Month, MonthlyFees, book_days, book_monthly_items, daily_sales
from rules.settlement.month_energy import sum_days
from rules.settlement.nodal import Nodes
from rules.settlement.workings import Workings, summed

DAY = date(2024, 11, 30)
HOURS, PERIODS = range(1, 25), range(1, 97)
CHONGQING = load_rulebook("chongqing-2024")


def frame(table, rows):
    """Rows as the table holds them, with its defaults."""

    def cell(column, row):
        value = row.get(column.name, column.default)
        return Decimal(str(value)) if column.kind == "decimal" and value is not None else value

    return pl.DataFrame([[cell(c, row) for c in table.all_columns] for row in rows], table.schema, orient="row")


def amounts(work, hour=None):
    """Yuan by participant and item."""
    lines = work.lines if hour is None else work.lines.filter(hour=hour)
    return {(who, item): yuan for who, item, yuan in summed(lines).select("participant_id", "item", "yuan").rows()}


def warnings(work):
    return "\n".join(finding.message for finding in work.findings)


class Spot:
    """Energy is given in MWh an hour."""

    def __init__(self, da=300, rt=400):
        self.prices = {"da": da, "rt": rt}
        self.participants, self.units, self.contracts, self.awards, self.meters = [], [], [], [], []
        self.offers, self.start_costs, self.starts, self.substitution = [], [], [], []

    def add(self, who, kind, award=None, metered=None, **facts):
        self.participants.append({"participant_id": who, "name": who, "kind": kind, **facts})
        return self._position(who, None, award, metered)

    def unit(self, who, unit, award=None, metered=None, fuel="hydro", offer=(), **facts):
        self.units.append({"unit_id": unit, "participant_id": who, "fuel": fuel, "rated_mw": 600, **facts})
        for number, (start, end, price) in enumerate(offer, 1):
            self.offers.append({"unit_id": unit, "segment": number, "from_mw": start, "to_mw": end, "price": price})
        return self._position(who, unit, award, metered)

    def contract(self, seller, buyer, mwh, price, product="thermal"):
        terms = {"seller_id": seller, "buyer_id": buyer, "mwh": mwh, "price": price, "product": product}
        span = {"start_date": DAY, "end_date": DAY, "slot": "all", "term": "daily"}
        self.contracts.append({"contract_id": f"K{len(self.contracts) + 1}", **terms, **span})
        return self

    def _position(self, who, unit, award, metered):
        if award is not None:
            self.awards.append({"participant_id": who, "unit_id": unit, "mw": award})
        if metered is not None:
            self.meters.append({"participant_id": who, "unit_id": unit, "mwh": metered, "fitted_mwh": 0})
        return self

    def settle(self, nodal=None, market_price=None, whole_market=True):
        """Under Chongqing's rules, or with `nodal` prices by unit under Fujian's."""
        units = frame(UNITS, self.units)
        accounts = accounts_of(frame(PARTICIPANTS, self.participants), units)
        by_period = frame(PUBLISHED_AWARDS, [row | {"period": n} for row in self.awards for n in PERIODS])
        meters = frame(UNIT_ENERGY, _hourly(self.meters))
        by_owner = meters.group_by("participant_id", "hour").agg(pl.col("mwh", "fitted_mwh").sum())
        filings = Filings(
            frame(VALID_OFFERS, self.offers),
            frame(VALID_UNIT_COSTS, self.start_costs),
            frame(METERED_STARTS, self.starts),
            CHONGQING.read(ApprovedCost, DAY),
        )
        published = frame(MARKET_CONTRACT_PRICES, _hourly([{"price": market_price}] if market_price else []))
        substitution = frame(SUBSTITUTION_HOURS, _hourly(self.substitution))
        unit_prices = [{"market": "da", "unit_id": unit, "price": price} for unit, price in (nodal or {}).items()]
        nodes = Nodes(
            frame(UNIT_SETTLEMENT_PRICES, _hourly(unit_prices)), fleet_of(units, CHONGQING.read(FleetRules, DAY))
        )
        parts = {
            "metering": Metering(frame(PARTICIPANT_ENERGY, by_owner.to_dicts()), meters.drop_nulls("unit_id")),
            "fees": Fees(filings, substitution, CHONGQING.read(ContractCover, DAY), published),
        }
        work, self.energy = settle_day(
            Day(
                accounts=accounts,
                units=units,
                contracts=frame(CONTRACT_HOURS, _hourly(self.contracts)),
                awards=awards.hourly_awards(awards.published_awards(by_period, accounts, units)),
                prices=frame(SETTLEMENT_PRICES, _hourly({"market": m, "price": p} for m, p in self.prices.items())),
                whole_market=whole_market,
                **(parts if nodal is None else {"nodes": nodes}),
            )
        )
        return work

    def close(self, billed=(), supplied=(), bulk_resale=(), rates=None, rulebook=CHONGQING, earlier=(), market_mwh=100):
        """A month of this one day. With `rates`, in one participant's view. `earlier` days add their energy."""
        day = self.settle(whole_market=rates is None)
        real_time = frame(SETTLEMENT_PRICES, _hourly([{"date": DAY, "price": self.prices["rt"]}]))
        work = Workings()
        book_days(work, summed(day.lines))
        month = Month(
            days=sum_days(pl.concat([self.energy, *earlier]).with_columns(date=DAY), FORWARD_ENERGY.empty()),
            sales=daily_sales(day.sheets["contract_amounts"].rows.with_columns(date=DAY)),
            units=frame(UNITS, self.units),
            monthly_energy=_tuples(MONTHLY_ENERGY, billed),
            real_time_hours=real_time.with_columns(rt_price="price", mwh=pl.lit(market_mwh, pl.Decimal(18, 3))),
            supplied=_tuples(SUPPLIED_AMOUNTS, supplied),
            bulk_resale=_tuples(BULK_RESALE, bulk_resale),
            pool_rates=None if rates is None else _tuples(POOL_RATES, rates),
            fees=rulebook.read(MonthlyFees, DAY),
        )
        book_monthly_items(work, month)
        return work

    def write(self, folder, first_day=DAY, extra="", rulebook="chongqing-2024"):
        folder.create(rulebook, first_day, f'prices = "published"\n{extra}')
        _write(folder, "registry/participants", self.participants)
        _write(folder, "registry/units", self.units)
        meters = [{"meter_id": f"M{n}", **row} for n, row in enumerate(self.meters)]
        _write(folder, "registry/meters", meters, ["meter_id", "participant_id", "unit_id", "direction"])
        contracts = [row | {"mwh": row["mwh"] * 24} for row in self.contracts]
        _write(folder, "registry/contracts", contracts)
        return self.write_day(folder, DAY)

    def write_day(self, folder, day):
        energy = [{"meter_id": f"M{n}", "kwh": row["mwh"] * 250} for n, row in enumerate(self.meters)]
        prices = [{"market": market, "price": price, "mwh": 100} for market, price in self.prices.items()]
        tables = {"meter_intervals": energy, "published_awards": self.awards, "published_prices": prices}
        for name, rows in tables.items():
            _write(folder, f"days/{day}/{name}", [row | {"period": n} for row in rows for n in PERIODS])
        _write(folder, f"days/{day}/offers", self.offers)
        return folder


def _hourly(rows):
    return [row | {"hour": hour} for row in rows for hour in HOURS]


def _tuples(table, rows):
    return frame(table, [dict(zip(table.schema, row, strict=False)) for row in rows])


def _write(folder, name, rows, columns=None):
    if rows:
        columns = columns or list(dict.fromkeys(key for row in rows for key in row))
        folder.write(f"{name}.csv", ",".join(columns), ([row.get(column) for column in columns] for row in rows))


def pair(**prices):
    """A hydro plant that sells 100 MWh an hour at 450 to a user, which takes 10 more day-ahead and 2 in real time."""
    market = Spot(**prices).add("G", "generator").unit("G", "G1", 110, 113).add("U", "wholesale_user", 110, 112)
    return market.contract("G", "U", 100, 450)
