import random
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.rules.metering.memory import Memory, changed, register


def in_mwh(kwh):
    return (kwh / 1000).quantize(Decimal("0.001"), ROUND_HALF_UP)


@pytest.mark.parametrize("columns", [("participant_id",), ("unit_id", "participant_id")])
@pytest.mark.parametrize(("direction", "sign"), [("forward", 1), ("reverse", -1)])
def test_hours_too_small_to_show_add_up_to_the_day_and_so_does_their_fitted_part(columns, direction, sign):
    readings = changed(register(step="0.1"), 11, [None] * 34)
    hours = Memory().meter(readings, unit_id="U", direction=direction).fit().totals.by(*columns)
    # 9.6 kWh in all, and 3.5 in the 35 fitted periods.
    assert (hours["mwh"].sum(), hours["fitted_mwh"].sum()) == (sign * Decimal("0.010"), sign * Decimal("0.004"))
    assert set(hours["mwh"]) == {0, sign * Decimal("0.001")}


@pytest.mark.parametrize("seed", range(5))
def test_hours_of_either_sign_add_up_to_the_days_net_energy_rounded_once(seed):
    rng = random.Random(seed)
    given, taken = ([Decimal(rng.randint(0, 40)) / 4 for _ in range(24)] for _ in range(2))
    market = Memory().meter().meter((), "IN", direction="reverse")
    hours = market.intervals(given, points=24).intervals(taken, "IN", points=24).fit().totals.by("participant_id")
    assert hours["mwh"].sum() == in_mwh(sum(given) - sum(taken))
    assert all(abs(mwh * 1000 - out + back) <= 1 for mwh, out, back in zip(hours["mwh"], given, taken, strict=True))
