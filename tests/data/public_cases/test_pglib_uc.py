import json
from collections import defaultdict
from itertools import pairwise

import highspy
import numpy as np
import pytest

from data.public_cases.pglib_uc import read_pglib_uc
from rules.clearing.model.problem import Options
from rules.clearing.runs.whole_day import commit
from rules.errors import DayclearError

PERIODS = 8


def thermal(least, most, points, on, **more):
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), most),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": on * (least + 10),
        "unit_on_t0": on,
        "time_up_t0": 2 * on,
        "time_down_t0": 3 * (1 - on),
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
    } | more


def instance(seed):
    rng = np.random.default_rng(seed)

    def among(*values):
        return int(rng.choice(values))

    units = {
        f"g{i}": thermal(
            20,
            80,
            [(20, among(300, 900)), (50, 1200), (80, among(1700, 2400))],
            among(0, 1),
            ramp_up_limit=among(15, 30, 80),
            ramp_down_limit=among(15, 30, 80),
            ramp_startup_limit=among(20, 45, 90),
            ramp_shutdown_limit=among(20, 45, 90),
            time_up_minimum=among(1, 1, 2, 4, 12),
            time_down_minimum=among(1, 2),
            startup=[{"lag": 1, "cost": 50}, {"lag": 3, "cost": 300}, {"lag": 6, "cost": 700}],
        )
        for i in range(3)
    }
    return {
        "time_periods": PERIODS,
        "demand": [among(70, 90, 200) for _ in range(PERIODS)],
        "reserves": [among(0, 90, 130) for _ in range(PERIODS)],
        "thermal_generators": units | {"last": thermal(0, 150, [(0, 0), (150, 9000)], 1, must_run=1)},
        "renewable_generators": {
            name: {"power_output_minimum": [1] * PERIODS, "power_output_maximum": [among(30, 45)] * PERIODS}
            for name in ("wind", "sun")
        },
    }


def published_model(data):
    """The optimum of the equations in pglib-uc's MODEL.pdf, taken one at a time."""
    highs, periods = highspy.Highs(), range(PERIODS)
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0)
    supply, reserve, add = defaultdict(list), defaultdict(list), highs.addConstr
    for g in data["thermal_generators"].values():
        least, most, was_on = g["power_output_minimum"], g["power_output_maximum"], g["unit_on_t0"]
        up, down = min(g["time_up_minimum"], PERIODS), min(g["time_down_minimum"], PERIODS)
        u, v, w = ([highs.addBinary() for _ in periods] for _ in range(3))
        p, r = ([highs.addVariable() for _ in periods] for _ in range(2))
        held = g["time_up_minimum"] - g["time_up_t0"] if was_on else g["time_down_minimum"] - g["time_down_t0"]
        opening = was_on * (g["power_output_t0"] - least)
        for t in periods:
            mix = [(highs.addVariable(obj=point["cost"]), point["mw"]) for point in g["piecewise_production"]]
            kinds = [highs.addBinary(obj=start["cost"]) for start in g["startup"]]
            add(sum(share for share, _ in mix) == u[t])
            add(sum(share * (mw - least) for share, mw in mix) == p[t])
            add(sum(kinds) == v[t])
            add(u[t] == was_on if t < held else u[t] >= g["must_run"])
            add(u[t] - (u[t - 1] if t else was_on) == v[t] - w[t])
            if t + 1 >= up:
                add(sum(v[t + 1 - up : t + 1]) <= u[t])
            if t + 1 >= down:
                add(sum(w[t + 1 - down : t + 1]) <= 1 - u[t])
            for kind, (start, colder) in zip(kinds, pairwise(g["startup"]), strict=False):
                if t + 1 >= colder["lag"]:
                    add(kind <= sum(w[t - lag] for lag in range(start["lag"], colder["lag"])))
                elif t >= colder["lag"] - g["time_down_t0"]:
                    add(kind == 0)
            add(p[t] + r[t] <= (most - least) * u[t] - max(most - g["ramp_startup_limit"], 0) * v[t])
            add(
                (p[t - 1] + r[t - 1] if t else opening) + max(most - g["ramp_shutdown_limit"], 0) * w[t]
                <= (most - least) * (u[t - 1] if t else was_on)
            )
            add(p[t] + r[t] - (p[t - 1] if t else opening) <= g["ramp_up_limit"])
            add((p[t - 1] if t else opening) - p[t] <= g["ramp_down_limit"])
            supply[t].append(p[t] + least * u[t])
            reserve[t].append(r[t])
    for t in periods:
        for plant in data["renewable_generators"].values():
            supply[t].append(highs.addVariable(plant["power_output_minimum"][t], plant["power_output_maximum"][t]))
        add(sum(supply[t]) == data["demand"][t])
        add(sum(reserve[t]) >= data["reserves"][t])
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def read(tmp_path, text):
    (tmp_path / "day.json").write_text(text)
    return read_pglib_uc(tmp_path / "day.json")


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_the_published_model(tmp_path, seed):
    data = instance(seed)
    proof = commit(read(tmp_path, json.dumps(data)), Options(gap=0)).proof()
    assert (proof.cost, proof.bound) == pytest.approx([published_model(data)] * 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"demand": [', '"demand": [1, ', "demand has 9 values for 8 time_periods"),
        ('"ramp_up_limit"', '"ramp"', "thermal_generators.g0.ramp_up_limit: Field required"),
        ('"mw": 80', '"mw": 70', "g0.*from the minimum output to the maximum"),
        ("}}}", "", "Invalid JSON"),
    ],
)
def test_a_bad_instance_is_refused_with_the_place(tmp_path, old, new, message):
    with pytest.raises(DayclearError, match=f"day.json.*{message}"):
        read(tmp_path, json.dumps(instance(0)).replace(old, new))
