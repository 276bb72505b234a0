import ast
from typing import get_args

import polib
import pytest

from assets.framework.step import STAGES
from data.statements.items import all_items
from data.tables.metering import METER_ENERGY, METER_FAULTS
from data.tables.participants import PARTICIPANTS
from data.tables.units import UNITS
from pipelines.audit.verification import Verdict
from pipelines.inspection.status import State
from pipelines.language.catalogue import CATALOGUE, chinese
from pipelines.language.templates import PLACEHOLDER
from tools.messages import ROOT, all_messages, messages_in
from tools.update_catalogue import faults, update


def test_no_message_is_missing_and_placeholders_agree():
    catalogue = polib.pofile(str(CATALOGUE))
    update(catalogue, all_messages())
    assert list(faults(catalogue)) == [], "run `python tools/update_catalogue.py`, and translate what it lists"


def test_every_message_is_found_again_with_its_values():
    lost = []
    for template in chinese().by_english.values():
        values = {name: f"70{number}" for number, name in enumerate(template.names)}
        english = PLACEHOLDER.sub(lambda found, values=values: values[found[1]], template.english)
        is_glued = "" in template.literals[1:-1] or not template.is_worded
        if not is_glued and chinese().words(english) != template.fill(values):
            lost.append((english, chinese().words(english)))
    assert lost == []


def test_a_gbk_console_has_every_character():
    assert {
        each
        for template in chinese().by_english.values()
        for each in template.chinese
        if not each.encode("gbk", "ignore")
    } == set()


def test_items_have_the_names_that_statements_give_them():
    items = all_items().values()
    assert [(chinese().words(item.name), chinese().words(item.en)) for item in items] == [(i.zh, i.zh) for i in items]


def test_the_words_that_are_shown_alone_are_there():
    columns = [
        PARTICIPANTS.column("kind"),
        UNITS.column("fuel"),
        METER_ENERGY.column("method"),
        METER_FAULTS.column("status"),
    ]
    words = {*STAGES, *get_args(State), *get_args(Verdict), *(word for column in columns for word in column.choices)}
    assert {word for word in words if chinese().words(word).isascii()} == {"ok"}


def test_no_command_prints_english_past_the_catalogue():
    printed = [
        (path.name, message)
        for path in (ROOT / "pipelines/commands").glob("*.py")
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func) in ("print", "typer.echo", "typer.prompt", "typer.confirm")
        if "shown(" not in ast.unparse(call)
        for message in messages_in(ast.unparse(call))
    ]
    assert printed == []


@pytest.mark.parametrize(
    ("source", "messages"),
    [
        ("f\"meter {row['meter_id']} lacks {len(gaps):,} points\"", ["meter {meter_id} lacks {count} points"]),
        ("f\"{n} day{'s' * (n > 1)} left\"", ["{n} day left", "{n} days left"]),
        ('"it is late" + (f"; see {file}" if file else "")', ["it is late; see {file}", "it is late"]),
        ('FIX = "add it"\nf"{{unit_id}} is new; {FIX}"', ["add it", "{unit_id} is new; add it"]),
        ('log.info("%s took %.1f s", step, seconds)', ["{step} took {seconds} s"]),
        ('given("mwh", "energy", "MWh")', ["energy"]),
        ('def f():\n    """Not shown."""\n    return "select a from b", "unit_id", x == "not run"', []),
    ],
)
def test_messages_are_taken_from_the_source(source, messages):
    assert messages_in(source) == messages


def test_an_update_keeps_what_users_may_have_stored_and_lists_what_is_left():
    catalogue = polib.pofile(
        'msgid "peak"\nmsgstr "高峰"\n\n#: a.py\nmsgid "it is gone"\nmsgstr "已删除"\n\n'
        '#: a.py\nmsgid "row {row}"\nmsgstr "第 {row} 行"\n\n#: a.py\nmsgid "hour {hour}"\nmsgstr "第 {h} 小时"\n'
    )
    update(catalogue, {"row {number}": ["b.py"], "hour {hour}": ["b.py"], "it is new": ["b.py"]})
    kept = {entry.msgid: (entry.msgstr, bool(entry.obsolete)) for entry in catalogue}
    assert [kept[each] for each in ("peak", "it is gone", "row {row}")] == [
        ("高峰", False),
        ("已删除", True),
        ("第 {row} 行", False),
    ]
    assert list(faults(catalogue)) == [
        "b.py: its placeholders must be ['hour']: hour {hour}",
        "b.py: not translated: it is new",
    ]
