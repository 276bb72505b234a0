#!/usr/bin/env python3
"""Run acceptance cases against the installed `dayclear` command.

    run_cases.py [CASE_FOLDER ...]      default: every folder in tests/cases

A case is a market folder with a case.toml: commands to run in a copy of it, then
SQL checks. Each check's rows must match its file in expected/: the first `keys`
columns name the row, numbers agree within `tolerance`, an empty cell is not compared,
and a row whose numbers are all zero may be absent on either side.
"""

import csv
import io
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path


class Failed(Exception):
    pass


def dayclear(market: Path, *args: str) -> str:
    done = subprocess.run(["dayclear", *args], cwd=market, capture_output=True, text=True)
    if done.returncode:
        raise Failed(f"dayclear {' '.join(args)}: exit {done.returncode}: {done.stderr.strip()[-300:]}")
    return done.stdout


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
        shutil.copytree(case, market, ignore=shutil.ignore_patterns("expected", "case.toml"))
        for path in [market, *market.rglob("*")]:
            path.chmod(0o755 if path.is_dir() else 0o644)
        for command in spec["commands"]:
            dayclear(market, *shlex.split(command))
        for check in spec["check"]:
            compare(market, case, check)


def main() -> int:
    if not shutil.which("dayclear"):
        print("dayclear is not on PATH")
        return 2
    default = sorted(p.parent for p in (Path(__file__).resolve().parents[1] / "tests" / "cases").glob("*/case.toml"))
    cases = [Path(arg).resolve() for arg in sys.argv[1:]] or default
    failed = 0
    for case in cases:
        try:
            run(case)
            print(f"ok    {case.name}", flush=True)
        except Failed as error:
            failed += 1
            print(f"FAIL  {case.name}: {error}", flush=True)
    print(f"cases: {len(cases) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
