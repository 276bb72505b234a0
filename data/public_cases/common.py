"""What the readers share."""

from math import inf
from pathlib import Path

from rules.clearing.model.problem import Penalties
from rules.errors import Finding, InputError

FIRM = Penalties(balance=inf, network=inf, reserve=inf)
"""The public cases allow no slack."""


def refusal(path: Path, message: str) -> InputError:
    return InputError([Finding("error", message, file=str(path))])


def read_text(path: Path) -> str:
    if not path.is_file():
        raise refusal(path, "there is no such file")
    # Only comments and names are ever outside ASCII.
    return path.read_text(encoding="utf-8-sig", errors="replace")
