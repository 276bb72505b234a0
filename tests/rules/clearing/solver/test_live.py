import pytest

from rules.clearing.model.network import Grid
from rules.clearing.model.problem import Offer
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Fleet
from rules.clearing.search.relaxation import CommitmentModel
from rules.clearing.search.warm_start import start_from
from rules.clearing.solver.highs import TooDear
from tests.rules.clearing.problems import day, triangle, unit

PERIODS = 96
PROBLEM = day(
    [300] * PERIODS,
    unit("cheap", 0, 400, Offer((0, 100, 400), (100, 200)), must="1"),
    unit("middle", 0, 100, 300, "B", min_up_h=1),
    unit("dear", 0, 400, 400, "B", must="1"),
    lines=triangle(160),
    at="C",
)
WITH_MIDDLE = PERIODS * (100 * 100 + 80 * 200 + 100 * 300 + 20 * 400)
WITHOUT = PERIODS * (100 * 100 + 80 * 200 + 120 * 400)


@pytest.fixture
def model():
    return CommitmentModel(Switching(Fleet(PROBLEM)), Grid(PROBLEM.network, PERIODS))


@pytest.mark.parametrize("offset", [-1e7, 1e7])
def test_a_solve_is_given_up_only_above_its_bound_whatever_the_constant_cost(model, offset):
    def without_middle(room):
        live = model.relax()
        constant = live.program.offset + offset
        live.highs.changeObjectiveOffset(constant)
        live.solve()
        live.set_bounds(live.program.columns["on"][1], 0, 0)
        live.highs.setOptionValue("objective_bound", WITH_MIDDLE + offset + room)
        live.solve()
        return live.objective - offset

    assert without_middle(WITHOUT - WITH_MIDDLE + 1) == pytest.approx(WITHOUT)
    with pytest.raises(TooDear):
        without_middle(1)


def test_a_relaxation_started_from_a_narrower_one_reaches_its_own_optimum(model):
    narrow = model.relax(0, [[1], [0], [1]])
    narrow.teach(x := narrow.solve())
    start_from(wide := model.relax(), narrow, x)
    wide.solve()
    assert (narrow.objective, wide.objective) == pytest.approx((WITHOUT, WITH_MIDDLE))
