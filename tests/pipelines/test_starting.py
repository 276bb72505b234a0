"""From `init` to a closed month, with no setting written by hand."""

import csv
import io
import re
import shlex
from pathlib import Path

import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

from data.partitions import Partition
from data.reading.layout.sheets import EXAMPLE_SHEET
from pipelines.cli import build_app
from pipelines.inspection.checking import check_inputs
from tests.harness import Folder
from tests.spot_market import DAY, Spot

README = Path(__file__).parents[2] / "README.zh-CN.md"
slow = pytest.mark.services


def run(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def init(folder, rulebook, user, *more):
    run("init", folder.root, "--rulebook", rulebook, "--for", user, "--first-day", DAY, *more)
    return sorted(folder.root.glob("templates/*"))


def fill_with_its_example(path):
    book = load_workbook(path)
    for row in list(book[EXAMPLE_SHEET].values)[3:]:
        book.active.append(row)
    book.save(path)


def test_the_retailers_walk_through_finds_the_one_difference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = README.read_text(encoding="utf-8").split("\n## ")[1]
    commands = {words[0]: words for words in map(shlex.split, re.findall(r"^dayclear (.*)", section, re.M))}
    assert list(commands) == ["demo", "init", "import", "close", "reconcile", "explain"]
    said = {name: run(*words, *["--format=csv"] * (name == "reconcile")) for name, words in commands.items()}

    (difference,) = csv.DictReader(io.StringIO(said["reconcile"]))
    assert (difference["item"], difference["difference_yuan"]) == ("real_time", "-1250.00")
    assert "meter_intervals" in said["explain"]
    folder = Folder(commands["init"][1])
    assert folder.sql("from uncomputed_items") == folder.sql("from input_findings where severity = 'warning'") == []
    book = load_workbook(folder.root / "statements/2024-11/v1/2024-11_v1_SD001.xlsx")
    assert book.active["D2"].value == "示例售电有限公司"
    # Three days of 8 hours at 4.8 MWh and 368.5, and 16 at 9.6 and 452.3.
    assert list(book["分合同明细 By contract"].values)[3] == (
        "SD001:buy",
        "买入 bought",
        "—",
        -576,
        435.54,
        -250_871.04,
    )


@pytest.mark.parametrize(
    ("rulebook", "user", "more"),
    [
        ("fujian-2026", "plant", []),
        *(pytest.param("chongqing-2024", user, [], marks=slow) for user in ("retailer", "plant", "market")),
        *(pytest.param("fujian-2026", user, [], marks=slow) for user in ("retailer", "market")),
        *(pytest.param("jibei-2024", user, [], marks=slow) for user in ("retailer", "plant", "market")),
        *(
            pytest.param(name, "market", ["--prices=published"], marks=slow)
            for name in ("chongqing-2024", "fujian-2026")
        ),
    ],
)
def test_the_templates_alone_close_a_month_with_every_item(folder, rulebook, user, more):
    templates = init(folder, rulebook, user, *more)
    assert len(templates) < 10
    for path in templates:
        fill_with_its_example(path)
    run("import", folder.root, folder.root / "templates")
    folder.close("2024-11")
    settled = {who for (who,) in folder.sql("select participant_id from issued_ledger where item = 'contract'")}
    assert settled == {"retailer": {"R001"}, "plant": {"G001"}, "market": {"R001", "G001"}}[user]
    assert folder.sql("from uncomputed_items") == folder.sql("from implausible_values") == []


def test_untouched_templates_and_their_examples_are_not_imported(folder):
    init(folder, "chongqing-2024", "retailer")
    fill_with_its_example(folder.root / "templates/经营主体.xlsx")
    run("import", folder.root, folder.root / "templates")
    filed = [path for place in ("registry", "days", "months") for path in folder.root.glob(f"{place}/**/*.*")]
    assert [path.name for path in filed] == ["participants.csv"]


def test_one_participant_cannot_clear(folder):
    arguments = ["init", str(folder.root), "--rulebook=chongqing-2024", "--for=plant", "--prices=cleared"]
    assert CliRunner().invoke(build_app(), arguments).exit_code == 2
    assert not folder.root.exists()


def test_only_clearing_asks_for_a_units_clearing_columns(folder):
    plant = Spot(da=400).add("G", "generator").unit("G", "G1", 200, 200, fuel="coal", offer=[(300, 600, 380)])
    plant.add("U", "wholesale_user", 200, 200).contract("G", "U", 200, 420).write(folder)

    def lacking():
        return {each.column for each in check_inputs(folder.market, [Partition.day(DAY)]) if each.severity == "error"}

    assert lacking() == set()
    folder.edit("market.toml", "published", "cleared").write("registry/buses.csv", "bus_id,kv,load_share\nB,220,1")
    folder.write(f"days/{DAY}/demand.csv", "participant_id,period,mw", [("U", n, 200) for n in range(1, 97)])
    assert lacking() >= {"bus_id", "ramp_up_mw_per_min", "min_up_h", "start_hot_yuan"}
