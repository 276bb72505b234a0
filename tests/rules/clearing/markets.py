"""Markets small enough to solve by hand, built in memory and cleared by the rules alone."""

from collections import defaultdict
from dataclasses import fields
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

import polars as pl

from data.catalog import input_tables
from rules.clearing import day_ahead, real_time
from rules.clearing.checker.evidence import Evidence
from rules.clearing.checker.flows import flow_faults
from rules.clearing.checker.groups_and_reserve import day_ahead_reserve_faults, group_faults, real_time_reserve_faults
from rules.clearing.checker.lawful_prices import price_faults
from rules.clearing.checker.starts_and_stops import commitment_faults
from rules.clearing.checker.supply_and_demand import award_faults, balance_faults
from rules.clearing.checker.unit_output import day_ahead_unit_faults, real_time_unit_faults
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.conditions.limits import plan_faults, unit_periods
from rules.clearing.conditions.states import opening_states
from rules.clearing.filings.costs import CostRules, standing_costs
from rules.clearing.filings.curves import CurveRules, standing_capability, standing_demand, standing_schedules
from rules.clearing.filings.fallback import Filing
from rules.clearing.filings.market_power import MarketPower
from rules.clearing.filings.offers import OfferRules, standing_offers
from rules.clearing.parameters import (
    ClearingRules,
    CommitmentRules,
    FleetRules,
    Lookahead,
    PriceRules,
    Search,
    SecurityRules,
)
from rules.clearing.tables import Conditions, Filings, Latest
from rules.errors import refuse
from rules.rulebook import load_rulebook

DAY = date(2026, 3, 10)
COAL = {
    "fuel": "coal",
    "mode": "offer",
    "rated_mw": 300,
    "min_mw": 100,
    "ramp_up_mw_per_min": 50,
    "ramp_down_mw_per_min": 50,
    "min_up_h": 1,
    "min_down_h": 1,
    "earliest_start": 0,
    "earliest_stop": 0,
    "no_load_yuan_per_h": 0,
    "start_hot_yuan": 1000,
    "start_warm_yuan": 2000,
    "start_cold_yuan": 3000,
    "initial_on": True,
    "initial_hours": 100,
    "initial_mw": 100,
}
OFF = {"initial_on": False, "initial_mw": 0}
rulebook_named = cache(load_rulebook)


def span(first, last):
    return range(first, last + 1)


def steps(*pairs):
    """A curve from (value, count) pairs."""
    return [value for value, count in pairs for _ in range(count)]


class Day:
    """One day's tables. It starts with the bus A, which carries all load, and the buyer USER."""

    def __init__(self, rulebook="fujian-2026", day=DAY, **parameters):
        self.rulebook, self.day = rulebook_named(rulebook).with_overrides({"commitment_gap": 0} | parameters), day
        self.rows = defaultdict(list)
        self.earlier = []
        self.add("buses", bus_id="A", kv=220, load_share=1)
        self.add("participants", participant_id="USER", kind="wholesale_user")

    def add(self, table, **values):
        """One row, or one for each step of a range (by default the day), taking a list's values in turn."""
        step = next((name for name in ("period", "interval") if name in input_tables()[table].schema), None)
        given = values.pop(step, span(1, 96 if step == "period" else 288)) if step else [None]
        for index, number in enumerate([given] if isinstance(given, int) else given):
            row = {name: value[index] if isinstance(value, list) else value for name, value in values.items()}
            self.rows[table].append(row | {step: number, "source_row": len(self.rows[table]) + 2})
        return self

    def unit(self, name, **facts):
        return self.add("units", **{"unit_id": name, "participant_id": name, "bus_id": "A"} | facts)

    def coal(self, name, price=None, must_run=False, **facts):
        facts = COAL | facts
        self.unit(name, **facts)
        if must_run:
            self.add("unit_limits", unit_id=name, must="on")
        return self if price is None else self.offer(name, (facts["min_mw"], facts["rated_mw"], price))

    def scheduled(self, name, mw, fuel="wind", mode="self_schedule", rated_mw=500, **facts):
        return self.unit(name, fuel=fuel, mode=mode, rated_mw=rated_mw, **facts).add("schedules", unit_id=name, mw=mw)

    def offer(self, name, *segments, **values):
        for number, (start, end, price) in enumerate(segments, 1):
            self.add("offers", unit_id=name, segment=number, from_mw=start, to_mw=end, price=price, **values)
        return self

    def curve(self, name, curve, *points):
        for number, mw in enumerate(points, 1):
            self.add("unit_curves", unit_id=name, curve=curve, step=number, mw=mw)
        return self

    def demand(self, mw, buyer="USER", **values):
        if buyer != "USER":
            self.add("participants", participant_id=buyer, kind="retailer")
        return self.add("demand", participant_id=buyer, mw=mw, **values)

    def bus(self, name, load_share=0):
        return self.add("buses", bus_id=name, kv=220, load_share=load_share)

    def line(self, name, limit_mw=9999, x_pu=0.1, **values):
        """A line named after its ends, such as BA or BA2."""
        return self.add("lines", line_id=name, from_bus=name[0], to_bus=name[1], x_pu=x_pu, limit_mw=limit_mw, **values)

    def yesterday(self):
        """An empty day before the earliest one so far, for filings to fall back on."""
        self.earlier.append(Day(day=self.day - timedelta(len(self.earlier) + 1)))
        return self.earlier[-1]

    def table(self, name):
        declared, columns = input_tables()[name], []
        for column in declared.all_columns:
            default = f"{name}.csv" if column.name == "source_file" else column.default
            values = [row.get(column.name, default) for row in self.rows[name]]
            if column.kind == "decimal":
                values = [None if value is None else Decimal(str(value)) for value in values]
            columns.append(pl.Series(column.name, values, column.dtype, strict=column.kind != "float"))
        return pl.DataFrame(columns)

    def bundle(self, kind):
        return kind(**{field.name: self.table(field.name) for field in fields(kind)})

    def read(self, model):
        return self.rulebook.read(model, self.day)

    def filed(self, name):
        return Filing(self.day, self.table(name)), (Filing(day.day, day.table(name)) for day in self.earlier)

    @property
    def rules(self):
        return ClearingRules(*map(self.read, (FleetRules, CommitmentRules, PriceRules, SecurityRules)))

    @property
    def fleet(self):
        return fleet_of(self.table("units"), self.read(FleetRules))

    def offers(self):
        rules, power = self.read(OfferRules), self.read(MarketPower)
        return standing_offers(self.fleet, self.table("unit_limits"), *self.filed("offers"), rules, power)

    def costs(self):
        return standing_costs(self.fleet, *self.filed("unit_costs"), self.read(CostRules))

    def curves(self):
        rules, fleet, limits = self.read(CurveRules), self.fleet, self.table("unit_limits")
        parts = [
            standing_demand(self.table("participants"), *self.filed("demand"), rules),
            standing_schedules(fleet, limits, *self.filed("schedules"), rules),
            standing_capability(fleet, limits, *self.filed("capability"), rules),
        ]
        curves = pl.concat(rows for rows, _ in parts)
        findings = [finding for _, found in parts for finding in found]
        return curves, findings + plan_faults(unit_periods(fleet, self.bundle(Conditions), curves), curves)

    def clear(self, after=None):
        """The day-ahead result, which must pass every check; `after` is the result of the day before."""
        conditions, (curves, findings) = self.bundle(Conditions), self.curves()
        carried = after and after.tables["da_unit_states"]
        opening, found = opening_states(self.fleet, self.table("unit_states"), carried, conditions.unit_curves)
        refuse(findings := findings + found + day_ahead.condition_faults(conditions, self.rules))
        filings = Filings(valid_offers=self.offers().rows, valid_unit_costs=self.costs().rows, valid_curves=curves)
        cleared = day_ahead.clear(conditions, filings, opening, self.rules, self.read(Search), lambda _: None)
        result = Result(self, filings, cleared.tables, findings + cleared.findings)
        assert result.faults() == []
        return result


