"""Dagster's webserver for one market, with the market's own first page and its own word on what is stale."""

import os
import sys
from pathlib import Path

import dagster as dg

from pipelines.instance.dagster_private import InstanceRef, run_webserver
from pipelines.instance.opening import LOCATION, MARKET_VARIABLE
from pipelines.ui.pages import routes
from pipelines.ui.watcher import Watcher

if __name__ == "__main__":
    reference = dg.deserialize_value(sys.argv[sys.argv.index("--instance-ref") + 1], InstanceRef)
    watcher = Watcher(Path(os.environ[MARKET_VARIABLE]), dg.DagsterInstance.from_ref(reference))
    watcher.start()
    run_webserver(routes(watcher), watcher, LOCATION)
