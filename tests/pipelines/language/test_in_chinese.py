"""Real commands in Chinese, on a market that was run and issued in English."""

import html
import io
import logging
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer import rich_utils

from pipelines import cli
from pipelines.automation.webhook import Notice, _payload
from pipelines.language.usage import TYPER_WORDS
from tests.harness import Folder
from tests.pipelines.operating import FIRST, SECOND

MONTH = "2024-11"
# Commands, quoted values and the lines of formulas are not prose.
NOT_PROSE = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"|dayclear [ -~]*|^[│ ]*= .*|‹\w+›", re.MULTILINE)
ENGLISH = re.compile(r"(?<![\w/.<|-])[A-Za-z][a-z]*,? [a-z]+(?![\w/.-])|\b(?:row|done|stale|Error|Options)\b")


def english_in(text):
    return [line for line in NOT_PROSE.sub("", text).splitlines() if ENGLISH.search(line)]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("issued") / "market").copy_case("settlement-day")
    folder.close(MONTH)
    return folder


@pytest.fixture
def market(issued, tmp_path):
    shutil.copytree(issued.root, tmp_path / "market")
    return Folder(tmp_path / "market")


@pytest.fixture
def command(monkeypatch):
    """All that a command writes, on a console of some encoding."""
    log = logging.getLogger("dayclear")

    def run(*arguments, language="zh", encoding="utf-8", code=0):
        console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        with monkeypatch.context() as patch:
            for owner, names in (
                (rich_utils, (*TYPER_WORDS, "highlighter")),
                (log, ("handlers", "propagate", "level")),
            ):
                for name in names:
                    patch.setattr(owner, name, getattr(owner, name))
            patch.setattr(sys, "stdout", console)
            patch.setattr(sys, "stderr", console)
            patch.setattr(sys, "argv", ["dayclear", *map(str, arguments)])
            patch.setattr(cli.gc, "set_threshold", lambda _: None)
            patch.setenv("DAYCLEAR_LANGUAGE", language)
            patch.setenv("LANGUAGE", "en")
            with pytest.raises(SystemExit) as ended:
                cli.main()
        said = console.buffer.getvalue().decode(encoding)
        assert ended.value.code == code, said
        return said

    return run


@pytest.mark.parametrize("name", ["", *(name for names in cli.COMMANDS.values() for name in names)])
def test_help(command, name):
    said = command(*name.split(), "--help", encoding="gbk")
    assert "用法：dayclear" in said and "显示本帮助并退出" in said
    assert not re.search("[^ -~]…", said), "a Chinese sentence is cut short"
    assert english_in(said) == [] and not re.search(r"\[(default|required)", said)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("stauts", "没有 'stauts' 命令。是否指 'status'"),
        ("--quiet", "没有 --quiet 选项"),
        ("status", "缺少参数 'MARKET'"),
        ("close m", "缺少选项 '--month'"),
        ("close m --mnth 1", "是否指 --month"),
        ("close m --month", "需要一个值"),
        ("close m --month 2024-13", "不是形如 2024-11 的月份"),
        ("close m --month 2024-11 --jobs 0", "应不小于 1"),
        ("close m --month 2024-11 --jobs x", "应为整数"),
        ("status m n", "多余的参数"),
        ("status m --format xml", "'xml' 不在可选值"),
        ("check m", "请给出 --date 或 --month"),
        ("restore m nowhere.zip", "'nowhere.zip' 不存在"),
    ],
)
def test_a_wrong_command_line(command, arguments, words):
    said = command(*arguments.split(), code=2)
    assert words in said and english_in(said) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("parameters", "元/兆瓦时"),
        (f"explain --participant U1 --month {MONTH}", "中长期合同电费 ‹contract›: -4,723,200.00 元"),
        (f"explain --participant GEN1 --date {FIRST} --item cost_compensation", "若 hours_run > 0 则 max("),
        (f"accept --month {MONTH}", "待处理 0 条"),
        ("prune --dry-run", "可清理"),
    ],
)
def test_results_that_were_stored_in_english(command, issued, arguments, words):
    name, *options = arguments.split()
    said = command(name, issued.root, *options)
    assert words in said and english_in(said) == []


