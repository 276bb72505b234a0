"""Runs a command until standard input closes, then ends every process of its session.

`dagster dev` can outlive SIGTERM, and its code servers wait for their runs, so asking alone is not enough.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time

import psutil

_GRACE_SECONDS = 5


def run_until_input_closes(command: list[str]) -> None:
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    # A service manager signals every process at once; this one must stay to the last.
    signal.signal(signal.SIGTERM, lambda *_: None)
    while process.poll() is None and not select.select([sys.stdin], [], [], 0.5)[0]:
        pass
    for number in (signal.SIGINT, signal.SIGKILL, signal.SIGKILL):
        for member in _session():
            with contextlib.suppress(psutil.Error):
                member.send_signal(number)
        deadline = time.monotonic() + _GRACE_SECONDS
        while _session() and time.monotonic() < deadline:
            time.sleep(0.2)
    process.wait()


def _session() -> list[psutil.Process]:
    """The other living processes of the session that this one leads."""
    members = []
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if (
                pid != os.getpid() == os.getsid(pid)
                and (member := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE
            ):
                members.append(member)
    return members


if __name__ == "__main__":
    run_until_input_closes(sys.argv[1:])
