"""Rulebooks: a province's rules and cited parameters, read from `rulebooks/*.toml`."""

import difflib
import hashlib
import tomllib
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from importlib import resources
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from rules.errors import DayclearError

_FOLDER = resources.files(__package__) / "rulebooks"


class Model(BaseModel):
    """A frozen record that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Parameters(Model):
    """The typed values that one rule needs on one day. A field's name is the rulebook parameter's name."""


P = TypeVar("P", bound=Parameters)


class Change(Model):
    """A value that replaces the one before it from a date on."""

    start: date = Field(alias="from")
    value: Any


class Parameter(Model):
    """A value with its source. The base value holds on any date until a change replaces it; none means "not set"."""

    meaning: str
    value: Any = None
    unit: str | None = None
    clause: str | None = None
    assumed: str | None = None
    changes: tuple[Change, ...] = ()
    overridden: bool = False

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not (self.clause or self.assumed):
            raise ValueError("give its clause, or say why it is assumed")
        if len({change.start for change in self.changes}) < len(self.changes):
            raise ValueError("two changes start on the same date")
        return self

    @property
    def source(self) -> str:
        """Where the value comes from, in words."""
        origin = "set in market.toml" if self.overridden else self.assumed and f"assumed: {self.assumed}"
        return "; ".join(part for part in (self.clause, origin) if part)

    def on(self, day: date) -> Any:
        started = [change for change in self.changes if change.start <= day]
        return max(started, key=lambda change: change.start).value if started else self.value

    def change_days(self, first: date, last: date) -> list[date]:
        """The days after `first`, up to `last`, on which a new value starts."""
        return sorted(change.start for change in self.changes if first < change.start <= last)

    def replaced_by(self, override: Any) -> "Parameter":
        """One value for every date, or a list of `{from, value}` changes that take over from their first date."""
        fields = self.model_dump(by_alias=True) | {"overridden": True}
        if not is_dated(override):
            return Parameter(**fields | {"value": override, "changes": ()})
        first = min(Change(**change).start for change in override)
        kept = [change for change in fields["changes"] if change["from"] < first]
        return Parameter(**fields | {"changes": kept + override})


def is_dated(override: Any) -> bool:
    return isinstance(override, list) and bool(override) and all(isinstance(o, dict) and "from" in o for o in override)


class Rulebook(Model):
    """Which rules apply in a province, and their parameters."""

    name: str
    version: str
    title: str
    rules: frozenset[str]
    parameters: dict[str, Parameter]

    def applies(self, rule: str) -> bool:
        return rule in self.rules

    def read(self, model: type[P], day: date) -> P:
        """The values in force on a day. A parameter that is absent or not set takes the field's default."""
        values = {name: self.parameters[name].on(day) for name in model.model_fields if name in self.parameters}
        try:
            return model(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            raise DayclearError(f"market.toml, [parameters], as in force on {day}: {in_words(error)}") from None

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Rulebook":
        parameters = dict(self.parameters)
        for name, override in overrides.items():
            if name not in parameters:
                close = difflib.get_close_matches(name, parameters, n=1)
                fix = f"did you mean {close[0]}?" if close else "`dayclear parameters` lists them"
                raise DayclearError(f"{self.name} has no parameter {name}; {fix}")
            try:
                parameters[name] = parameters[name].replaced_by(override)
            except ValidationError as error:
                raise DayclearError(f"{name}: {in_words(error)}") from None
        return self.model_copy(update={"parameters": parameters})


def in_words(error: ValidationError) -> str:
    """A validation error as one line: the key, then what is wrong."""
    wording = {"extra_forbidden": "unknown key; check its spelling", "missing": "is missing; add it"}
    faults = [(".".join(map(str, fault["loc"])), wording.get(fault["type"], fault["msg"])) for fault in error.errors()]
    return "; ".join(f"{key}: {fault}" if key else fault for key, fault in faults)


def rulebook_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml"))


@cache
def load_rulebook(name: str) -> Rulebook:
    if name not in rulebook_names():
        raise DayclearError(f"there is no rulebook {name!r}; choose one of {', '.join(rulebook_names())}")
    text = (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
    version = hashlib.sha256(text.encode()).hexdigest()[:12]
    return Rulebook(name=name, version=version, **tomllib.loads(text, parse_float=Decimal))
