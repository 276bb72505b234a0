"""Seeded markets that use every input at once."""

import math
import random

from tests.rules.clearing.markets import OFF, Day, span


def random_day(seed, **parameters):
    rng = random.Random(seed)
    day = Day("chongqing-2024", commitment_gap=0.05, check_every_line_outage=rng.random() < 0.3, **parameters)
    day.bus("B", 2).bus("C").bus("D", 0.5)
    for name in ("AB", "BC", "CA", "CD", "DA"):
        limit = rng.choice([150, 300, 900])
        day.line(name, limit, rng.uniform(0.05, 0.3), emergency_limit_mw=rng.choice([None, limit * 1.5]))
    day.add("contingencies", line_id="CA").add("line_limits", line_id="AB", period=span(30, 40), limit_mw=120)
    day.add("outages", line_id="CD", first_period=50, last_period=rng.randint(50, 96))
    day.add("sections", section_id="S", min_mw=-400, max_mw=rng.choice([250, 600]))
    day.add("section_lines", section_id="S", line_id="BC", factor=-1).add("section_lines", section_id="S", line_id="CA")
    day.add("section_limits", section_id="S", period=span(70, 80), max_mw=200)
    for name in ("G1", "G2", "G3", "G4"):
        _add_coal(day, name, rng)

    def wave(mean, swing):
        shift = rng.uniform(0, 6)
        return [round(mean + swing * math.sin(t / 15 + shift), 1) for t in range(96)]

    day.demand(wave(rng.choice([400, 600]), 280)).demand(wave(100, 50), "SHOP").add("residential_load", mw=40)
    day.scheduled("WIND", wave(120, 100), bus_id="C").scheduled("NUKE", 50, "nuclear", "fixed", bus_id="B")
    day.scheduled("CELL", wave(0, 30), "storage", rated_mw=40, bus_id="D")
    day.add("unit_limits", unit_id="WIND", period=span(1, 20), max_mw=100, min_mw=10)
    day.add("unit_limits", unit_id="CELL", period=span(9, 12), duty="frequency_regulation")
    day.unit("SUN", fuel="solar", mode="offer", rated_mw=100, bus_id="B").offer("SUN", (0, 100, rng.choice([0, 350])))
    day.add("capability", unit_id="SUN", mw=wave(40, 40)).add("ties", tie_id="T", bus_id="A", mw=wave(0, 30))
    day.add("reserves", up_mw=rng.choice([0, 80]), down_mw=rng.choice([0, 30]), spin_up_mw=40, spin_down_mw=10)
    day.add("unit_groups", group_id="P", unit_id="G1").add("unit_groups", group_id="P", unit_id="WIND")
    day.add("group_limits", group_id="P", period=span(40, 60), max_mw=350, min_mw=50)
    day.add("rt_load", mw=[round(700 + 200 * math.sin(t / 45)) for t in range(288)])
    day.add("rt_outages", unit_id="G2", first_interval=100, last_interval=rng.choice([130, 288]))
    day.add("rt_unit_limits", unit_id="G3", interval=span(200, 220), min_mw=100, max_mw=150)
    day.add("rt_schedules", unit_id="WIND", interval=span(90, 140), mw=10)
    day.add("rt_schedules", unit_id="SUN", interval=span(90, 140), mw=90)
    return day.add("rt_ties", tie_id="T", interval=span(1, 30), mw=-20)


def _add_coal(day, name, rng):
    ramp, price = rng.choice([1, 3, 10]), rng.choice([300, 320, 400])
    state = {"initial_mw": rng.choice([100, 160])} if rng.random() < 0.6 else OFF
    day.coal(
        name,
        bus_id=rng.choice("ABCD"),
        ramp_up_mw_per_min=ramp,
        ramp_down_mw_per_min=ramp,
        min_up_h=rng.choice([0, 1.1, 4]),
        min_down_h=rng.choice([0, 2, 6]),
        max_starts=rng.choice([None, 1, 2]),
        earliest_start=rng.choice([None, 0, 130]),
        earliest_stop=rng.choice([None, 0, 0, 500]),
        start_cold_h=rng.choice([None, 12]),
        no_load_yuan_per_h=rng.choice([0, 5000]),
        initial_hours=rng.choice([6, 9, 70, 100]),
        **state,
    ).offer(name, (100, 200, price), (200, 300, price + 80))
    if rng.random() < 0.5:
        day.curve(name, "start", 30, 70).curve(name, "start_cold", 10, 30, 60, 100)
    if rng.random() < 0.5:
        day.curve(name, "stop", 80, 50, 20)
    first = rng.randint(55, 90)
    match rng.randrange(6):
        case 0:
            day.add("outages", unit_id=name, first_period=rng.choice([1, first]), last_period=first + 5)
        case 1:
            day.add("unit_limits", unit_id=name, period=span(first, first + 5), must="on", min_mw=110, max_mw=250)
        case 2 if name != "G2":
            day.add("unit_limits", unit_id=name, period=span(first, first + 3), duty="testing")
            day.add("schedules", unit_id=name, period=span(first, first + 3), mw=[130, 140, 180, 170])
