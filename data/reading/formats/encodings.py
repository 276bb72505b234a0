"""Tells a text file's encoding."""

import codecs
import re
import unicodedata
from pathlib import Path

from data.reading.report import Report, UnreadableError, quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE_BYTES = 1 << 18
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_RUN_IN_PLACE = re.compile(r"(?<![A-Za-z])([^\x00-\x7f]+)(?![A-Za-z]|[^\x00-\x7f])|([^\x00-\x7f]+)")


def encoding_of(path: Path, setting: str | None, report: Report) -> str:
    """By the file's mark, else UTF-8 if it is that, else the setting, else GB18030 if that gives everyday Chinese."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
        if marked := next((name for mark, name in _MARKS.items() if sample.startswith(mark)), None):
            return marked
        if sample.count(0) * 10 > len(sample):
            return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
        while sample and sample.isascii():
            sample = file.read(_SAMPLE_BYTES)
        sample += file.read(_SAMPLE_BYTES)
    as_utf8 = _decoded(sample, "utf-8")
    if _is_damaged_utf8(sample) if as_utf8 is None else not _is_gbk_in_disguise(as_utf8):
        return "utf-8"
    if setting:
        return setting
    others = _NOT_ASCII.findall(_decoded(sample, "gb18030") or "")
    if as_utf8 is not None:
        fix = report.setting('encoding = "utf-8"')
        report.add("warning", f"the file was read as GBK, which gives {quoted(others[0])}; if it is UTF-8, {fix}")
        return "gb18030"
    if _is_everyday_chinese("".join(others)):
        report.add("info", f"the file is not UTF-8, and was read as GB18030 (GBK), which gives {quoted(others[0])}")
        return "gb18030"
    fix = report.setting('encoding (such as "gb18030", "big5" or "cp1252")')
    message = f"the file is neither UTF-8 nor clearly GBK; save it as UTF-8, or {fix}"
    raise UnreadableError(message, first_undecodable_line(path, "utf-8"))


def first_undecodable_line(path: Path, encoding: str) -> int | None:
    with path.open(encoding=encoding, errors="replace") as file:
        return next((number for number, line in enumerate(file, 1) if "\ufffd" in line), None)


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample, final=False)
    except UnicodeDecodeError:
        return None


def _is_damaged_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return len(re.findall("[\u4e00-\u9fff]", text)) > text.count("\ufffd")


def _is_gbk_in_disguise(text: str) -> bool:
    """Some Chinese letters are also two bytes of UTF-8, where they make no word: 茅台 is é with a loose hook."""
    if text.isascii() or max(text) > "\u07ff":
        return False
    try:
        text.encode().decode("gb2312")
    except UnicodeDecodeError:
        return False
    return not all(_is_word(alone or inside, bool(inside)) for alone, inside in set(_RUN_IN_PLACE.findall(text)))


def _is_word(run: str, is_beside_latin: bool) -> bool:
    """Accented letters within a Latin word, one sign such as ° or Ω, or several letters of one other script."""
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in run}
    if len(run) == 1 and (run <= "\u00ff" or scripts == {"GREEK"}):
        return True
    if scripts == {"LATIN"}:
        return is_beside_latin and max(run) < "\u0250"
    return set(run) == {"\u00a0"} or (len(scripts) == 1 and len(run) > 2 and run.isalpha() and run[1:].islower())


def _is_everyday_chinese(text: str) -> bool:
    """Other code pages often decode as GB18030 too, but into its rare characters."""
    return len(text.encode("gb2312", "ignore")) > len(text)
