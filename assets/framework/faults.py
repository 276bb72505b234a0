"""Turns a step's faults into Dagster failures, and remembers them for `dayclear status`."""

import contextlib
from collections.abc import Iterator

import dagster as dg

from assets.framework.graph import Task
from data.market import Market
from rules.errors import DayclearError, PassingError, WaitingError

WAITING = "waiting"


@contextlib.contextmanager
def as_dagster_failure(market: Market, task: Task, run_id: str) -> Iterator[None]:
    try:
        yield
    except WaitingError as error:
        raise dg.Failure(str(error), {WAITING: True}, allow_retries=False) from None
    except (PassingError, OSError) as error:
        raise dg.Failure(str(error)) from None
    except DayclearError as error:
        _remember(market, task, run_id, str(error))
        raise dg.Failure(str(error), allow_retries=False) from None
    except Exception as error:
        message = f"internal error ({type(error).__name__}: {error}); the Dagster run {run_id} has its traceback"
        _remember(market, task, run_id, message)
        raise dg.Failure(message, allow_retries=False) from error


def _remember(market: Market, task: Task, run_id: str, message: str) -> None:
    # If the store is at fault too, the first fault is still the one to report.
    with contextlib.suppress(DayclearError, OSError):
        market.store.note_failure(task.step.name, task.partition, run_id, message)
