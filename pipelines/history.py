"""The path under which every market's Dagster instance has recorded its storage class."""

from pipelines.instance.dagster_private import History

__all__ = ["History"]
