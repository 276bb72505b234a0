"""`import dayclear`, `python -m dayclear` and `--version`, also beside modules named like the product's packages."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import dayclear
from pipelines import api
from tests.pipelines.operating import FIRST, SECOND

ROOT = Path(__file__).parents[2]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
SCRIPT = f"""
import data
from dayclear import DayclearError, open_market
import assets, pipelines
from rules.errors import MINE

if __name__ == "__main__":
    market = open_market("market")
    report = market.run("{FIRST}", "{SECOND}", jobs=2)
    print(sorted({{result.partition.key for result in report.computed}}))
    print(market.report("{FIRST}").suffix, market.explain("U1", "{FIRST}", item="contract")["children"][0]["value"] < 0)
    try:
        market.run("2024-11")
    except DayclearError:
        import data as again
        print(data.MINE, again.MINE, assets.MINE, pipelines.MINE, MINE)
"""


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture
def crowded(tmp_path):
    (tmp_path / "rules").mkdir()
    for name in ("data", "assets", "pipelines", "rules/__init__", "rules/errors"):
        (tmp_path / f"{name}.py").write_text(f"MINE = {name!r}")
    return tmp_path


def test_dayclear_offers_the_very_objects_of_the_api():
    assert dayclear.__all__ == api.__all__
    assert all(getattr(dayclear, name) is getattr(api, name) for name in api.__all__)
    assert (dayclear.__version__, hasattr(dayclear, "Market")) == (VERSION, False)


@pytest.mark.services
def test_a_script_keeps_its_own_modules_and_runs_days_in_processes(folder, crowded):
    folder.copy_case("settlement-day")
    (crowded / "script.py").write_text(SCRIPT)
    done = python(crowded, "script.py")
    expected = [str([FIRST, SECOND]), ".html True", "data data assets pipelines rules/errors"]
    assert done.stdout.splitlines() == expected, done.stderr
    assert "aside" not in (folder.root / ".dayclear/dagster/dagster.yaml").read_text(encoding="utf-8")


def test_a_step_is_computed_beside_a_users_own_modules(folder, crowded):
    folder.copy_case("settlement-day")
    script = f"import dayclear; r = dayclear.open_market('market').run('{FIRST}', stage='metering'); import data"
    done = python(crowded, "-c", f"{script}; print(bool(r.computed), data.MINE)")
    assert done.stdout == "True data\n", done.stderr


def test_the_older_import_names_the_file_that_is_in_its_way(tmp_path):
    (tmp_path / "data.py").touch()
    said = python(tmp_path, "-c", "import pipelines.api").stderr.splitlines()[-1]
    assert said.startswith(f"ImportError: {tmp_path / 'data.py'} hides dayclear's own package `data`")


def test_the_version_is_printed_without_loading_the_libraries(crowded):
    done = python(crowded, "-X", "importtime", "-m", "dayclear", "--version")
    assert (done.returncode, done.stdout) == (0, f"dayclear {VERSION}\n"), done.stderr
    assert not {"polars", "dagster", "duckdb"} & set(done.stderr.split())
