"""The catalogue of Chinese, which is read only when there is something to show in it."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.language.choice import reads_chinese

if TYPE_CHECKING:
    from pipelines.language.translator import Translator

CATALOGUE = Path(__file__).with_name("zh_CN.po")


@cache
def chinese() -> "Translator":
    import polib

    from pipelines.language.templates import Template
    from pipelines.language.translator import Translator

    # Obsolete entries count: what an earlier release stored is still shown.
    entries = [
        entry for entry in polib.pofile(str(CATALOGUE)) if entry.msgstr not in ("", entry.msgid) and not entry.fuzzy
    ]
    return Translator(
        [Template(entry.msgid, entry.msgstr) for entry in entries if entry.msgctxt is None],
        [Template(entry.msgid, entry.msgstr) for entry in entries if entry.msgctxt == "value"],
    )


def shown(message: object) -> str:
    """A message in the user's language."""
    return chinese().message(str(message)) if reads_chinese() else str(message)


def shown_words(text: str) -> str:
    """The same for text that is all the product's own, so that a lone word in it is a term and nobody's id."""
    return chinese().words(text) if reads_chinese() else text


def labelled(label: str, message: object) -> str:
    """A message after a word of ours, such as "warning"."""
    return f"{shown_words(label)}{'：' if reads_chinese() else ': '}{shown(message)}"
