"""Turns a step's faults into Dagster failures or retries, and remembers them for `dayclear status` and the sensor."""

import contextlib
from collections.abc import Iterator

import dagster as dg

from assets.framework.attempts import Attempt
from data.market import Market
from rules.errors import DayclearError, PassingError, WaitingError

WAITING = "waiting"
PASSING = "passing"


@contextlib.contextmanager
def retrying(market: Market) -> Iterator[None]:
    """Asks for a retry itself, since a Dagster retry policy would also retry an interruption."""
    try:
        yield
    except (PassingError, OSError) as error:
        operations = market.settings.operations
        failure = dg.Failure(str(error), {PASSING: True})
        raise dg.RetryRequested(operations.retries, operations.retry_seconds) from failure
    except DayclearError as error:
        raise dg.Failure(str(error)) from None


@contextlib.contextmanager
def remembering(attempt: Attempt, run_id: str) -> Iterator[None]:
    """Goes inside `retrying`, and handles the faults that another try would meet again."""
    try:
        yield
    except (PassingError, OSError):
        raise
    except WaitingError as error:
        attempt.failed(str(error))
        raise dg.Failure(str(error), {WAITING: True}) from None
    except DayclearError as error:
        _remember(attempt, run_id, str(error))
        raise
    except Exception as error:
        message = f"internal error ({type(error).__name__}: {error}); the Dagster run {run_id} has its traceback"
        _remember(attempt, run_id, message)
        raise dg.Failure(message) from error


def _remember(attempt: Attempt, run_id: str, message: str) -> None:
    step, partition = attempt.task
    # If the store is at fault too, the first fault is still the one to report.
    with contextlib.suppress(DayclearError, OSError):
        attempt.failed(message)
        attempt.graph.market.store.note_failure(step.name, partition, run_id, message)
