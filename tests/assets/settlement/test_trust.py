"""What was kept and issued can be trusted, whatever is done to the market's own folder."""

import hashlib
import json
import logging
import shutil
import threading
import zipfile
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook

from data.backups import back_up, restore
from data.partitions import Partition
from pipelines.api import open_market
from pipelines.audit.verification import verify_day, verify_month
from pipelines.inspection.status import market_status
from rules.errors import DayclearError
from tests.harness import Folder
from tests.spot_market import DAY, pair

MONTH = Partition.parse("2024-11")
CONTRACT = "select version, yuan from issued_ledger where participant_id = 'U' and item = 'contract' order by 1"
# 2,400 MWh at 450, then 460, then 470.
FIRST, SECOND, THIRD = (1, -1_080_000), (2, -1_104_000), (3, -1_128_000)


@pytest.fixture(scope="module")
def issued_once(tmp_path_factory):
    """By store: a month with its first version and a backup of that, and the same month with a second version."""
    made = {}

    def make(kind):
        if kind not in made:
            place = tmp_path_factory.mktemp(kind)
            one = pair().write(Folder(place / "one"), extra=f'storage = "{kind}"')
            one.close(MONTH.key)
            back_up(one.market, place / "first.zip")
            shutil.copytree(one.root, place / "two")
            reprice(Folder(place / "two"), 450, 460).close(MONTH.key)
            made[kind] = place
        return made[kind]

    return make


@pytest.fixture
def kind():
    return "duckdb"


in_both_stores = pytest.mark.parametrize("kind", ["duckdb", "parquet"])


@pytest.fixture
def one(issued_once, kind, folder):
    shutil.copytree(issued_once(kind) / "one", folder.root)
    return folder


@pytest.fixture
def two(issued_once, kind, folder):
    shutil.copytree(issued_once(kind) / "two", folder.root)
    return folder


def reprice(folder, old, new):
    return folder.edit("registry/contracts.csv", f",{old},", f",{new},")


def store_of(folder):
    return next(path for name in ("warehouse.duckdb", "parquet") if (path := folder.root / ".dayclear" / name).exists())


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def workbook_of(folder, place):
    return next(folder.market.home.glob(f"statements/{place}/*_U.xlsx"))


def amount_cell(book):
    return next(row[4] for row in book.active.iter_rows() if row[0].value == "中长期合同电费")


def contract_amount(path):
    return amount_cell(load_workbook(path)).value


def alter(path):
    book = load_workbook(path)
    amount_cell(book).value += 1
    book.save(path)


def faults(found):
    return {entry.table.rpartition("/")[2]: entry.detail for entry in found if entry.is_fault}


def test_an_altered_kept_input_is_made_again_from_the_users_file(one):
    (sha256,) = one.sql("select sha256 from statement_inputs where file = 'registry/contracts.csv'")[0]
    kept = one.market.archive.path(sha256)
    kept.write_text(kept.read_text().replace(",450,", ",999,"))
    one.edit("market.toml", "2024-11-30", "2024-11-29").run(DAY)  # Another first day makes every step stale.
    assert one.sql("select sum(yuan) from daily_ledger where item = 'contract' and yuan < 0") == [(FIRST[1],)]
    assert kept.read_bytes() == (one.root / "registry/contracts.csv").read_bytes()


@pytest.mark.parametrize(
    ("spoil", "said"),
    [(alter, "holds -1079999, but -1080000 was issued"), (lambda path: path.write_bytes(b""), "empty")],
)
def test_verify_names_a_spoilt_workbook_and_statement_writes_it_again(one, command, spoil, said):
    path = workbook_of(one, "2024-11/v1")
    issued = path.read_bytes()
    spoil(path)
    ((name, detail),) = faults(verify_month(one.market, MONTH)).items()
    assert name == path.name and said in detail
    command("statement", one, "--month=2024-11")
    assert path.read_bytes() == issued
    assert len(list(one.market.home.glob(f"altered/*/{path.name}"))) == 1


@pytest.mark.parametrize("place", [f"{DAY}", f"{DAY}/v1"])
def test_an_altered_daily_workbook_is_found_and_written_again_too(one, command, place):
    path = workbook_of(one, place)
    alter(path)
    assert list(faults(verify_day(one.market, Partition.day(DAY)))) == [path.name]
    command("statement", one, f"--date={DAY}")
    assert contract_amount(path) == FIRST[1]


