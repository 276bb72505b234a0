"""Writes for people, also on consoles and for shells that are not UTF-8 and POSIX, such as those of Chinese Windows."""

import codecs
import io
import json
import re
import shlex
import sys

from pipelines.language.catalogue import shown

_LOOKALIKES = {"‹": "<", "›": ">", "−": "-", "–": "-", "×": "*", "÷": "/", "←": "<-", "…": "..."}
_BRANCHES = {"│": "|", "├": "+", "└": "`"}


def escape_what_cannot_be_printed() -> None:
    """A character that the output's encoding lacks is written as JSON would escape it, so nothing is lost."""
    codecs.register_error(__name__, _escape)
    if isinstance(sys.stdout, io.TextIOWrapper) and codecs.lookup(sys.stdout.encoding).name != "utf-8":
        sys.stdout.reconfigure(errors=__name__)


def _escape(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    try:  # The bytes of a path that the locale could not decode go out as they came.
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return json.dumps(error.object[error.start : error.end])[1:-1], error.end


def say(*messages: object) -> None:
    """Print each message on a line of its own, in the user's language."""
    print(*map(shown, messages), sep="\n")


def legible(text: str) -> str:
    """For people to read: a sign that standard output lacks gives way to one like it."""
    encoding = sys.stdout.encoding or "utf-8"
    signs = _LOOKALIKES | _BRANCHES
    return text.translate({ord(sign): plain for sign, plain in signs.items() if not sign.encode(encoding, "ignore")})


def shell_word(value: object) -> str:
    """One argument of a command for the user to copy. cmd.exe knows only double quotes; PowerShell takes them too."""
    text = str(value)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    # Backslashes escape only where a quote follows them.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'
