import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rules.metering.arrays import floor_share


@given(st.integers(-(10**15), 10**15), st.integers(1, 10**15), st.fractions(0, 1))
def test_a_share_is_exact_where_the_product_overflows(total, of, fraction):
    part = int(of * fraction)
    quotient, remainder = floor_share(np.array([total]), np.array([part]), np.array([of]))
    assert (quotient.item(), remainder.item()) == divmod(total * part, of)
