"""Progress, warnings and errors go to standard error, through the `dayclear` logger."""

import logging


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        return prefix + record.getMessage()


def report_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log = logging.getLogger("dayclear")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
    log.propagate = False
