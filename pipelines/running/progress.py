"""Progress, warnings and errors go to standard error, through the `dayclear` logger."""

import logging

from pipelines.language.catalogue import labelled, shown


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        return shown(message) if record.levelno <= logging.INFO else labelled(record.levelname.lower(), message)


def report_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log = logging.getLogger("dayclear")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
    log.propagate = False
