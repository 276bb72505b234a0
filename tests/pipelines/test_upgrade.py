"""Markets that earlier releases really wrote, taken from the repository's history, in both stores."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from openpyxl import load_workbook

from assets.framework.graph import all_steps
from assets.mended_rules import MENDS, explaining
from data.partitions import Partition
from data.statements.items import all_items
from pipelines.api import open_market
from pipelines.audit.workbooks import statement_files
from rules.errors import DayclearError
from tests.harness import Folder
from tests.pipelines.operating import configure
from tests.spot_market import Spot

pytestmark = pytest.mark.services

RELEASE, SECOND_RELEASE, MONTH, DAY = "7986bba", "bd460b2", "2024-11", "2024-11-30"
# By the command once, so that Dagster's history is the old release's too; the others are quicker without it.
CLOSE = """
import sys
from pipelines.api import open_market
from tests.harness import Folder
open_market(sys.argv[1]).close("2024-11")
for root in sys.argv[2:]:
    Folder(root).close("2024-11")
"""
COMPENSATION = "select version, yuan from issued_ledger where item = 'cost_compensation' order by 1"


def close_under(commit, version, place, markets):
    command = ["git", "archive", "--output", place / "code.tar", commit]
    if not shutil.which("git") or subprocess.run(command, cwd=Path(__file__).parents[2], check=False).returncode:
        pytest.skip(f"this checkout has no commit {commit}")
    with tarfile.open(place / "code.tar") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(place / "code")
    Folder(place / "code").write(f"dayclear-{version}.dist-info/METADATA", f"Name: dayclear\nVersion: {version}")
    environment = os.environ | {"PYTHONPATH": str(place / "code")}
    script = [sys.executable, "-c", CLOSE, *(each.root for each in markets)]
    subprocess.run(script, cwd=place / "code", env=environment, check=True)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    place = tmp_path_factory.mktemp("released")
    markets = [
        Folder(place / "duckdb").copy_case("money/phantom-start"),
        configure(Folder(place / "parquet").copy_case("money/phantom-start"), 'storage = "parquet"'),
        Folder(place / "unmoved").copy_case("settlement-month"),
    ]
    close_under(RELEASE, "0.1.0", place, markets)
    return place


def copy_of(released, name, folder):
    shutil.copytree(released / name, folder.root)
    return open_market(folder.root)


def verdicts(found):
    return {entry.verdict for entry in found} - {"ok"}


@pytest.mark.parametrize("kind", ["duckdb", "parquet"])
def test_a_month_issued_under_a_corrected_rule_stays_is_named_and_is_corrected_by_closing(released, folder, kind):
    market = copy_of(released, kind, folder)
    workbooks = {path: path.read_bytes() for path in folder.root.glob(f".dayclear/statements/{MONTH}/v1/*")}
    daily = next(folder.root.glob(f".dayclear/statements/{DAY}/*_GEN.xlsx")).read_bytes()
    # The unit ran all day, but its award showed a hot start: 7,200 MWh × (320 − 300), and 100,000 for that.
    assert folder.sql(COMPENSATION) == [(1, 244_000)]
    assert folder.sql("select code_version from statement_versions") == [("0.1.0",)]

    (verdict,) = [entry for entry in market.verify(MONTH) if entry.verdict != "ok"]
    assert verdict.verdict == "corrected" and not verdict.is_fault
    assert "starts that the meters show" in verdict.detail and "excess" not in verdict.detail
    assert verdicts(market.verify(DAY)) == {"corrected"}
    assert market.explain("GEN", MONTH, item="cost_compensation", version=1)["value"] == 244_000

    market.close(MONTH)
    assert folder.sql(COMPENSATION) == [(1, 244_000), (2, 144_000)]
    assert folder.sql("select yuan, booked_month from corrections where participant_id = 'GEN'") == [
        (-100_000, "2024-12")
    ]
    assert any("starts" in name for (name,) in folder.sql("select name from statement_changes where kind = 'rule'"))
    assert {path: path.read_bytes() for path in workbooks} == workbooks
    assert next(folder.root.glob(f".dayclear/statements/{DAY}/v1/*_GEN.xlsx")).read_bytes() == daily
    (item,) = market.explain("GEN", MONTH, item="cost_compensation", version=1)["children"]
    assert (item["value"], item["children"][0]["value"]) == (244_000, 144_000)


def test_a_month_that_no_corrected_rule_touches_verifies_and_gets_no_new_version(released, folder):
    market = copy_of(released, "unmoved", folder)
    assert verdicts(market.verify(MONTH)) == set()
    folder.close(MONTH)
    assert folder.sql("select version from statement_versions") == [(1,)]


def test_what_the_second_release_issued_verifies_and_is_written_again_byte_for_byte(folder, tmp_path):
    market = Spot().add("R", "retailer", 100, 102).add("G", "generator").contract("G", "R", 90, 450)
    close_under(SECOND_RELEASE, "0.2.0", tmp_path, [market.write(folder, extra='scope = "participant"')])
    issued = {path: path.read_bytes() for path in folder.root.glob(".dayclear/statements/*/v1/*")}
    assert len(issued) == 2
    assert verdicts(open_market(folder.root).verify(DAY)) == verdicts(open_market(folder.root).verify(MONTH)) == set()
    for path in issued:
        path.unlink()
    folder.close(MONTH)
    copies = [statement_files(folder.market, Partition.parse(when), "R", None)[0] for when in (DAY, MONTH)]
    assert {path: path.read_bytes() for path in folder.root.glob(".dayclear/statements/*/v*/*")} == issued
    assert {path.read_bytes() for path in copies} == set(issued.values())


def test_an_old_workbook_that_was_altered_is_found_by_its_numbers(released, folder):
    market = copy_of(released, "duckdb", folder)
    book = load_workbook(path := next(folder.root.glob(f".dayclear/statements/{MONTH}/v1/*_GEN.xlsx")))
    next(row[4] for row in book.active.iter_rows() if row[4].value == 244_000).value = 245_000
    book.save(path)
    assert [entry.table for entry in market.verify(MONTH) if entry.is_fault] == [str(path.relative_to(folder.root))]


def test_an_old_market_that_lost_its_warehouse_before_the_upgrade_issues_no_second_first_version(released, folder):
    market = copy_of(released, "duckdb", folder)
    (folder.root / ".dayclear/warehouse.duckdb").unlink()
    with pytest.raises(DayclearError, match=f"version 1 of {MONTH} was issued"):
        market.close(MONTH)


def test_every_corrected_rule_names_a_step_at_its_revision_and_items_that_exist():
    revisions = {step.name: step.revision for step in all_steps()}
    assert all(mend.revision <= revisions[mend.step] and set(mend.shows_in) <= set(all_items()) for mend in MENDS)


def test_a_difference_that_no_corrected_rule_accounts_for_is_not_excused():
    mends = [mend for mend in MENDS if mend.step == "daily_ledger"]
    assert explaining(mends, {"cost_compensation", "cost_compensation_share"}, None) == mends
    assert explaining(mends, {"cost_compensation", "contract"}, None) == []
