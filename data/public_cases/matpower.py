"""MATPOWER case files (format version 2), read as one hour of DC dispatch with every unit on.

MATPOWER's DC conventions hold: susceptance 1 / (x · tap), phase shifts, Gs as load, rateA as the limit (0 for none),
and limits on the difference of angles across a branch.
"""

import re
from math import inf
from pathlib import Path

import numpy as np

from data.public_cases.common import FIRM, read_text, refusal
from rules.clearing.model.problem import Floats, Line, Network, Offer, Problem, Section, Unit
from rules.clearing.runs.single_hour import CostCurve

COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 5}
"""The matrices that are needed, and the fewest columns of each."""

ISOLATED = 4
PIECEWISE, POLYNOMIAL = 1, 2


def read_matpower(path: Path) -> tuple[Problem, list[CostCurve]]:
    """The case, and for each unit the constant and quadratic cost that comes on top of its offer."""
    text = re.sub(r"%.*|\.\.\..*\n", "", read_text(path))
    bus, gen, branch, gencost = (_matrix(path, text, name) for name in COLUMNS)
    if re.search(r"\.dcline\s*=\s*\[\s*[^\s\]]", text):
        raise refusal(path, "DC lines (mpc.dcline) are not supported; write each as a pair of fixed generators")
    if len(gencost) < len(gen):
        raise refusal(path, f"mpc.gencost has {len(gencost)} rows for {len(gen)} generators; give each one a row")
    if not (base := re.search(r"\.baseMVA\s*=\s*(\d[\d.]*(?:[eE][+-]?\d+)?)\s*(?:;|$)", text, re.MULTILINE)):
        raise refusal(path, "mpc.baseMVA is missing or is not a number")
    isolated = {row[0] for row in bus if row[1] == ISOLATED}
    bus = [row for row in bus if row[0] not in isolated]
    if not bus:
        raise refusal(path, "mpc.bus has no bus in service")

    units, curves = [], []
    for number, (row, cost) in enumerate(zip(gen, gencost, strict=False), 1):
        if row[7] > 0 and row[0] not in isolated:
            if not -inf < row[9] <= row[8] < inf:
                raise refusal(path, f"mpc.gen row {number} needs finite limits with Pmin no higher than Pmax")
            offer, curve = _cost(path, number, cost, row[9], row[8])
            units.append(Unit(f"generator {number}", _id(row[0]), offer, row[9:10], row[8:9]))
            curves.append(curve)
    branches = {str(n): row for n, row in enumerate(branch, 1) if row[10] > 0 and not {row[0], row[1]} & isolated}
    lines = [
        Line(name, _id(row[0]), _id(row[1]), row[3] * (row[8] or 1), row[5] or inf, shift_degrees=row[9])
        for name, row in branches.items()
    ]
    angles = [limit for line in lines if (limit := _angle_limit(path, line, branches[line.id], float(base[1])))]
    if not lines and len(bus) > 1:
        raise refusal(path, "no branch in service joins the buses")
    network = Network(tuple(_id(row[0]) for row in bus), tuple(lines), tuple(angles), base_mva=float(base[1]))
    load = np.array([[row[2] + row[4]] for row in bus])
    return Problem(network, load, tuple(units), period_minutes=60, penalties=FIRM, pricing_penalties=FIRM), curves


def _angle_limit(path: Path, line: Line, row: Floats, base_mva: float) -> Section | None:
    """ANGMIN and ANGMAX as limits on the branch's flow, where they are tighter than its rating.

    Two zeros are no limit, and nor is a side at 360 degrees or beyond.
    """
    if len(row) < 13 or not row[11:13].any() or not line.reactance:
        return None
    if row[11] > row[12]:
        raise refusal(path, f"mpc.branch row {line.id} has ANGMIN above ANGMAX; correct one")
    degrees = np.array([row[11] if row[11] > -360 else -inf, row[12] if row[12] < 360 else inf])
    least, most = np.sort(np.radians(degrees - line.shift_degrees) * base_mva / line.reactance)
    if min(-least, most) >= line.limit_mw:
        return None
    return Section(f"angle across branch {line.id}", {line.id: 1}, np.array([least]), np.array([most]))


def _id(number: float) -> str:
    return f"{number:.0f}"


def _matrix(path: Path, text: str, name: str) -> list[Floats]:
    if not (found := re.search(rf"\.{name}\s*=\s*\[([^\]=]*)\]", text)):
        raise refusal(path, f"the matrix mpc.{name} = [...] is missing or not closed; is this a version 2 case?")
    if re.search(rf"\.{name}\s*\([^)]*(\)[^)=\n]*)*\)\s*=", text):
        raise refusal(path, f"MATLAB code changes mpc.{name} after it is set; save the case again with savecase")
    rows = [cells for line in re.split(r"[;\n]", found[1]) if (cells := line.replace(",", " ").split())]
    for number, cells in enumerate(rows, 1):
        if len(cells) < COLUMNS[name]:
            raise refusal(
                path, f"mpc.{name} row {number} has {len(cells)} columns; at least {COLUMNS[name]} are needed"
            )
        for column, cell in enumerate(cells, 1):
            if not re.fullmatch(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[iI]nf)", cell):
                raise refusal(path, f"mpc.{name} row {number}, column {column}: {cell!r} is not a number")
    return [np.array(cells, float) for cells in rows]


def _cost(path: Path, number: int, row: Floats, least: float, most: float) -> tuple[Offer, CostCurve]:
    model, count, where = row[0], int(row[3]), f"mpc.gencost row {number}"
    values = row[4 : 4 + count * (2 if model == PIECEWISE else 1)]
    if model not in (PIECEWISE, POLYNOMIAL) or len(values) < count * (2 if model == PIECEWISE else 1):
        raise refusal(path, f"{where} is neither a complete piecewise-linear (1) nor polynomial (2) cost")
    if model == POLYNOMIAL:
        constant, linear, quadratic, *higher = [*values[::-1], 0, 0, 0]
        if any(higher) or quadratic < 0:
            raise refusal(path, f"{where} is not a convex cost of degree 2 or less")
        return Offer((least, most), (linear,)), CostCurve(constant, quadratic)
    mw, money = values[::2], values[1::2]
    if count < 2 or (np.diff(mw) <= 0).any():
        raise refusal(path, f"{where} needs two or more points of rising output")
    prices = np.diff(money) / np.diff(mw)
    if (np.diff(prices) < -1e-6).any():
        raise refusal(path, f"{where} is not convex: its price falls as output rises")
    at_zero = (money[:-1] - prices * mw[:-1]).max()
    return Offer(tuple(mw), tuple(np.maximum.accumulate(prices))), CostCurve(at_zero, 0)
