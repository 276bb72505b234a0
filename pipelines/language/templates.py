"""An entry of the catalogue: English with placeholders, and Chinese that says what each placeholder holds."""

import re
from dataclasses import dataclass
from functools import cached_property

PLACEHOLDER = re.compile(r"\{(\w+)(?::(\w+))?\}")
_MEETING = re.compile(r"[\u4e00-\u9fff][\w`\[-]|[\w`%)\]][\u4e00-\u9fff]", re.ASCII)
VALUE, NUMBER, TEXT, FOREIGN = KINDS = ("", "number", "text", "foreign")
"""`{id}` is copied; so is `{day:number}`, which begins with a digit. `{fix:text}` is ours and must be translated too.
`{error:foreign}` is a library's, and stays English unless the catalogue has it."""


def spaced(*parts: str) -> str:
    """Joined, with a space where a Chinese character meets a Latin letter or a digit."""
    text = ""
    for part in parts:
        text += " " * bool(_MEETING.fullmatch(text[-1:] + part[:1])) + part
    return text


def skeleton(english: str) -> str:
    """A message without its placeholders' names, which a change of the code may rename."""
    return PLACEHOLDER.sub("{}", english)


def tokens(text: str) -> set[str]:
    return {token.strip(".,;:()?") for token in text.split()}


@dataclass(frozen=True)
class Template:
    english: str
    chinese: str

    @cached_property
    def literals(self) -> list[str]:
        """The English before, between and after the placeholders."""
        return PLACEHOLDER.split(self.english)[::3]

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in PLACEHOLDER.findall(self.english)]

    @cached_property
    def kinds(self) -> dict[str, str]:
        return dict(PLACEHOLDER.findall(self.chinese))

    @cached_property
    def words(self) -> set[str]:
        """Those that any text made from it has."""
        return {token for token in tokens(self.english) if "{" not in token and re.search("[A-Za-z]", token)}

    @cached_property
    def length(self) -> int:
        return sum(map(len, self.literals))

    @cached_property
    def is_worded(self) -> bool:
        return any(character.isalpha() for literal in self.literals for character in literal)

    def fill(self, values: dict[str, str]) -> str:
        """Our own text is spaced to fit. Nothing is added to a value, which may stand in a line to be copied."""
        text, *rest = PLACEHOLDER.split(self.chinese)
        for name, kind, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            text = spaced(text, values[name], after) if kind in (TEXT, FOREIGN) else text + values[name] + after
        return text

    def fault(self) -> str | None:
        """Why the Chinese cannot stand for the English."""
        if set(self.kinds) != set(self.names):
            return f"its placeholders must be {sorted(set(self.names))}"
        if unknown := set(self.kinds.values()) - set(KINDS):
            return f"{min(unknown)} is none of {KINDS[1:]}"
        return None
