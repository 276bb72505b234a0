"""Markets and small tools for the tests of running, failing and serving."""

import json
import multiprocessing
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil

FIRST, SECOND = "2024-11-29", "2024-11-30"
ODD_NAME = """重庆 [2024] 100%20 #1? it's "new" *"""
"""A folder's name with all that a glob, a URL, SQL or a shell would take for its own."""
PROGRAM = Path(sys.executable).with_name("dayclear")


def configure(folder, text):
    """Append to market.toml."""
    return folder.write("market.toml", (folder.root / "market.toml").read_text(encoding="utf-8") + text)


def repeat_day(folder, day, count, names=None):
    """Copies a day's files to the days after it, to make `count` days in all. Returns their keys."""
    keys = [str(date.fromisoformat(day) + timedelta(offset)) for offset in range(count)]
    for key in keys[1:]:
        (folder.root / "days" / key).mkdir(exist_ok=True)
        for path in (folder.root / "days" / day).iterdir():
            if names is None or path.stem in names:
                shutil.copy(path, folder.root / "days" / key)
    return keys


def dependent_days(folder, count=3):
    """Each is cleared from the state in which the day before ended."""
    return repeat_day(folder.copy_case("clearing-start-state"), "2026-03-10", count, ("offers", "demand"))


def ledger(folder):
    return folder.sql("select * exclude (workings) from daily_ledger order by all")


def eventually(condition, seconds=240, pause=0.5):
    """The condition's first true value. The limit is only there to end a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value


def forking():
    """Starts processes quickly, from one that has imported the libraries but never used them."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "pandera.polars", "pyarrow.parquet", "pipelines.running.launch"])
    return context


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def started(*arguments, **options):
    """A process whose output is in `.stdout` and `.stderr`. It and its descendants are ended afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, arguments)), **pipes | options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
                for member in filter(is_alive, family):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


@contextmanager
def webhook(statuses=(), paths=None):
    """A server on loopback; gives its address and the list of bodies that it accepted.

    It answers with each of `statuses` in turn, and then with 200. One may be a pair: a status, and its body or its
    Location. `paths` collects what was asked for.
    """
    received, answers = [], list(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, answer = self.rfile.read(int(self.headers["Content-Length"])), answers.pop(0) if answers else 200
            status, text = answer if isinstance(answer, tuple) else (answer, "")
            if paths is not None:
                paths.append(self.path)
            if status == 200:
                received.append(json.loads(body))
            self.send_response(status)
            if 300 <= status < 400:
                self.send_header("Location", text)
            self.end_headers()
            self.wfile.write(text.encode())

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hook?key=secret", received
        finally:
            server.shutdown()


@contextmanager
def serving(folder, *options):
    """`dayclear ui`, once it answers: its process and its address."""
    port = free_port()
    with started(PROGRAM, "ui", folder.root, "--port", port, *options) as process:
        assert process.stdout.readline().endswith(f"http://127.0.0.1:{port}\n"), process.stderr.read()
        yield process, f"http://127.0.0.1:{port}"


def ask(url, query, **variables):
    """The data of a GraphQL query; None while the server does not answer."""
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{url}/graphql", body, {"Content-Type": "application/json"})
    with suppress(ConnectionError, urllib.error.URLError), urllib.request.urlopen(request) as response:
        return json.load(response)["data"]
