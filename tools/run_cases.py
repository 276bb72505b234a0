#!/usr/bin/env python3
"""Run acceptance cases against the installed `dayclear` command.

    run_cases.py [CASE_FOLDER ...]      default: every case under tests/cases

A case is a market folder with a case.toml: commands to run in a copy of it, then
SQL checks. Each check's rows must match its file in expected/: the first `keys`
columns name the row, numbers agree within `tolerance`, an empty cell is not compared,
and a row whose numbers are all zero may be absent on either side.

A command is the text after `dayclear`, which must succeed, or one of these tables:

    { copy = "later" }                    lay the case's folder steps/later over the market
    { remove = "days/*/offers.csv" }      delete what the pattern matches
    { run = "...", exit = 1, says = "x" } expect that exit status (default 0), and output that matches the pattern
"""

import csv
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


class Failed(Exception):
    pass


def dayclear(market: Path, *args: str, status: int = 0, says: str = "") -> str:
    in_english = os.environ | {"DAYCLEAR_LANGUAGE": "en"}
    done = subprocess.run(["dayclear", *args], cwd=market, env=in_english, capture_output=True, text=True)
    if done.returncode != status or "Traceback" in done.stderr:
        raise Failed(f"dayclear {' '.join(args)}: exit {done.returncode}: {done.stderr.strip()[-300:]}")
    if not re.search(says, " ".join((done.stdout + done.stderr).split())):
        raise Failed(f"dayclear {' '.join(args)}: nothing it printed matches {says}")
    return done.stdout


def lay(folder: Path, market: Path) -> None:
    ignore = shutil.ignore_patterns("expected", "steps", "case.toml")
    shutil.copytree(folder, market, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for path in [market, *market.rglob("*")]:
        if path.is_dir():
            path.chmod(0o755)


def perform(command: str | dict, case: Path, market: Path) -> None:
    step = {"run": command} if isinstance(command, str) else command
    if "copy" in step:
        lay(case / "steps" / step["copy"], market)
    elif "remove" in step:
        matches = list(market.glob(step["remove"]))
        if not matches:
            raise Failed(f"nothing to remove at {step['remove']}")
        for path in matches:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    else:
        dayclear(market, *shlex.split(step["run"]), status=step.get("exit", 0), says=step.get("says", ""))


def number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def keyed(text: str, keys: int) -> dict[tuple[str, ...], list[str]]:
    rows = list(csv.reader(io.StringIO(text)))[1:]
    table = {tuple(row[:keys]): row[keys:] for row in rows}
    if len(table) != len(rows):
        raise Failed("a key occurs in more than one row")
    return table


def agrees(got: str, want: str, tolerance: float) -> bool:
    a, b = number(got), number(want)
    return want in ("", got) or (a is not None and b is not None and abs(a - b) <= tolerance)


def compare(market: Path, case: Path, check: dict) -> None:
    got = keyed(dayclear(market, "sql", ".", check["sql"], "--format", "csv"), check["keys"])
    want = keyed((case / "expected" / check["expected"]).read_text(), check["keys"])
    if not got:
        raise Failed(f"{check['expected']}: the query returned no rows")
    for key in sorted(got.keys() | want.keys()):
        if key in got and key in want:
            same = all(agrees(g, w, check["tolerance"]) for g, w in zip(got[key], want[key], strict=True))
        else:
            same = all(number(cell) == 0 for cell in got.get(key) or want[key])
        if not same:
            raise Failed(f"{check['expected']}: {key}: got {got.get(key)}, expected {want.get(key)}")


def run(case: Path) -> None:
    spec = tomllib.loads((case / "case.toml").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        market = Path(scratch) / "market"
        lay(case, market)
        for command in spec["commands"]:
            perform(command, case, market)
        for check in spec.get("check", []):
            compare(market, case, check)


def passes(case: Path) -> bool:
    try:
        run(case)
    except Failed as error:
        print(f"FAIL  {case.name}: {error}", flush=True)
        return False
    print(f"ok    {case.name}", flush=True)
    return True


def main() -> int:
    if not shutil.which("dayclear"):
        print("dayclear is not on PATH")
        return 2
    default = sorted(p.parent for p in (Path(__file__).resolve().parents[1] / "tests" / "cases").rglob("case.toml"))
    cases = [Path(arg).resolve() for arg in sys.argv[1:]] or default
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failed = list(pool.map(passes, cases)).count(False)
    print(f"cases: {len(cases) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
