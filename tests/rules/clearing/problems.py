"""Small problems written in a line or two. Periods are hours unless a test says otherwise."""

from dataclasses import fields
from math import inf

import numpy as np

from rules.clearing.model.problem import (
    OFF,
    ON,
    Commitment,
    Line,
    Network,
    Offer,
    Phase,
    Priority,
    Problem,
    Schedule,
    State,
    Unit,
)

RULES = {field.name for field in fields(Commitment)}
WAS_ON, WAS_OFF = State(True, 100), State(False, 100)


def unit(name, least, most, price, bus="A", ramp=inf, **more):
    """A unit for `day`. Any commitment rule makes it committed; `must` is text such as "..11.0", and `ramp` is MW/h."""

    def build(periods):
        rules = {key: value for key, value in more.items() if key in RULES}
        if "must" in rules:
            marks = rules["must"].ljust(periods, rules["must"][-1])
            rules["must"] = np.array([{"1": ON, "0": OFF, ".": 0}[mark] for mark in marks], np.int8)
        low, high = np.full(periods, least, float), np.full(periods, most, float)
        offer = price if isinstance(price, Offer) else Offer((low.min(), high.max()), (price,))
        commitment = Commitment(**{"initial": WAS_ON} | rules) if rules else None
        others = {key: np.array(value) for key, value in more.items() if key not in RULES}
        return Unit(name, bus, offer, low, high, high.max(), ramp / 60, ramp / 60, commitment, **others)

    return build


def schedule(name, mw, priority=Priority.RENEWABLE, bus="A"):
    return Schedule(name, bus, np.array(mw, float), priority)


def day(load, *units, lines=(), sections=(), contingencies=(), at="A", period_minutes=60, **more):
    """All load is at the bus `at`, unless `load` maps buses to series."""
    load = load if isinstance(load, dict) else {at: load}
    periods = len(next(iter(load.values())))
    buses = tuple(sorted({"A", *load, *(end for line in lines for end in (line.from_bus, line.to_bus))}))
    load_mw = np.array([load.get(bus, [0] * periods) for bus in buses], float)
    network = Network(buses, tuple(lines), tuple(sections), tuple(contingencies))
    limits = {"price_floor": 0, "price_cap": 1500} | more
    return Problem(network, load_mw, tuple(build(periods) for build in units), period_minutes=period_minutes, **limits)


def triangle(limit=inf, **direct):
    """Three equal lines: power from A to C takes the direct one two times in three."""
    return [Line("AB", "A", "B", 0.1), Line("BC", "B", "C", 0.1), Line("AC", "A", "C", 0.1, limit, **direct)]


def pattern(result, index):
    return "".join("0" if phase == Phase.OFF else "1" for phase in result.phase[index])


def slacks(dispatch):
    return {(slack.kind, slack.id, slack.period): round(slack.mw, 4) for slack in dispatch.slacks}


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-4)
