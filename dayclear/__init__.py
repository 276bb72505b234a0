"""The Python entry: `from dayclear import open_market`. It offers the names of `pipelines.api`, loaded on first use."""

from typing import TYPE_CHECKING, Any

from dayclear.loading import load

if TYPE_CHECKING:
    from pipelines.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    if name == "__all__" or not name.startswith("_"):
        api = load("pipelines.api")
        if name in ("__all__", *api.__all__):
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*load("pipelines.api").__all__, "__version__"]
