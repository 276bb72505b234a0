"""Tells a text file's encoding."""

import codecs
import re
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
    if _decoded(sample, "utf-8") is not None or _is_damaged_utf8(sample):
        return "utf-8"
    if setting:
        return setting
    others = re.findall(r"[^\x00-\x7f]+", _decoded(sample, "gb18030") or "")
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


def _is_everyday_chinese(text: str) -> bool:
    """Other code pages often decode as GB18030 too, but into its rare characters."""
    return len(text.encode("gb2312", "ignore")) > len(text)
