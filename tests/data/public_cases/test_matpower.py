from math import radians

import pytest

from data.public_cases.matpower import read_matpower
from rules.clearing.runs.single_hour import clear_hour
from rules.errors import DayclearError

CASE = """function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 290 0 10  % Gs is load
           9 4 50 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 400 0; 2 0 0 0 0 1 100 1 400 0; 2 0 0 0 0 1 100 0 400 0];
mpc.branch = [1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1];
mpc.gencost = [2 0 0 3 0.1 10 7; 2 0 0 3 0.05 20 0; 2 0 0 2 1 0];
"""


def solved(tmp_path, old="", new=""):
    (tmp_path / "two.m").write_text(CASE.replace(old, new))
    return clear_hour(*read_matpower(tmp_path / "two.m"))


def test_quadratic_costs_meet_at_equal_marginal_cost(tmp_path):
    # 10 + 0.2 a = 20 + 0.1 (300 - a) gives a = 400 / 3.
    hour, a, b = solved(tmp_path), 400 / 3, 500 / 3
    assert hour.lmp == pytest.approx([110 / 3] * 2, abs=1e-3)
    best = 0.1 * a**2 + 10 * a + 7 + 0.05 * b**2 + 20 * b
    assert hour.bound - 1e-9 <= best == pytest.approx(hour.objective, abs=1e-4)


def test_piecewise_linear_costs_keep_their_constant(tmp_path):
    hour = solved(tmp_path, "2 0 0 3 0.1 10 7; 2 0 0 3 0.05 20 0", "1 0 0 3 50 600 100 1100 400 10100; 2 0 0 2 20 0")
    assert (hour.objective, *hour.lmp) == pytest.approx((1100 + 200 * 20, 20, 20))


@pytest.mark.parametrize(
    ("branch", "mw"),
    [
        ("1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 3", 1000 * radians(3)),
        ("2, 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -3, 0", 1000 * radians(3)),
        ("1, 2, 0, 0.1, 0, 0, 0, 0, 2, 1, 1, -3, 3", 500 * radians(2)),
        ("1, 2, 0, -0.1, 0, 0, 0, 0, 0, 0, 1, -3, 30", 1000 * radians(3)),
        ("1, 2, 0, 0.1, 0, 40, 0, 0, 0, 0, 1, -3, 3", 40),
        ("1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, 0, 0", 400 / 3),
        ("1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360", 400 / 3),
    ],
)
def test_a_branch_carries_no_more_than_its_angle_limits_allow(tmp_path, branch, mw):
    hour = solved(tmp_path, "1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1", branch)
    assert hour.lmp == pytest.approx([10 + 0.2 * mw, 20 + 0.1 * (300 - mw)], abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.gencost", "mpc.other", "mpc.gencost = .* is missing"),
        ("290", "2x0", "mpc.bus row 2, column 3: '2x0' is not a number"),
        ("0, 0, 0, 1]", "1]", "mpc.branch row 1 has 8 columns"),
        ("3 0.1 10 7", "4 1 0.1 10 7", "row 1 is not a convex cost"),
        ("0, 0, 1]", "0, 0, 1, 5, -5]", "row 1 has ANGMIN above ANGMAX"),
        ("0, 0.1,", "0, 0,", "line 1 has no reactance"),
        ("[1, 2,", "[1, 7,", "bus 7, which does not exist"),
        ("290", "900", "cannot meet the load"),
        ("mpc.gencost", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost", "MATLAB code changes mpc.bus"),
    ],
)
def test_a_bad_case_is_refused_with_the_reason(tmp_path, old, new, message):
    with pytest.raises(DayclearError, match=message):
        solved(tmp_path, old, new)
