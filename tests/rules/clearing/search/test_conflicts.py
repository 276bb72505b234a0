import numpy as np
import pytest

from rules.clearing.model.problem import Group, ImpossibleDay, Priority, State
from rules.clearing.runs.whole_day import clear_day_ahead
from tests.rules.clearing.problems import day, schedule, unit

BASE = unit("base", 0, 500, 100)


def refusal(*units, **more):
    with pytest.raises(ImpossibleDay) as raised:
        clear_day_ahead(day([200] * 6, BASE, *units, **more))
    return str(raised.value)


def test_a_must_run_inside_the_minimum_down_time_names_only_what_conflicts():
    message = refusal(unit("G1", 50, 100, 300, ramp=10, initial=State(False, 1), min_down_h=4, min_up_h=2, must="..1"))
    assert message.endswith(
        "unit G1 (off for 1 h at 00:00) cannot meet all of: must be on in period 3; minimum down time 4 h"
    )


def test_a_limit_out_of_reach_names_the_ramp():
    message = refusal(unit("G1", 50, [300, 100, 300, 300, 300, 300], 300, ramp=60, initial=State(True, 9, 300)))
    assert message.endswith("lowered maximum output in period 2; ramp down 1 MW/min")


def test_a_group_count_that_cannot_be_met_names_the_group_and_period():
    group = Group("east", ("G1", "G2"), min_on=np.full(6, 2))
    message = refusal(unit("G1", 50, 100, 300, must="...0."), unit("G2", 50, 100, 300, must="."), groups=(group,))
    assert "group east (G1, G2) in period 4 " in message


def test_exports_beyond_all_supply_are_named():
    assert "period 2 " in (message := refusal(schedules=(schedule("tie", [0, -600, 0, 0, 0, 0], Priority.FIXED),)))
    assert "tie" in message
