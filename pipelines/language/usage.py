"""Help and usage errors in Chinese, Typer's own words among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from pipelines.language.catalogue import chinese
from pipelines.language.templates import Template

# Typer has no hook for these words, only constants.
TYPER_WORDS = (
    "DEFAULT_STRING",
    "REQUIRED_LONG_STRING",
    "ARGUMENTS_PANEL_TITLE",
    "OPTIONS_PANEL_TITLE",
    "ERRORS_PANEL_TITLE",
    "ABORTED_TEXT",
    "RICH_HELP",
)


class ChineseCommand(TyperCommand):
    def get_usage(self, ctx: Any) -> str:
        return _usage(super().get_usage(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _describe_in_chinese([self, *self.get_params(ctx)])
        super().format_help(ctx, formatter)


class ChineseGroup(TyperGroup):
    def get_usage(self, ctx: Any) -> str:
        return _usage(super().get_usage(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _describe_in_chinese([self, *self.get_params(ctx), *self.commands.values()])
        super().format_help(ctx, formatter)

    def make_context(self, *arguments: Any, **options: Any) -> Any:
        with _errors_in_chinese():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        with _errors_in_chinese():
            return super().invoke(ctx)


def _usage(usage: str) -> str:
    heading, _, arguments = usage.partition(" ")
    return f"{chinese().fill(heading)}{arguments}"


def _describe_in_chinese(parts: list[Any]) -> None:
    for part in parts:
        paragraphs = (" ".join(paragraph.split()) for paragraph in (part.help or "").split("\n\n"))
        part.help = "\n\n".join(map(chinese().words, paragraphs))
        if isinstance(panel := getattr(part, "rich_help_panel", None), str):
            part.rich_help_panel = chinese().words(panel)
    _translate_typer()


@contextmanager
def _errors_in_chinese() -> Iterator[None]:
    try:
        yield
    except typer.TyperException as error:
        message = chinese().message(error.format_message())
        error.format_message = lambda: message  # type: ignore[method-assign]
        _translate_typer()
        raise
    except typer.Abort:
        _translate_typer()
        raise


def _translate_typer() -> None:
    from typer import rich_utils

    class Folding(rich_utils.OptionHighlighter):
        """Rich takes a Chinese sentence for one long word, and would cut it short in a narrow column."""

        def highlight(self, text: Any) -> None:
            text.overflow = "fold"
            super().highlight(text)

    rich_utils.highlighter = Folding()
    for name in TYPER_WORDS:
        english = getattr(rich_utils, name).replace("{}", "{0}")
        fields = {field: f"{{{field}}}" for field in Template(english, "").names}
        setattr(rich_utils, name, chinese().fill(english, **fields))
