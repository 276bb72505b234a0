"""`dayclear import MARKET FOLDER`: recognising, ordering, asking and remembering. All exports are synthetic."""

import os
import pty
import subprocess
import sys
import tomllib

import pytest
from typer.testing import CliRunner

from data.catalog import input_tables
from data.importing.exports import Export
from data.importing.recognition import Recogniser
from data.reading.formats.opening import sheets_of
from data.reading.options import ReadingOptions
from data.reading.report import Report
from pipelines.cli import build_app
from rules.errors import InputError
from tests.data.reading.samples import ends, registry, text, workbook
from tests.pipelines.test_import import DAYS, contents, rows

PEOPLE = [["主体编号", "名称", "类型", "售电公司编号"], ["R1", "甲", "售电公司", ""], ["U1", "乙", "零售用户", "R1"]]
METERS = [["计量点编号", "主体编号", "采集点数"], ["M1001", "U1", 24], ["M1002", "U1", 24]]


def hours(*header, start=300, days=DAYS):
    """A column of figures under each header: 301 at 01:00 in the first, 401 in the second."""
    lines = (
        [day, at, *(start + 100 * n + h for n in range(len(header)))]
        for day in days
        for h, at in enumerate(ends(24), 1)
    )
    return [["日期", "时间", *header], *lines]


@pytest.fixture
def market(folder):
    return folder.create("chongqing-2024", DAYS[0], 'prices = "published"\nscope = "participant"')


def lay(market, exports):
    root = market.root.parent / "导出"
    for name, content in exports.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content if isinstance(content, bytes) else text(content).encode("gbk"))
    return root


def imported(market, exports, *flags):
    done = CliRunner().invoke(build_app(), ["import", str(market.root), str(lay(market, exports)), *flags])
    if done.exception and not isinstance(done.exception, InputError):
        raise done.exception
    return done


def test_a_retailers_folder_goes_in_at_once_with_the_registry_first(market):
    statement = [["结算科目", *DAYS], ["中长期合同电费", 1, 2]]
    exports = {
        "1 电量.csv": hours("M1001", "M1002"),
        "2 出清/日前/11月.xlsx": workbook(hours("电价")),
        "2 出清/实时/11月.xlsx": workbook(hours("电价", start=500)),
        "3 日前中标结果.csv": hours("电量(MWh)"),
        "4 结算单.csv": statement,
        "9 档案.xlsx": workbook(表计=METERS, 用户=PEOPLE, 天气=[["城市", "气温"], ["甲市", 19]]),
        "说明.pdf": b"%PDF",
    }
    done = imported(market, exports)
    assert done.exception is None
    assert "9 档案.xlsx#表计 meters (计量点)" in " ".join(done.stdout.split())
    assert ("M1002", 24, 424) in rows(market, "meter_intervals", DAYS[1], "meter_id", "period", "kwh")
    assert {("da", 1, 301), ("rt", 1, 501)} <= set(
        rows(market, "published_prices", DAYS[0], "market", "period", "price")
    )
    assert rows(market, "published_awards", DAYS[0], "participant_id", "period", "mw")[4] == ("R1", 5, 302)
    before = contents(market)
    assert "unchanged" in imported(market, exports).stdout
    assert contents(market) == before


def test_a_fault_in_any_table_leaves_all_unwritten_and_every_fault_is_told(market):
    before, prices = contents(market), hours("日前电价")
    prices[3][2] = "3OO"
    done = imported(market, {"a.csv": PEOPLE, "b.csv": [*METERS, ["M1003", "U9", 24]], "c.csv": prices})
    assert "U9 is not in registry/participants" in str(done.exception)
    assert "'3OO' is not a number" in str(done.exception)
    assert contents(market) == before
    imported(market, {"b.csv": METERS, "c.csv": hours("日前电价")}, "--dry-run")
    assert contents(market) == before


def test_a_later_export_adds_other_curves_but_changes_none_unasked(market):
    imported(market, {"a.csv": hours("日前电价")})
    assert imported(market, {"a.csv": hours("实时电价")}).exception is None
    assert len(rows(market, "published_prices", DAYS[0], "price")) == 48
    assert "--replace" in str(imported(market, {"a.csv": hours("实时电价", start=1)}).exception)


