"""Keeps the functions that the manuals of 0.1 and 0.2 name importable from where those manuals put them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_CONSTRAINTS = "model.constraints"
_NOW_IN = {
    **{name: [f"filings.{name}"] for name in ("costs", "curves", "fallback", "market_power", "offers")},
    **{name: [f"conditions.{name}"] for name in ("fleet", "limits", "timeline")},
    "problems": ["builder"],
    "engine": [],
    "engine.commitment": ["model.commitment"],
    "engine.dispatch": ["model.dispatch"],
    "engine.families": [f"{_CONSTRAINTS}.balance", f"{_CONSTRAINTS}.ramps", f"{_CONSTRAINTS}.self_schedules"],
    "engine.grid": ["model.network"],
    "engine.precedence": ["search.precedence"],
    "engine.pricing": ["prices.pricing_run"],
    "engine.sharing": ["runs.tied_offers"],
    "engine.switching": ["model.switching"],
}
_PREFIX = __name__.removesuffix("former_paths")


class _FormerPaths:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or (former := name.removeprefix(_PREFIX)) not in _NOW_IN:
            return None
        return ModuleSpec(name, self, is_package=not _NOW_IN[former])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for present in _NOW_IN[module.__name__.removeprefix(_PREFIX)]:
            names = vars(import_module(_PREFIX + present))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


def install() -> None:
    sys.meta_path.append(_FormerPaths())