def test_every_version_of_a_daily_statement_is_kept_and_the_days_folder_has_the_latest(two, command):
    amounts = [contract_amount(workbook_of(two, place)) for place in (f"{DAY}/v1", f"{DAY}/v2", DAY)]
    assert amounts == [FIRST[1], SECOND[1], SECOND[1]]
    earlier = command("statement", two, f"--date={DAY}", "--version=1", "--participant=U")
    assert earlier.strip() == str(workbook_of(two, f"{DAY}/v1"))


def test_the_visible_folder_has_each_version_of_the_month_and_the_latest_of_the_day(two):
    copies = {path.parent.name: contract_amount(path) for path in two.root.glob("statements/2024-11/*/*_U.xlsx")}
    assert copies == {"v1": FIRST[1], "v2": SECOND[1], "daily": SECOND[1]}
    assert not (two.market.home / "altered").exists()


def test_a_visible_copy_that_was_changed_is_found_and_kept_aside_and_other_files_are_left(one, command):
    path = one.root / f"statements/2024-11/daily/{DAY}_U.xlsx"
    shutil.copyfile(path, own := path.with_name(f"{DAY}_U checked.xlsx"))
    alter(path)
    assert list(faults(verify_day(one.market, Partition.day(DAY)))) == [path.name]
    assert command("statement", one, f"--date={DAY}", "--participant=U").strip() == str(path)
    assert path.read_bytes() == own.read_bytes()
    assert [contract_amount(aside) for aside in one.market.home.glob("altered/*/*")] == [FIRST[1] + 1]


def test_settling_a_day_again_to_the_same_amounts_makes_no_version(one):
    remove(store_of(one))
    one.run(DAY)
    assert [path.name for path in one.market.home.glob(f"statements/{DAY}/v*")] == ["v1"]


@in_both_stores
def test_a_deleted_store_gets_its_issued_versions_back(one):
    remove(store_of(one))
    reprice(one, 450, 460).close(MONTH.key)
    assert one.sql(CONTRACT) == [FIRST, SECOND]
    assert one.sql("select sum(yuan) from corrections where participant_id = 'U'") == [(-24_000,)]
    assert faults(verify_month(one.market, MONTH, 1)) == {}


@in_both_stores
def test_an_older_store_learns_what_was_issued_since(two, issued_once, kind):
    older = store_of(Folder(issued_once(kind) / "one"))
    remove(path := store_of(two))
    (shutil.copytree if older.is_dir() else shutil.copyfile)(older, path)
    # The files are as they were for the first version, so only the second tells that there is anything to correct.
    reprice(two, 460, 450).close(MONTH.key)
    assert two.sql(CONTRACT) == [FIRST, SECOND, (3, FIRST[1])]


def test_a_lost_version_that_cannot_be_recovered_stops_all_issuing(one):
    remove(store_of(one))
    (one.market.home / "issued/2024-11/v1.zip").write_bytes(b"")
    with pytest.raises(DayclearError, match=r"version 1 of 2024-11 was issued.*dayclear restore"):
        reprice(one, 450, 460).close(MONTH.key)
    assert one.sql(CONTRACT) == []
    assert [each.state for each in market_status(one.market) if each.stage == "closing"] == ["failed"]


def test_a_warehouse_that_was_cut_short_stops_status_and_close(one):
    path = store_of(one)
    path.write_bytes(path.read_bytes()[:-100_000])
    market = open_market(one.root)
    for call in (market.status, lambda: market.close(MONTH.key)):
        with pytest.raises(DayclearError, match="dayclear restore"):
            call()


def test_explain_follows_an_earlier_version_down_to_its_own_files(two, command):
    for when in ("--month=2024-11", f"--date={DAY}"):
        arguments = ["--participant=U", when, "--item=contract", "--format=json"]
        trees = [command("explain", two, *arguments, f"--version={version}") for version in (1, 2)]
        assert [json.loads(tree, parse_float=D)["value"] for tree in trees] == [FIRST[1], SECOND[1]]
        assert "450.000" in trees[0] and "460.000" not in trees[0] and "registry/contracts.csv" in trees[0]
    metered = command("explain", two, "--participant=U", "--month=2024-11", "--item=real_time", "--version=1")
    assert f"days/{DAY}/meter_intervals.csv, row" in metered


@in_both_stores
def test_a_backup_restored_to_a_new_folder_is_the_whole_market(issued_once, kind, tmp_path):
    restore(issued_once(kind) / "first.zip", tmp_path / "new")
    new = Folder(tmp_path / "new")
    assert new.sql(CONTRACT) == [FIRST] and new.close(MONTH.key) == []
    assert faults(verify_month(new.market, MONTH)) == {}