def test_without_a_terminal_the_printed_lines_settle_it_for_next_month_too(market):
    done = imported(market, {"a.csv": PEOPLE, "b.csv": METERS, "导出_202411.csv": hours("电价")})
    assert "导出_202411.csv: this was not imported" in str(done.exception)
    assert len(rows(market, "meters", None, "meter_id")) == 2
    for chosen in ('table = "published_prices"', 'market = "da"'):
        lines = done.stdout[done.stdout.index("# Add these") :].replace(f"# {chosen}", chosen)
        market.write("market.toml", (market.root / "market.toml").read_text() + lines)
        done = imported(market, {"导出_202412.csv": hours("电价", days=["2024-12-01"])})
    assert done.exception is None
    assert rows(market, "published_prices", "2024-12-01", "market", "price")[0] == ("da", 301)


def test_on_a_terminal_it_asks_and_remembers(market):
    market.write("market.toml", (market.root / "market.toml").read_text() + "\n# 我的注释\n")
    root = lay(market, {"a.csv": PEOPLE, "b.csv": METERS, "x_202411.csv": hours("走字")})
    ours, theirs = pty.openpty()
    os.write(ours, "nonsense\n分时电量\nM1002\n1\n\x04".encode())
    command = [sys.executable, "-m", "dayclear", "import", market.root, root]
    done = subprocess.run(command, stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, text=True)
    os.close(theirs), os.close(ours)
    assert done.returncode == 0, done.stderr
    assert rows(market, "meter_intervals", DAYS[0], "meter_id", "kwh")[0] == ("M1002", 301)
    settings = (market.root / "market.toml").read_text()
    assert "# 我的注释" in settings
    assert tomllib.loads(settings)["reading"]["tables"]["meter_intervals"]["headers"] == {"走字": "kwh"}
    assert tomllib.loads(settings)["imports"][0] == {"file": "x_*.csv", "table": "meter_intervals"}


def recognised(tmp_path, name, lines):
    (path := tmp_path / name).write_text(text(lines), "utf-8")
    (sheet,) = sheets_of(path, ReadingOptions(), 1000, Report("", ""))
    known = registry(meters=["M1001"], participants=["R1", "U1"], units=["G1", "G2"])
    table = Recogniser(ReadingOptions(), known).verdict(sheet, Export(path, name, ())).table
    return table and table.name


RISING, VARYING = list(range(100, 124)), [5, 9, 7] * 8


@pytest.mark.parametrize(
    ("name", "lines", "table"),
    [
        ("x.csv", [["计量点编号", "日期", *ends(24)], ["M1001", DAYS[0], *RISING]], "meter_readings"),
        ("x.csv", [["计量点编号", "日期", *ends(24)], ["M1001", DAYS[0], *VARYING]], "meter_intervals"),
        ("负荷曲线.csv", [["计量点编号", "日期", *ends(24)], ["M1001", DAYS[0], *VARYING]], None),
        ("x.csv", [["计量点编号", "主体编号", "时间", "电量"], ["M1001", "U1", "01:00", 5]], "meter_intervals"),
        ("M1001.csv", hours("电量"), "meter_intervals"),
        ("x.csv", hours("电量"), None),
        ("x.csv", hours("中标电力"), "published_awards"),
        ("日前成交.csv", hours("成交电量"), "published_awards"),
        ("实时中标.csv", hours("中标电力"), None),
        ("用电曲线申报.csv", hours("电力"), "demand"),
        ("发电计划.csv", hours("G1", "G2"), "schedules"),
        ("x.csv", hours("G1", "G2"), None),
        ("现货价格.csv", hours("电价"), "published_prices"),
        ("中长期合约均价11月.csv", hours("电价"), "market_contract_prices"),
        ("免考.csv", [["主体编号", "电量"], ["U1", 5]], None),
        ("11月结算电量.csv", [["主体编号", "高峰", "平段"], ["U1", 5, 6]], "monthly_energy"),
        ("x.csv", [["城市", "气温"], ["甲市", 19]], None),
    ],
)
def test_a_file_is_placed_by_its_headers_then_by_its_name_and_never_by_a_guess(tmp_path, name, lines, table):
    assert recognised(tmp_path, name, lines) == table


def test_every_table_is_known_by_its_chinese_headers_under_a_name_with_its_title(tmp_path):
    found = {}
    for table in input_tables().values():
        header = [(*column.zh, column.name)[0] for column in table.columns]
        found[table.name] = recognised(tmp_path, f"11月{table.zh}导出.csv", [header])
    assert {name: taken for name, taken in found.items() if name != taken} == {}
