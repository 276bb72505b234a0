"""Says how long work is going, but only once it has been quiet for a while."""

import time
from collections.abc import Callable, Iterable, Iterator

import polars as pl

from assets.framework.input_scope import InputScope

QUIET_SECONDS = 5.0


class Progress:
    def __init__(self, scope: InputScope) -> None:
        self._say, self._said_at = scope.progress, time.monotonic()

    def tell(self, message: str) -> None:
        if time.monotonic() - self._said_at >= QUIET_SECONDS:
            self._say(message)
            self._said_at = time.monotonic()

    def counter(self, message: str) -> Callable[[int], None]:
        """Adds up what it is given, for the message's one field."""
        total = 0

        def add(count: int) -> None:
            nonlocal total
            total += count
            self.tell(message.format(total))

        return add

    def rows(self, message: str, batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        add = self.counter(message)
        for batch in batches:
            yield batch
            add(batch.height)
