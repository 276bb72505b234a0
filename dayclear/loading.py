"""Finds the product's packages, whose names are common ones: a user may well have a `data.py` beside their script."""

import importlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("assets", "data", "pipelines", "rules")


def load(module: str) -> ModuleType:
    """Under its own name; or, if the user has taken any of the four, under `dayclear.aside`."""
    return importlib.import_module(_prefix() + module)


@cache
def _prefix() -> str:
    return "" if all(map(_is_ours, PACKAGES)) else "dayclear.aside."


def _is_ours(package: str) -> bool:
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = getattr(find_spec(package), "origin", None)
    return file is not None and Path(file).resolve() == (ROOT / package / "__init__.py").resolve()