@in_both_stores
def test_restoring_in_place_mends_what_was_lost_and_keeps_what_was_issued_since(two, issued_once, kind):
    shutil.rmtree(two.market.home / "inputs")
    alter(daily := workbook_of(two, f"{DAY}/v1"))
    restore(issued_once(kind) / "first.zip", two.root)
    assert two.sql(CONTRACT) == [FIRST, SECOND] and contract_amount(daily) == FIRST[1]
    assert contract_amount(workbook_of(two, DAY)) == SECOND[1]
    reprice(two, 460, 470).close(MONTH.key)
    assert two.sql(CONTRACT) == [FIRST, SECOND, THIRD]
    assert faults(verify_month(two.market, MONTH, 1)) == {}


def test_a_damaged_backup_or_another_markets_changes_nothing(two, issued_once, tmp_path):
    backup, before = issued_once("duckdb") / "first.zip", store_of(two).read_bytes()
    content = bytearray(backup.read_bytes())
    content[5000] ^= 1
    (tmp_path / "bad.zip").write_bytes(content)
    with pytest.raises(DayclearError, match="is damaged"):
        restore(tmp_path / "bad.zip", two.root)
    with pytest.raises(DayclearError, match="another market: its name is Test, not Other"):
        restore(backup, two.edit("market.toml", '"Test"', '"Other"').root)
    assert store_of(two).read_bytes() == before


@in_both_stores
def test_a_backup_taken_while_a_month_is_closed_is_of_one_moment(one, tmp_path):
    closing = threading.Thread(target=reprice(one, 450, 460).close, args=[MONTH.key])
    closing.start()
    backups = []
    while len(backups) < 3:
        back_up(one.market, path := tmp_path / f"{len(backups)}.zip")
        backups.append(path)
        closing.join(0.5)
    closing.join()
    assert one.sql(CONTRACT) == [FIRST, SECOND]
    for path in backups:
        market = restore(path, path.with_suffix(""))
        for record in market.store.records().values():
            assert all(market.archive.is_intact(sha256) for sha256 in record.files.values())
        assert not any(".draft" in name for name in zipfile.ZipFile(path).namelist())
    resumed = Folder(backups[1].with_suffix(""))
    resumed.close(MONTH.key)
    assert resumed.sql(CONTRACT) == [FIRST, SECOND]


def test_close_and_the_statement_list_failed_meters_with_their_unallocated_energy(folder, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("dayclear"), "propagate", True)
    pair().add("R", "retailer").add("SHOP", "retail_user", retailer_id="R").write(folder)
    folder.write("registry/meters/shop.csv", "meter_id,participant_id\nGAP,SHOP\nDEAD,SHOP")
    # GAP misses 48 points, over which its register advances by 490; DEAD is not read after 06:00.
    clock = [f"{point // 4:02}:{point % 4 * 15:02}" for point in range(97)]
    rows = [("GAP", at, 10 * point) for point, at in enumerate(clock) if not 1 <= point <= 48]
    rows += [("DEAD", at, 10 * point) for point, at in enumerate(clock[:25])]
    folder.write(f"days/{DAY}/meter_readings.csv", "meter_id,time,reading", rows).close(MONTH.key)
    open_market(folder.root).close(MONTH.key)
    assert "the collection of 2 meters failed" in caplog.text
    assert (
        f"GAP of SHOP: {DAY}; unallocated: 490.0000 kWh\n  DEAD of SHOP: {DAY}; unallocated: not known" in caplog.text
    )
    book = load_workbook(next(folder.market.home.glob("statements/2024-11/v1/*_R.xlsx")))
    listed = {row[0]: row[5] for row in book.worksheets[1].values}
    assert (listed["GAP"], listed["DEAD"], listed["合计 Total"]) == (490, "未知 not known", 490)
    assert book.sheetnames[1] not in load_workbook(workbook_of(folder, "2024-11/v1")).sheetnames


def test_pruning_frees_only_the_copies_that_no_result_and_no_issued_version_was_made_from(two, command):
    hashes = {}
    for old, new in [(460, 465), (465, 470)]:
        reprice(two, old, new).run(DAY)
        hashes[new] = hashlib.sha256((two.root / "registry/contracts.csv").read_bytes()).hexdigest()
    two.close(MONTH.key)
    assert command("prune", two, "--dry-run").startswith("would free 1 kept files")
    with two.market.runs.hold(), pytest.raises(DayclearError, match="under way"):
        command("prune", two)
    assert two.market.archive.is_intact(hashes[465])
    command("prune", two)
    assert [two.market.archive.is_intact(hashes[price]) for price in (465, 470)] == [False, True]
    assert faults([*verify_month(two.market, MONTH, 1), *verify_day(two.market, Partition.day(DAY))]) == {}
