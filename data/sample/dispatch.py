"""Roughly what coal units will be told to produce, so that their meters are plausible before any clearing."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from data.sample.system import BUSES, COAL, LINES, PLANTS, TIE_BUS, Curve
from data.sample.weather import Day
from rules.periods import PERIODS

_BUS = {bus: index for index, bus in enumerate(BUSES)}
_UNSERVED_PRICE = 1500
# What a standby unit must save in a period to be worth its no-load cost, and over the day to be worth a start.
_NO_LOAD_YUAN, _START_YUAN = 1000, 130_000
_FIRST_START_PERIOD, _SHORTEST_RUN = 24, 24


def likely_output(day: Day) -> dict[str, Curve]:
    """Standby units are started in turn where the forecast makes them pay; the true load is then dispatched."""
    on = np.array([[not unit.standby] * PERIODS for unit in COAL])
    forecast = _injections(day.forecast_load_mw, day.scheduled_mw, day.import_mw)
    for index in [index for index, unit in enumerate(COAL) if unit.standby]:
        trial = on.copy()
        trial[index, _FIRST_START_PERIOD:] = True
        saving = _dispatch(day, on, forecast)[1] - _dispatch(day, trial, forecast)[1] - _NO_LOAD_YUAN * trial[index]
        running = np.concatenate([[0], saving.cumsum()])
        gain = np.triu(running[None, :] - running[:, None], _SHORTEST_RUN)[_FIRST_START_PERIOD:]
        start, stop = np.unravel_index(gain.argmax(), gain.shape)
        on[index, start + _FIRST_START_PERIOD : stop] = gain.max() > _START_YUAN
    output, _ = _dispatch(day, on, _injections(day.true_load_mw, day.produced_mw, day.import_mw))
    return {unit.id: mw for unit, mw in zip(COAL, output, strict=True)}


def _injections(load: Curve, plants: dict[str, Curve], imports: Curve) -> Curve:
    """Everything but coal, by bus and period."""
    injected = -np.outer([share for _, share in BUSES.values()], load)
    injected[_BUS[TIE_BUS]] += imports
    for plant in PLANTS:
        injected[_BUS[plant.bus]] += plants[plant.id]
    return injected


def _dispatch(day: Day, on: np.ndarray, others: Curve) -> tuple[Curve, Curve]:
    """The cheapest output within the line limits, and each period's cost. Ramps are left out."""
    segments = [(index, *segment) for index, unit in enumerate(COAL) for segment in unit.offer(day.markup)]
    owner, start, end, price = np.array(segments).T
    at_bus = np.eye(len(BUSES))[:, [_BUS[unit.bus] for unit in COAL]]
    floor = on * np.array([[unit.minimum] for unit in COAL])
    fixed = others + at_bus @ floor
    # The last variable of each period is unserved load.
    placed = np.column_stack([at_bus[:, owner], [share for _, share in BUSES.values()]])
    room = np.vstack([on[owner] * (end - start)[:, None], np.full(PERIODS, np.inf)])
    prices = np.append(price, _UNSERVED_PRICE)
    factors, limits = _shift_factors(), np.array([[line[3]] for line in LINES])
    both_ways, each_period = np.vstack([factors, -factors]), sparse.identity(PERIODS)
    solution = linprog(
        np.tile(prices, PERIODS),
        A_ub=sparse.kron(each_period, both_ways @ placed),
        b_ub=(np.vstack([limits, limits]) - both_ways @ fixed).T.ravel(),
        A_eq=sparse.kron(each_period, np.ones((1, len(prices)))),
        b_eq=-fixed.sum(axis=0),
        bounds=np.column_stack([np.zeros(room.size), room.T.ravel()]),
    ).x.reshape(PERIODS, -1)
    hourly_cost = solution @ prices + np.array([unit.first_price for unit in COAL]) @ floor
    return floor + (solution[:, :-1] @ np.eye(len(COAL))[owner]).T, hourly_cost / 4


def _shift_factors() -> Curve:
    nodes = np.eye(len(BUSES))
    incidence = np.array([nodes[_BUS[line[0]]] - nodes[_BUS[line[1]]] for line in LINES])
    weighted = incidence / np.array([[line[2]] for line in LINES])
    return weighted @ np.linalg.pinv(incidence.T @ weighted)
