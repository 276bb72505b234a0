"""Runs Dagster's webserver and daemon for one market, and makes sure that all their processes end."""

import contextlib
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import urllib.request
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock, Timeout

from assets.framework.attempts import fingerprint
from assets.framework.graph import Graph
from assets.framework.specs import Calendars
from data.market import Market
from pipelines.automation.timetable import duties
from pipelines.instance import SESSION_VARIABLE, dagster_environment, instance_folder, open_instance
from pipelines.liveness import UNFINISHED, fail_abandoned_runs, run_leases
from rules.errors import DayclearError
from rules.periods import today

log = logging.getLogger("dayclear")
HOST = "127.0.0.1"
_WORKSPACE = {"load_from": [{"python_module": {"module_name": "pipelines.definitions", "location_name": "dayclear"}}]}
# The sensor's first look hashes every input file that a stored result was made from.
_TIMEOUTS = {"DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": "1800", "DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS": "1800"}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def serve(market: Market, port: int, automation: bool) -> None:
    """Until Ctrl-C or SIGTERM."""
    if os.name != "posix":
        raise DayclearError("`dayclear ui` needs Linux or macOS; elsewhere, set DAYCLEAR_MARKET and use `dagster dev`")
    shape, stop = _shape(market), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    log_file, url = instance_folder(market) / "ui.log", f"http://{HOST}:{port}"
    with open_instance(market) as instance, _only_one(market):
        _require_free(port)
        fail_abandoned_runs(market, instance)
        log.info("starting Dagster; its log is %s", log_file)
        try:
            with _dagster(market, port, automation, log_file) as process:
                announced = False
                while not stop.wait(2 if announced else 0.5):
                    if process.poll() is not None:
                        raise DayclearError(f"Dagster stopped by itself; see {log_file}")
                    if announced:
                        shape = _reload_if_changed(market.root, url, shape)
                    elif announced := _ask(url, "{ version }") is not None:
                        print(f"{market.settings.name}: {url}", flush=True)
                        log.info("schedules and sensors are %s; Ctrl-C stops everything", "on" if automation else "off")
                log.info("stopping")
        finally:
            _cancel_own_runs(market, instance)


@contextlib.contextmanager
def _only_one(market: Market) -> Iterator[None]:
    try:
        with FileLock(instance_folder(market) / "ui.lock", blocking=False):
            yield
    except Timeout:
        raise DayclearError("`dayclear ui` is already running for this market") from None


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise DayclearError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}); choose one with --port"
        ) from None


@contextlib.contextmanager
def _dagster(market: Market, port: int, automation: bool, log_file: Path) -> Iterator[subprocess.Popen[bytes]]:
    folder = instance_folder(market)
    (folder / "workspace.yaml").write_text(json.dumps(_WORKSPACE))
    session = {SESSION_VARIABLE: uuid.uuid4().hex if automation else ""}
    command = [sys.executable, "-m", "dagster", "dev", "-w", "workspace.yaml", "-h", HOST, "-p", str(port)]
    with log_file.open("wb") as output:
        # The keeper leads a session of its own. It ends that when its input closes, even if this process is killed.
        keeper = subprocess.Popen(
            [sys.executable, "-m", "pipelines.keeper", *command, "--log-level", "warning"],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env=_TIMEOUTS | os.environ | dagster_environment(market) | session,
            start_new_session=True,
        )
    with keeper:
        yield keeper


def _shape(market: Market) -> str:
    """What the definitions are built from, apart from the code."""
    graph = Graph(market)
    return fingerprint(graph.steps, duties(graph, today()), market.settings, Calendars.of(market).day.end)


def _reload_if_changed(root: Path, url: str, shape: str) -> str:
    try:
        now = _shape(Market.open(root))
    except (DayclearError, OSError):  # The sensors report it.
        return shape
    if now != shape and _ask(
        url, 'mutation { reloadRepositoryLocation(repositoryLocationName: "dayclear") { __typename } }', 120
    ):
        return now
    return shape


def _ask(url: str, query: str, seconds: float = 2) -> Any:
    """None if the webserver does not answer."""
    request = urllib.request.Request(
        f"{url}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    )
    with contextlib.suppress(OSError), _DIRECT.open(request, timeout=seconds) as response:
        return json.load(response)
    return None


def _cancel_own_runs(market: Market, instance: dg.DagsterInstance) -> None:
    """Those of the command line and of the workers go on, and queued ones wait for the next start."""
    living = run_leases(market).living()
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED[1:])):
        on_a_worker = market.settings.operations.cluster and run.asset_selection
        if run.run_id not in living and not on_a_worker:
            instance.report_run_canceled(run, "`dayclear ui` was stopped")
