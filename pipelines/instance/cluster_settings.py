"""Turns [operations.cluster] into Dagster's configuration, after making sure that it can work."""

import os
import re
from importlib.util import find_spec
from typing import Any

from data.market import Market
from data.operations import Cluster, resolved
from rules.errors import DayclearError, PassingError

_CONNECT_SECONDS = 10


def cluster_configuration(market: Market) -> dict[str, Any]:
    cluster = market.settings.operations.cluster
    assert cluster is not None
    if market.settings.storage != "parquet":
        raise DayclearError('market.toml: [operations.cluster] needs storage = "parquet", which machines can share')
    if not all(map(find_spec, ("dagster_celery", "dagster_postgres", "redis"))):
        raise DayclearError('[operations.cluster] needs the cluster extra: pip install -c constraints.txt ".[cluster]"')
    _reach(cluster)
    # Dagster's own processes inherit these, so that no password is written to dagster.yaml or shown in the UI.
    os.environ["DAYCLEAR_POSTGRES_URL"] = _with_scheme(resolved(cluster.postgres), "postgresql+psycopg2")
    os.environ["DAYCLEAR_REDIS_URL"] = resolved(cluster.redis)
    redis = {"env": "DAYCLEAR_REDIS_URL"}
    launcher = {"broker": redis, "backend": redis, "default_queue": "dagster"}
    return {
        "storage": {"postgres": {"postgres_url": {"env": "DAYCLEAR_POSTGRES_URL"}}},
        "run_launcher": {"module": "pipelines.cluster.launcher", "class": "ClusterLauncher", "config": launcher},
    }


def _with_scheme(url: str, scheme: str) -> str:
    return re.sub(r"^[\w+]+://", f"{scheme}://", url)


def _reach(cluster: Cluster) -> None:
    import psycopg2
    import redis

    try:
        psycopg2.connect(
            _with_scheme(resolved(cluster.postgres), "postgresql"), connect_timeout=_CONNECT_SECONDS
        ).close()
    except psycopg2.Error as error:
        raise PassingError(
            f"PostgreSQL of [operations.cluster] cannot be reached: {str(error).splitlines()[0]}"
        ) from None
    try:
        with redis.Redis.from_url(resolved(cluster.redis), socket_connect_timeout=_CONNECT_SECONDS) as broker:
            broker.ping()
    except (redis.RedisError, ValueError) as error:
        raise PassingError(f"Redis of [operations.cluster] cannot be reached: {error}") from None
