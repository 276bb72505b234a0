"""What `import` cannot tell: asked on a terminal and kept in market.toml, or else printed as lines to add."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import typer

from data.catalog import input_tables
from data.import_rules import pattern_for
from data.importing.folder import FolderImport
from data.reading.options import IGNORE
from data.reading.report import Answer, Question
from data.reading.spelling import legible, listed
from data.settings_file import lines_of
from pipelines.commands.console import say
from pipelines.language.catalogue import shown

_MOST_LISTED = 12
_ADVICE = "Add these lines to market.toml, with no # before the true ones, and import again. Or use a terminal."
_PROMPT = "Type a number or a name, or nothing to leave it open"


class Doubt(NamedTuple):
    file: str
    """What an entry under [[imports]] would be about."""
    text: str
    likely: Sequence[Answer]
    others: Sequence[Answer] = ()
    """They are not listed, but may be typed."""


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def doubts_of(job: FolderImport) -> list[Doubt]:
    """One for all the files that a line would settle."""
    distinct: dict[tuple[str, tuple[Answer, ...]], Doubt] = {}
    for doubt in (*_tables(job), *_settings(job)):
        distinct.setdefault((doubt.file if not doubt.likely[0].section else "", tuple(doubt.likely)), doubt)
    return list(distinct.values())


def _tables(job: FolderImport) -> Iterator[Doubt]:
    for each in job.unplaced:
        names = [table.name for table in each.rivals]
        text = f"{each.name}: it may be {listed(names)}, and nothing in it or its name tells which"
        if len(names) < 2:
            text = f"{each.name}: its headers and names do not tell which table it is"
        likely = [Answer((), "table", name) for name in (*names[:_MOST_LISTED], IGNORE)]
        yield Doubt(pattern_for(each.name), text, likely, [Answer((), "table", name) for name in input_tables()])


def _settings(job: FolderImport) -> Iterator[Doubt]:
    names = {legible(str(export.path)): export.name for export in job.exports}
    for finding in job.filing.findings:
        if isinstance(finding, Question) and finding.file:
            path = finding.file if finding.file in names else finding.file.rpartition("#")[0]
            name = names.get(path, path) + finding.file.removeprefix(path)
            yield Doubt(pattern_for(name), str(finding), finding.answers[:_MOST_LISTED], finding.answers)


def _line(answer: Answer) -> str:
    table = input_tables().get(str(answer.value)) if answer.name == "table" else None
    return f"{answer.name} = {answer.value}" + (f" ({table.zh})" if table else "")


def ask(doubt: Doubt) -> Answer | None:
    """None if the user leaves it open."""
    print()
    say(doubt.text)
    for number, answer in enumerate(doubt.likely, 1):
        print(f"  {number}. {_line(answer)}")
    typed = {str(number): answer for number, answer in enumerate(doubt.likely, 1)}
    for answer in (*doubt.likely, *doubt.others):
        table = input_tables().get(str(answer.value)) if answer.name == "table" else None
        for word in (str(answer.value) if not answer.section else answer.name, *([table.zh] if table else [])):
            typed.setdefault(word, answer)
    while word := typer.prompt(shown(_PROMPT), "", show_default=False).strip():
        if word in typed:
            return typed[word]
        say(f"{word} is none of these")
    return None


def print_lines(doubts: Iterable[Doubt]) -> None:
    """As TOML. Where nothing speaks for one answer, each is a comment, so that pasting them decides nothing."""
    print("\n#", shown(_ADVICE))
    blocks: dict[tuple[str, str], dict[str, None]] = {}
    for doubt in doubts:
        is_sole = sum(answer.value != IGNORE for answer in doubt.likely) < 2
        for answer in doubt.likely:
            *head, line = lines_of([answer], doubt.file).splitlines()
            block = blocks.setdefault((head[0], head[-1]), dict.fromkeys(head))
            block[line if is_sole and answer is doubt.likely[0] else f"# {line}"] = None
    print(*("\n".join(block) for block in blocks.values()), sep="\n\n")
