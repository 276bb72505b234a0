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
from pipelines.instance.liveness import UNFINISHED, fail_abandoned_runs
from pipelines.instance.opening import LOCATION, SESSION_VARIABLE, dagster_environment, instance_folder, open_instance
from pipelines.running.asset_jobs import BACKFILL_JOB, CATCH_UP_JOB
from rules.errors import DayclearError
from rules.periods import today

log = logging.getLogger("dayclear")
HOST = "127.0.0.1"
_WORKSPACE = {"load_from": [{"python_module": {"module_name": "pipelines.definitions", "location_name": LOCATION}}]}
# The sensor's first look hashes every input file that a stored result was made from.
_TIMEOUTS = {"DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": "1800", "DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS": "1800"}
# Dagster uploads any telemetry that was once queued, whatever its settings now say.
_NO_UPLOADS = {"DAGSTER_DISABLE_TELEMETRY": "1"}
_STOPPED = "`dayclear ui` was stopped"
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def serve(market: Market, port: int, automation: bool) -> None:
    """Until Ctrl-C or SIGTERM."""
    if os.name != "posix":
        raise DayclearError("`dayclear ui` needs Linux or macOS; elsewhere, set DAYCLEAR_MARKET and use `dagster dev`")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    _shape(market)  # Refuses a bad timetable before anything starts.
    with open_instance(market) as instance, _only_one(market):
        _require_free(port)
        fail_abandoned_runs(market, instance)
        log.info("starting Dagster; its log is %s", _log_file(market))
        try:
            with _dagster(market, port, automation) as process:
                _supervise(market, f"http://{HOST}:{port}", process, stop, automation)
                log.info("stopping")
                # So that Dagster takes the interruption as meant, and no failure notice follows it.
                for run in _own_runs(market, instance):
                    if run.job_code_origin:
                        instance.report_run_canceling(run, _STOPPED)
        finally:
            living = market.runs.living()
            for run in _own_runs(market, instance):
                if run.run_id not in living:
                    instance.report_run_canceled(run, _STOPPED)


def _supervise(
    market: Market, url: str, process: subprocess.Popen[bytes], stop: threading.Event, automation: bool
) -> None:
    shape, announced = _shape(market), False
    while not stop.wait(2 if announced else 0.5):
        if process.poll() is not None:
            raise DayclearError(f"Dagster stopped by itself; see {_log_file(market)}")
        if announced:
            shape = _reload_if_changed(market.root, url, shape)
        elif announced := _ask(url, "{ version }") is not None:
            print(f"{market.settings.name}: {url}", flush=True)
            log.info("schedules and sensors are %s; Ctrl-C stops everything", "on" if automation else "off")


def _log_file(market: Market) -> Path:
    return instance_folder(market) / "ui.log"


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
def _dagster(market: Market, port: int, automation: bool) -> Iterator[subprocess.Popen[bytes]]:
    folder = instance_folder(market)
    (folder / "workspace.yaml").write_text(json.dumps(_WORKSPACE), encoding="utf-8")
    session = {SESSION_VARIABLE: uuid.uuid4().hex if automation else ""}
    command = [sys.executable, "-m", "pipelines.ui.dagster_command", "dev", "-w", "workspace.yaml"]
    command += ["-h", HOST, "-p", str(port), "--log-level", "warning"]
    with _log_file(market).open("wb") as output:
        # The ender leads a session of its own. It ends that when its input closes, even if this process is killed.
        ender = subprocess.Popen(
            [sys.executable, "-m", "pipelines.ui.session_ender", *command],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env=_TIMEOUTS | os.environ | _NO_UPLOADS | dagster_environment(market) | session,
            start_new_session=True,
        )
    with ender:
        yield ender


def _shape(market: Market) -> str:
    """What the definitions are built from, apart from the code."""
    graph = Graph(market)
    return fingerprint(graph.steps, graph.inputs, duties(graph, today()), market.settings, Calendars.of(market).day.end)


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


def _own_runs(market: Market, instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    """Those under way on this machine. The workers' go on, and queued ones wait for the next start."""
    runs = instance.get_runs(dg.RunsFilter(statuses=UNFINISHED[1:]))
    in_cluster = market.settings.operations.cluster is not None
    return [run for run in runs if not in_cluster or run.job_name in (BACKFILL_JOB, CATCH_UP_JOB)]
