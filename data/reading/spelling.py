"""Compares words as people write them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\x1a"
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_SEPARATORS = re.compile(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)|[*\"']")
_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*|\.\d+)(e[-+]?\d+)?%?", re.IGNORECASE)


def plain(text: str) -> str:
    """Without full-width forms, invisible marks and the spaces around it."""
    return unicodedata.normalize("NFKC", text).translate(_WITHOUT_INVISIBLE).strip()


@lru_cache(maxsize=1 << 14)
def fold(text: str) -> str:
    """What is left of a name when case, spaces and dashes do not count. Between digits they do."""
    return _SEPARATORS.sub("", plain(text).lower())


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(plain(text)) is not None


def legible(name: str) -> str:
    """A file's name. One that was unpacked from a Chinese Windows archive may still be in GBK."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return name.encode(errors="surrogateescape").decode("gb18030", "replace")
    return name


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    by_folded = {fold(name): name for name in known}
    matches = difflib.get_close_matches(fold(word), by_folded, n=1, cutoff=likeness)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message, or nothing if no known word is close."""
    match = closest(word, known)
    return f"; did you mean {match}?" if match else ""


def listed(words: Iterable[object], most: int = 8) -> str:
    shown = list(map(str, words))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
