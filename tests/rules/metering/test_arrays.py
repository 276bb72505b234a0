import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.metering.arrays import MISSING, floor_share
from rules.metering.kernels.narrow import NarrowValues


@given(st.integers(-(10**15), 10**15), st.integers(1, 10**15), st.fractions(0, 1))
def test_a_share_is_exact_where_the_product_overflows(total, of, fraction):
    part = int(of * fraction)
    quotient, remainder = floor_share(np.array([total]), np.array([part]), np.array([of]))
    assert (quotient.item(), remainder.item()) == divmod(total * part, of)


@pytest.mark.parametrize("spread", [2**32 - 2, 2**32 - 1, 2**32, 2 * 10**18])
def test_narrow_values_give_back_every_reading_however_far_apart(spread):
    top = 10**18 - 1
    rows = [[MISSING] * 3, [top - spread, MISSING, top], [MISSING, MISSING, -5], [0, 7, 7]]
    narrow = NarrowValues(np.array(rows).ravel(), np.array([9, 0, 3, 6]), np.full(4, 3))
    assert narrow.rows(np.arange(4), 3).tolist() == [rows[3], rows[0], rows[1], rows[2]]
    assert narrow.at(np.arange(4), np.array([1, 2, 0, 1])).tolist() == [7, MISSING, top - spread, MISSING]
