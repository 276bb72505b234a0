"""Which language the user reads."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rules.errors import DayclearError

VARIABLE = "DAYCLEAR_LANGUAGE"
_LOCALE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
_KNOWN = re.compile(r"(?:(?P<zh>zh|chinese|中文)|en|english|c|posix)(?![a-z])", re.IGNORECASE)
_SETTING = re.compile(rb"^[^\w#]*language\s*=[^a-z\n#]*(zh|en)", re.MULTILINE)
_WINDOWS_LANGUAGE_BITS, _WINDOWS_CHINESE = 0x3FF, 0x04


def reads_chinese(setting: str | None = None) -> bool:
    """By the environment variable, else the market's `language`, else the locale as gettext reads it, else Windows."""
    locale = next(filter(None, map(os.environ.get, _LOCALE_VARIABLES)), None)
    for name in (os.environ.get(VARIABLE), setting, *(locale or "").split(":")):
        if known := _KNOWN.match(name or ""):
            return bool(known["zh"])
    if sys.platform == "win32" and not locale:
        import ctypes

        return ctypes.windll.kernel32.GetUserDefaultUILanguage() & _WINDOWS_LANGUAGE_BITS == _WINDOWS_CHINESE
    return False


def choose_language(arguments: Iterable[str]) -> None:
    """Take the language of the market that a command line names, for this process and those that it starts."""
    if not (stated := os.environ.get(VARIABLE)):
        if setting := next(filter(None, map(_market_language, arguments)), None):
            os.environ[VARIABLE] = setting
    elif not _KNOWN.match(stated):
        raise DayclearError(f"{VARIABLE} is {stated!r}; set it to zh or en")


def _market_language(folder: str) -> str | None:
    """Found without parsing, in any encoding, since the faults of a broken market.toml are told in it too."""
    with suppress(OSError, ValueError):
        if (path := Path(folder, "market.toml")).is_file():
            found = _SETTING.search(path.read_bytes().replace(b"\0", b""))
            return found[1].decode() if found else None
    return None
