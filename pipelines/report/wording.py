"""The report's words in its reader's language."""

from dataclasses import dataclass

from pipelines.language.catalogue import chinese


@dataclass(frozen=True)
class Wording:
    is_chinese: bool

    def fill(self, english: str, /, **values: object) -> str:
        return chinese().fill(english, **values) if self.is_chinese else english.format(**values)

    def message(self, text: str) -> str:
        return chinese().message(text) if self.is_chinese else text

    def term(self, name: str) -> str:
        """Words of ours, or a stored value such as `failed_zero`."""
        return chinese().words(name) if self.is_chinese else name.replace("_", " ")
