"""Consoles that are not UTF-8, and shells that are not POSIX."""

import io
import json
import shlex
import sys

import pytest

from pipelines import cli
from pipelines.commands.console import shell_word
from tests.pipelines.operating import FIRST, ODD_NAME


@pytest.fixture
def printed(monkeypatch):
    """The bytes that a command writes to a console of some encoding."""

    def run(encoding, *arguments):
        console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", console)
            patch.setattr(sys, "argv", ["dayclear", *map(str, arguments)])
            patch.setattr(cli, "report_to_stderr", lambda: None)
            patch.setattr(cli.gc, "set_threshold", lambda _: None)
            with pytest.raises(SystemExit) as ended:
                cli.main()
        assert ended.value.code == 0
        return console.buffer.getvalue().decode(encoding)

    return run


def test_explain_gives_the_same_tree_on_any_console(folder, printed):
    folder.copy_case("settlement-day").run(FIRST)
    explain = ("explain", folder.root, "--participant", "U1", "--date", FIRST, "--item", "day_ahead", "--hour", 1)
    whole = printed("utf-8", *explain)
    assert set("‹›−└") <= set(whole)
    assert printed("gbk", *explain) == whole.translate(str.maketrans("‹›−", "<>-"))
    assert printed("ascii", *explain).count("\n") == whole.count("\n")
    trees = [json.loads(printed(encoding, *explain, "--format", "json")) for encoding in ("utf-8", "gbk")]
    assert trees[0] == trees[1]


def test_a_character_that_gbk_lacks_is_escaped_and_json_keeps_it(folder, printed):
    query = ("sql", folder.create("chongqing-2024", FIRST).root, "select '𠮷电¥' as name", "--format")
    assert printed("gbk", *query, "csv") == "name\n\\ud842\\udfb7电\\u00a5\n"
    assert json.loads(printed("gbk", *query, "json")) == [{"name": "𠮷电¥"}]
    assert printed("utf-8", *query, "csv") == "name\n𠮷电¥\n"


def test_the_command_that_init_suggests_can_be_pasted(tmp_path, printed):
    said = printed("gbk", "init", tmp_path / ODD_NAME, "--rulebook", "chongqing-2024", "--first-day", FIRST)
    assert shlex.split(said.splitlines()[-1]) == ["dayclear", "check", str(tmp_path / ODD_NAME), "--date", FIRST]


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (r"D:\市场\2024", r"D:\市场\2024"),
        (r"C:\My Markets\a", r'"C:\My Markets\a"'),
        ("R&D", '"R&D"'),
        ("it's", '"it\'s"'),
        ("a b\\", '"a b\\\\"'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, text, word):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word(text) == word
