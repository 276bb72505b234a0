"""Values that are each within their limit can still multiply or add up to more than a result column holds."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from assets.framework.scope import Scope
from rules.errors import DayclearError

_SIGNS = ("overflow", "to `decimal[", "precision")


@contextmanager
def within_range(scope: Scope) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, OverflowError) as error:
        if not (isinstance(error, OverflowError) or any(sign in str(error) for sign in _SIGNS)):
            raise
        option = "--date" if scope.partition.grain == "day" else "--month"
        raise DayclearError(
            f"an amount in {scope.step.name} is too large to hold, so an energy, price or multiplier behind it is far "
            f"too large; `dayclear check MARKET {option} {scope.partition}` names the implausible ones"
        ) from error
