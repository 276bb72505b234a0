"""The matching of finished English to its templates, on a catalogue of its own."""

import pytest

from pipelines.language.explanations import in_chinese
from pipelines.language.templates import Template
from pipelines.language.translator import Translator

ENTRIES = {
    "row {row}": "第 {row:number} 行",
    "column {column}": "{column} 列",
    "meter {id}": "计量点 {id}",
    "peak": "高峰",
    "{first} to {last}": "{first:number} 至 {last:number}",
    "{value} is not a number; {fix}": "{value} 不是数字；{fix:text}",
    "correct it": "请更正",
    "{who} has no energy in the band {band}": "{band:text}时段没有 {who} 的电量",
    "has contracts but no meter": "有合同但没有计量点",
    "the query failed: {error}{advice}": "查询失败：{error:foreign}{advice:text}",
    'add "{key}" under [reading]': '在 [reading] 下添加 "{key}"',
    "{path} has no market.toml; name a market folder": "{path} 中没有 market.toml；请指定市场目录",
}
TRANSLATOR = Translator(
    [Template(*entry) for entry in ENTRIES.items()], [Template("{ids} and {count} more", "{ids} 等 {count:number} 项")]
)


@pytest.mark.parametrize(
    ("english", "chinese"),
    [
        ("a.csv, row 3, column mwh: 'x' is not a number; correct it", "a.csv，第 3 行，mwh 列：'x' 不是数字；请更正"),
        ("meter M1\n    correct it", "计量点 M1\n    请更正"),
        ("U1 has contracts but no meter", "U1 有合同但没有计量点"),
        ("a.csv, column mwh: U1: correct it", "a.csv，mwh 列：U1：请更正"),
        ("step: U1 has no energy in the band peak", "step：高峰时段没有 U1 的电量"),
        ("A, B and 3 more has no energy in the band peak", "高峰时段没有 A, B 等 3 项 的电量"),
        ("the query failed: no such table", "查询失败：no such table"),
        ("the query failed: it does not exist!", "查询失败：it does not exist!"),
        ("the query failed: no such table; correct it", "查询失败：no such table；请更正"),
    ],
)
def test_parts_are_translated_in_turn(english, chinese):
    assert TRANSLATOR.message(english) == chinese


@pytest.mark.parametrize(
    ("english", "chinese"),
    [
        ("peak has no energy in the band peak", "高峰时段没有 peak 的电量"),
        ("meter 7 has no energy in the band peak", "高峰时段没有 meter 7 的电量"),
        ("'row 3; correct it' is not a number; correct it", "'row 3; correct it' 不是数字；请更正"),
        ("'{fix}' is not a number; correct it", "'{fix}' 不是数字；请更正"),
        ("meter list.xlsx#row 1, row 2, column peak: correct it", "meter list.xlsx#row 1，第 2 行，peak 列：请更正"),
        ("1 to 15.csv: correct it", "1 to 15.csv：请更正"),
        (
            "/my new market has no market.toml; name a market folder",
            "/my new market 中没有 market.toml；请指定市场目录",
        ),
        ('add "电量" under [reading]', '在 [reading] 下添加 "电量"'),
        ("peak", "peak"),
        ("peak, row 2", "peak，第 2 行"),
    ],
)
def test_what_is_the_users_stays_as_it_is(english, chinese):
    assert TRANSLATOR.message(english) == chinese


@pytest.mark.parametrize(
    "english",
    [
        "meter M1 has been struck by lightning",
        "'x' is not a number; ask the exchange",
        "a.csv, row 3: something that is new",
        "something that is new; correct it",
        "from here to there",
    ],
)
def test_a_line_with_an_unknown_part_stays_english(english):
    assert TRANSLATOR.message(english) == english


@pytest.mark.parametrize("part", ["meter a, ", "x is not a number; ", "a has no energy in the band ", "'", "1 to "])
def test_a_line_with_too_many_readings_is_given_up(part):
    line = part * 5000 + "and no more of it"
    assert TRANSLATOR.message(line) == line


def test_a_long_list_is_no_obstacle():
    files = ", ".join(f"days/{number}/meter_readings.csv" for number in range(300))
    assert TRANSLATOR.message(f"step: {files} has no energy in the band peak") == f"step：高峰时段没有 {files} 的电量"


def test_choices_in_a_formula_keep_their_brackets():
    tree = {"label": "peak", "formula": "max((a if b > c, else d), 0) if e, else (f if g, else h)"}
    shown = in_chinese(tree)
    assert shown["formula"] == "若 e 则 max((若 b > c 则 a，否则 d), 0)，否则 (若 g 则 f，否则 h)"
    assert shown["label"] == "peak"