def test_bad_input_is_told_in_chinese_and_stored_in_english(command, market):
    prices = f"days/{FIRST}/published_prices.csv"
    market.edit(prices, "da,2,234.6,", "da,2,too dear,").edit("registry/contracts.csv", "9600,492", "9600,0.492")
    (market.root / f"days/{SECOND}/published_prices.csv").rename(market.root / f"days/{SECOND}/my price list.csv")
    fault = f"{prices}，第 3 行，price 列：'too dear' 不是数字"
    for arguments, code in ((["check", "--month", MONTH], 1), (["run", "--date", FIRST], 1), (["status"], 0)):
        said = command(arguments[0], market.root, *arguments[1:], code=code)
        assert fault in said and english_in(said.replace("my price list", "")) == []
    assert f"等待 days/{SECOND}/published_prices.csv" in said
    assert "'too dear' is not a number" in market.sql("select message from failures")[0][0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("scope = all", "market.toml 不是有效的 TOML：值无效（第 2 行第 9 列）"),
        ('scope = "all"', "scope：应为 'market' 或 'participant'"),
        ("scop = 1", "scop：未知的设置项"),
    ],
)
def test_a_market_that_asks_for_chinese_gets_it_for_its_own_faults(command, folder, line, words):
    folder.write("market.toml", f'language = "zh"\n{line}\nname = "a"\nrulebook = "jibei-2024"\nfirst_day = {FIRST}')
    assert words.replace(" ", "") in command("status", folder.root, language="", code=1).replace(" ", "")


def test_the_setting_makes_nothing_stale_and_columns_line_up(command, market):
    market.edit("market.toml", "rulebook", 'language = "zh"\nrulebook')
    said = command("status", market.root, language="", encoding="gbk")
    assert "需重算" not in said and "月结" in said
    table = [line.encode("gbk") for line in said.split("\n\n")[0].splitlines()]
    starts = [[cell.start() for cell in re.finditer(rb"[^ ]+", line)] for line in table]
    assert len(starts) == 4 and starts == [starts[0]] * 4


@pytest.mark.parametrize(
    "arguments",
    [
        "status --format csv",
        "parameters --format json",
        "parameters --format csv",
        f"explain --participant U1 --date {FIRST} --hour 1 --item day_ahead --format json",
    ],
)
def test_json_and_csv_do_not_change(command, issued, arguments):
    name, *options = arguments.split()
    assert command(name, issued.root, *options) == command(name, issued.root, *options, language="en")


def test_reconcile_names_items_in_chinese_under_the_same_columns(command, issued, tmp_path):
    (tmp_path / "official.csv").write_text("item,yuan\ncontract,-4723100\n")
    said = command("reconcile", issued.root, tmp_path / "official.csv", "--participant", "U1", "--month", MONTH)
    assert "difference_yuan" in said and re.search(r"中长期合同电费 .* 100\.00", said) and "结算单上没有" in said
    assert english_in(said) == []


def test_the_report(command, market):
    market.edit("registry/contracts.csv", "9600,492", "9600,493")
    page = Path(command("report", market.root, "--month", MONTH).strip()).read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", "\n", page, flags=re.DOTALL))
    assert '<html lang="zh-CN">' in page and "registry/contracts.csv 已变更" in text and "日前结算价" in text
    assert english_in(text) == []


def test_a_robot_gets_its_notice_in_chinese_and_plain_json_does_not(folder, monkeypatch):
    monkeypatch.setenv("DAYCLEAR_LANGUAGE", "")
    notice, texts = Notice("late", f"the daily run of {FIRST} was due at {SECOND} 12:00"), []
    for form in ("wecom", "json"):
        folder.create("chongqing-2024", FIRST, f'language = "zh"\n[operations]\nwebhook_format = "{form}"')
        texts.append(_payload(folder.market.settings, notice)["text"])
    assert texts[0] == {"content": f"[dayclear] Test：{FIRST} 的日清分应于 {SECOND} 12:00 完成，现已逾期"}
    assert texts[1] == f"[dayclear] Test: {notice.message}"


def test_english_loads_no_catalogue():
    script = "import sys; from pipelines.cli import main\ntry: main()\nfinally: print('polib' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "status", "nowhere"], capture_output=True, text=True)
    assert "has no market.toml" in done.stderr and done.stdout == "False\n"
