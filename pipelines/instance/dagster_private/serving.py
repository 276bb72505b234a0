"""Dagster's own command and webserver, with the changes that `dayclear ui` needs."""

from collections.abc import Sequence
from typing import Any, Protocol

from dagster import AssetKey, DagsterInstance, DagsterRun
from dagster._core.definitions.data_version import (
    CachingStaleStatusResolver,
    StaleCause,
    StaleCauseCategory,
    StaleStatus,
)
from dagster._core.definitions.events import AssetKeyPartitionKey
from dagster._core.execution.asset_backfill import AssetBackfillData
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin

_MONTH_KEY = len("2024-11")


def run_dagster_command(webserver: str) -> None:
    """With this process's arguments, and that module for its webserver, which is handed the settings read here."""
    from dagster._cli import dev, main

    def start(command: list[str], **options: Any) -> Any:
        return stock([webserver if part == "dagster_webserver" else part for part in command], **options)

    stock, vars(dev)["open_ipc_subprocess"] = vars(dev)["open_ipc_subprocess"], start
    main()


class Standing(Protocol):
    def is_missing(self, asset: str, partition: str) -> bool: ...

    def reasons(self, asset: str, partition: str | None) -> dict[str, str]:
        """Why it is stale, by partition."""


def run_webserver(routes: Sequence[Any], standing: Standing, location: str) -> None:
    """Dagster's own, with more routes. It takes what is stale from `standing`, and all its buttons work.

    Data versions alone cannot say that a result is stale through its upstream, a parameter or another day's file, nor
    that a registry row which it did not use leaves it fresh.
    """
    from dagster._core.workspace import context
    from dagster_webserver import cli, webserver

    class Resolver(CachingStaleStatusResolver):
        def get_status(self, key: AssetKey, partition_key: str | None = None) -> StaleStatus:
            if partition_key and standing.is_missing(key.path[-1], partition_key):
                return StaleStatus.MISSING
            return StaleStatus.STALE if standing.reasons(key.path[-1], partition_key) else StaleStatus.FRESH

        def get_stale_root_causes(self, key: AssetKey, partition_key: str | None = None) -> Sequence[StaleCause]:
            reasons = standing.reasons(key.path[-1], partition_key).items()
            return [StaleCause(AssetKeyPartitionKey(key, at), StaleCauseCategory.DATA, why) for at, why in reasons]

    def with_origin(instance: DagsterInstance, run_id: str) -> DagsterRun | None:
        """A run that a command launched has none, and Dagster needs one to find its job."""
        run, repository = run_by_id(instance, run_id), RemoteRepositoryOrigin(origin, "__repository__")
        return (
            run.with_job_origin(repository.get_job_origin(run.job_name)) if run and not run.remote_job_origin else run
        )

    def across_grains(**request: Any) -> AssetBackfillData:
        """Dagster refuses days for a selection that begins with monthly assets too, so those get the days' months."""
        graph, names, parts = request["asset_graph"], request["partition_names"], dict[bool, list[AssetKey]]()
        if not names or any(len(name) == _MONTH_KEY for name in names):
            return backfill_of(**request)
        for key in request["asset_selection"]:
            parts.setdefault(getattr(graph.get(key).partitions_def, "fmt", "") == "%Y-%m", []).append(key)
        months = sorted({name[:_MONTH_KEY] for name in names})
        first, *others = (
            backfill_of(
                **request | {"asset_selection": keys, "partition_names": months if monthly else names}
            ).target_subset
            for monthly, keys in parts.items()
        )
        start, store = request["backfill_start_timestamp"], request["dynamic_partitions_store"]
        return AssetBackfillData.empty(first | others[0] if others else first, start, store)

    backfill_of = AssetBackfillData.from_asset_partitions
    AssetBackfillData.from_asset_partitions = across_grains  # type: ignore[assignment]
    origin, run_by_id = RegisteredCodeLocationOrigin(location), DagsterInstance.get_run_by_id
    stock_routes = webserver.DagsterWebserver.build_routes
    vars(context)["CachingStaleStatusResolver"] = Resolver
    DagsterInstance.get_run_by_id = with_origin  # type: ignore[assignment]
    webserver.DagsterWebserver.build_routes = lambda self: [*routes, *stock_routes(self)]  # type: ignore[method-assign]
    cli.main()