class Result:
    """A cleared day-ahead market, or with `day_ahead` its real time."""

    def __init__(self, day, filings, tables, findings, day_ahead=None):
        self.day, self.filings, self.tables, self.day_ahead = day, filings, tables, day_ahead
        self.messages = [finding.message for finding in findings]
        self.prefix, self.step = ("rt", "interval") if day_ahead else ("da", "period")

    def column(self, table, column, **key):
        rows = self.tables[f"{self.prefix}_{table}"].filter(**key).sort(self.step)
        return [float(value) if isinstance(value, Decimal) else value for value in rows[column]]

    def mw(self, unit):
        return self.column("dispatch", "mw", unit_id=unit)

    def lmp(self, bus="A"):
        return self.column("prices", "lmp", bus_id=bus)

    def slack(self, kind):
        return self.column("slacks", "mw", kind=kind)

    @property
    def summary(self):
        return self.tables["da_summary"].row(0, named=True)

    @property
    def starts(self):
        return self.tables["da_starts"].sort("period").select("unit_id", "period", "hours_off", "state").rows()

    def real_time(self):
        day, plan, states = self.day, self.tables["da_dispatch"], self.tables["da_unit_states"]
        conditions, latest = day.bundle(Conditions), day.bundle(Latest)
        findings = real_time.latest_faults(conditions, latest, self.filings.valid_curves, day.rules)
        refuse(findings := findings + real_time.commitment_faults(latest, plan))
        lookahead = day.read(Lookahead)
        cleared = real_time.clear(conditions, latest, self.filings, states, plan, day.rules, lookahead, lambda _: None)
        result = Result(day, self.filings, cleared.tables, findings + cleared.findings, self)
        assert result.faults() == []
        return result

    def faults(self, day=None, **changed):
        """What the checks find, with some result tables changed or against another day's inputs."""
        day, tables = day or self.day, (self.day_ahead.tables if self.day_ahead else {}) | self.tables | changed
        evidence = Evidence(
            conditions=day.bundle(Conditions),
            filings=self.filings,
            rules=day.rules,
            dispatch=tables[f"{self.prefix}_dispatch"],
            slacks=tables[f"{self.prefix}_slacks"],
            states=tables["da_unit_states"],
            latest=day.bundle(Latest) if self.day_ahead else None,
        )
        priced = (tables[f"{self.prefix}_{name}"] for name in ("prices", "binding_limits"))
        checks = [balance_faults(evidence), price_faults(evidence, *priced)]
        if self.day_ahead:
            plan = tables["da_dispatch"]
            checks += [flow_faults(evidence), real_time_unit_faults(evidence, plan)]
            checks += [real_time_reserve_faults(evidence, plan)]
        else:
            checks += [award_faults(evidence, tables["da_demand_awards"]), flow_faults(evidence, tables["da_flows"])]
            checks += [commitment_faults(evidence, tables["da_starts"]), day_ahead_unit_faults(evidence)]
            checks += [day_ahead_reserve_faults(evidence)]
        return [fault for check in (*checks, group_faults(evidence)) for fault in check]
