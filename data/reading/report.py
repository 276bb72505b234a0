"""Collects the findings about one sheet, so that a fault in a million rows is still a short list."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from rules.errors import Finding, Severity

MOST_OF_A_KIND = 50
MOST_QUOTED = 60


class Answer(NamedTuple):
    """A line of market.toml. With no section, it belongs to the file's own entry under [[imports]]."""

    section: tuple[str, ...]
    name: str
    value: str | int


Answers = tuple[Answer, ...]


@dataclass(frozen=True)
class Question(Finding):
    """An error that any one of these lines would settle."""

    answers: Answers = field(default=(), compare=False)


class UnreadableError(Exception):
    """The rest of the file or sheet cannot be read."""

    def __init__(self, message: str, row: int | None = None, column: str | None = None, answers: Answers = ()) -> None:
        super().__init__(message)
        self.row, self.column, self.answers = row, column, answers


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= MOST_QUOTED else text[:MOST_QUOTED] + "…")


@dataclass
class Report:
    table: str
    file: str
    _findings: list[Finding] = field(default_factory=list)
    _refused: Counter[str] = field(default_factory=Counter)
    _tallies: dict[tuple[Severity, str], tuple[int, int]] = field(default_factory=dict)

    def add(self, severity: Severity, message: str, row: int | None = None, column: str | None = None) -> None:
        self._findings.append(Finding(severity, message, self.table, self.file, row, column))

    def error(self, message: str, row: int | None = None, column: str | None = None, answers: Answers = ()) -> None:
        if answers:
            self._findings.append(Question("error", message, self.table, self.file, row, column, answers=answers))
        else:
            self.add("error", message, row, column)

    def give_up(self, error: UnreadableError) -> None:
        self.error(str(error), error.row, error.column, error.answers)

    def refuse(
        self, rows: pl.Series, values: pl.Series, column: str | None, message: str, answers: Answers = ()
    ) -> None:
        """An error for each of these cells; `{}` in the message stands for the cell's value."""
        room = max(0, MOST_OF_A_KIND - self._refused[message])
        self._refused[message] += len(rows)
        for row, value in zip(rows.head(room), values.head(room), strict=True):
            self.error(message.replace("{}", quoted(value), 1), row, column, answers)

    def tally(self, severity: Severity, message: str, rows: pl.Series) -> None:
        """One finding, however often it is called, with the first row and the count."""
        if len(rows):
            first, count = self._tallies.get((severity, message), (rows[0], 0))
            self._tallies[severity, message] = (min(first, rows[0]), count + len(rows))

    def setting(self, text: str) -> str:
        """The end of a message that names the setting which decides."""
        return f"set {text} under [reading] or [reading.tables.{self.table}] in market.toml"

    def mapping(self, section: str, key: str, value: str) -> str:
        return f'add "{key}" = "{value}" under [reading.{section}] in market.toml'

    def settings(self, name: str, *values: str | int) -> Answers:
        return tuple(Answer(("reading", "tables", self.table), name, value) for value in values)

    def mappings(self, section: str, keys: Iterable[str], *values: str) -> Answers:
        place = ("reading", "tables", self.table, section)
        return tuple(Answer(place, key, value) for key in keys for value in values)

    def findings(self) -> list[Finding]:
        found = list(self._findings)
        for (severity, message), (first, count) in self._tallies.items():
            counted = f"{message} ({count:,} times, first here)" if count > 1 else message
            found.append(Finding(severity, counted, self.table, self.file, first))
        found.sort(key=lambda finding: finding.row or 0)
        for message, count in self._refused.items():
            if count > MOST_OF_A_KIND:
                more = f"{count - MOST_OF_A_KIND:,} more like this: {message.replace('{}', 'the value', 1)}"
                found.append(Finding("error", more, self.table, self.file))
        return list(dict.fromkeys(found))
