import ctypes
import sys
from types import SimpleNamespace

import pytest

from pipelines.language.choice import VARIABLE, choose_language, reads_chinese
from rules.errors import DayclearError


@pytest.fixture(autouse=True)
def _no_locale(monkeypatch):
    for name in (VARIABLE, "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, "")


@pytest.mark.parametrize(
    ("variables", "setting", "is_chinese"),
    [
        ({}, None, False),
        ({"LANG": "zh_CN.UTF-8"}, None, True),
        ({"LANG": "zh_CN.GBK", "LC_MESSAGES": "en_US"}, None, False),
        ({"LANG": "en_US", "LC_MESSAGES": "zh_SG"}, None, True),
        ({"LC_MESSAGES": "zh_CN", "LC_ALL": "C"}, None, False),
        ({"LANG": "en_US", "LANGUAGE": "fr:zh_CN:en"}, None, True),
        ({"LANG": "zh_CN", "LANGUAGE": "en:zh"}, None, False),
        ({"LANG": "de_DE"}, None, False),
        ({"LANG": "zh_CN"}, "en", False),
        ({"LC_ALL": "C"}, "zh-CN", True),
        ({VARIABLE: "en"}, "zh", False),
        ({VARIABLE: "zh", "LC_ALL": "en_US"}, "en", True),
    ],
)
def test_the_variable_comes_before_the_setting_and_that_before_the_locale(monkeypatch, variables, setting, is_chinese):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert reads_chinese(setting) is is_chinese


@pytest.mark.parametrize(
    ("display", "lang", "is_chinese"), [(0x0804, "", True), (0x0409, "", False), (0x0804, "en", False)]
)
def test_windows_is_asked_only_without_a_locale(monkeypatch, display, lang, is_chinese):
    windows = SimpleNamespace(kernel32=SimpleNamespace(GetUserDefaultUILanguage=lambda: display))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("LANG", lang)
    assert reads_chinese() is is_chinese


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
@pytest.mark.parametrize(
    ("text", "is_chinese"),
    [('language = "zh"\nname = ', True), ('name = "甲"\r\n language=“zh”', True), ('# language = "zh"', False)],
)
def test_a_markets_language_is_found_even_in_a_broken_file(tmp_path, encoding, text, is_chinese):
    (tmp_path / "market.toml").write_text(text, encoding=encoding)
    choose_language(["--month", "select " + "1, " * 500, str(tmp_path)])
    assert reads_chinese() is is_chinese


def test_an_unknown_language_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, "cn")
    with pytest.raises(DayclearError, match="set it to zh or en"):
        choose_language([])
