"""An explanation's tree in Chinese. Its terms' names, which formulas use, stay as they are."""

import re
from typing import Any

from assets.explain.rendering import Tree
from data.statements.items import all_items
from pipelines.language.catalogue import chinese

_CHOICE = re.compile(r"(?P<then>.+?) if (?P<condition>.+?), else (?P<otherwise>.+)")
_ROUNDING = ", rounded by largest remainder"
_BRACKETS = re.compile(r"\(([^()]*)\)")
_HIDE, _SHOW = str.maketrans("() ", "\0\1\2"), str.maketrans("\0\1\2", "() ")


def in_chinese(tree: Tree) -> Tree:
    translator, shown = chinese(), dict(tree)
    shown["label"] = _label(tree["label"], is_term="name" in tree)
    shown |= {fact: translator.words(tree[fact]) for fact in ("note", "clause", "unit", "folded") if tree.get(fact)}
    shown |= {fact: _formula(tree[fact]) for fact in ("formula", "numbers") if fact in tree}
    if "numbers" in tree:
        shown["numbers"] = re.sub(r"\b(yes|no|none)\b", lambda word: translator.words(word[0]), shown["numbers"])
    if "value" in tree or "name" in tree:
        shown["value"] = _value(tree.get("value"))
        shown["unit"] = shown.get("unit") or "" if tree.get("value") is not None else ""
    if "file" in tree and "row" in tree:
        shown["file"] = translator.fill("{file}, row {row}", file=tree["file"], row=shown.pop("row"))
    return shown | {"children": [in_chinese(child) for child in tree.get("children", [])]}


def _label(label: str, is_term: bool) -> str:
    """An item's label has its Chinese name already. One that is no term's, and does not say whose, may be a bare id."""
    if item := next((item for item in all_items().values() if label == f"{item.en} ({item.zh})"), None):
        return item.zh
    return chinese().words(label) if is_term or ": " in label else chinese().message(label)


def _value(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return chinese().words({None: "none", True: "yes", False: "no"}[value])
    return value


def _formula(text: str) -> str:
    """From the innermost brackets outwards, each hidden from the choices around it once it is done."""
    text, rounding, _ = text.partition(_ROUNDING)
    while _BRACKETS.search(text):
        text = _BRACKETS.sub(lambda found: f"({_choices(found[1])})".translate(_HIDE), text)
    text = _choices(text).translate(_SHOW)
    return chinese().fill("{formula}" + _ROUNDING, formula=text) if rounding else text


def _choices(text: str) -> str:
    if not (choice := _CHOICE.fullmatch(text)):
        return text
    parts = choice.groupdict() | {"otherwise": _choices(choice["otherwise"])}
    return chinese().fill("{then} if {condition}, else {otherwise}", **parts)
