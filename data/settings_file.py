"""market.toml as Chinese editors save it: in any encoding, and perhaps typed with full-width punctuation."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from data.drafts import draft_in
from data.reading.formats.encodings import encoding_of
from data.reading.report import Answer, Report, UnreadableError
from rules.errors import DayclearError, Finding

SETTINGS_FILE = "market.toml"
_TOKEN = re.compile(
    r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[“”＂"]([^“”＂"\n]*)[“”＂"]|[‘’]([^‘’\n]*)[‘’]|[^\x00-\x7f]"""
)
_NARROW = dict(zip("＝，［］【】｛｝＃．－\u3000\u00a0０１２３４５６７８９", "=,[][]{}#.-  0123456789", strict=True))


def settings_text(path: Path) -> tuple[str, list[Finding]]:
    """Its text, and a finding for each repair."""
    report = Report("", SETTINGS_FILE)
    try:
        text = path.read_text(encoding_of(path, None, report)).removeprefix("\ufeff")
    except (UnreadableError, UnicodeError):
        raise DayclearError(f"{SETTINGS_FILE} is not UTF-8; save it again in that encoding") from None
    if not _is_toml(text) and _is_toml(mended := _TOKEN.sub(_narrowed, text)):
        row = next(
            number
            for number, pair in enumerate(zip(text.split("\n"), mended.split("\n"), strict=True), 1)
            if pair[0] != pair[1]
        )
        report.add(
            "warning", "Chinese quotation marks or full-width signs were read as plain ones; type those instead", row
        )
        text = mended
    return text, [Finding(each.severity, each.message, None, each.file, each.row) for each in report.findings()]


def _is_toml(text: str) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        tomllib.loads(text)
        return True
    return False


def _narrowed(token: re.Match[str]) -> str:
    inside = token[1] if token[1] is not None else token[2]
    return _NARROW.get(token[0], token[0]) if inside is None else f'"{inside}"'


def lines_of(answers: Sequence[Answer], file: str, text: str = "") -> str:
    """`text` with these lines added, and all else as it was. `file` is what the lines with no section are about."""
    import tomlkit

    document = tomlkit.parse(text)
    entry: Mapping[str, str | int] = {answer.name: answer.value for answer in answers if not answer.section}
    for answer in (answer for answer in answers if answer.section):
        place = document
        for depth, name in enumerate(answer.section, 1):
            if name not in place:
                place[name] = tomlkit.table(is_super_table=depth < len(answer.section))
            place = place[name]
        place[answer.name] = answer.value
    added = "\n[[imports]]\n" + tomlkit.dumps({"file": file, **entry}) if entry else ""
    return (tomlkit.dumps(document).rstrip("\n") + "\n" + added).lstrip("\n")


def remember(path: Path, answers: Sequence[Answer], file: str) -> None:
    text = lines_of(answers, file, settings_text(path)[0])
    if not _is_toml(text):
        raise DayclearError(
            f"the answer does not fit into {SETTINGS_FILE} as it is laid out; "
            f"add this by hand:\n{lines_of(answers, file)}"
        )
    with draft_in(path.parent) as draft:
        draft.write_text(text, "utf-8")
        draft.replace(path)
