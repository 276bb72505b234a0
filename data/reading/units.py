"""Units as headers and titles state them, and the factors between them."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from data.reading.spelling import fold, plain


class Unit(NamedTuple):
    quantity: str
    size: Fraction


_SIZES: dict[str, dict[str, int | Fraction]] = {
    "energy": {"wh 瓦时": 1, "kwh 千瓦时 度": 10**3, "mwh 兆瓦时": 10**6, "gwh 吉瓦时": 10**9},
    "power": {"w 瓦": 1, "kw 千瓦": 10**3, "mw 兆瓦": 10**6, "gw 吉瓦": 10**9},
    "money": {"yuan cny rmb ¥ 元 人民币元": 1000, "角": 100, "fen 分": 10, "厘": 1},
    "time": {"min minute minutes 分钟": 1, "h hr hour hours 小时 时": 60},
    "month": {"month 月": 1},
    "voltage": {"v 伏": 1, "kv 千伏": 1000},
    "number": {"% 百分比": Fraction(1, 100), "pu 标幺值 倍 次": 1},
}
_SIMPLE = {
    name: Unit(quantity, Fraction(size))
    for quantity, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_MULTIPLES = {"百万": 10**6, "千": 10**3, "万": 10**4, "亿": 10**8}
_STATEMENT = re.compile(r"(?:单位|\bunits?)\s*[:=为]\s*(.*?)\s*(?=\S*:|$)", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"瓦|焦|[万亿千]度|/|^.{0,2}元$|^[a-z]{0,2}(wh?|j|va|varh?)$", re.IGNORECASE)
_ORGANISATION = re.compile("公司|局|厂|站|中心|集团|部")
_ELECTRIC = r"(?:百万|[万亿])?(?:[kmg]w(?:[·.]?h)?|[千兆吉]瓦时?)|(?:百万|[万亿千])度"
_MENTION = re.compile(
    rf"(?P<figure>\d\s*)?(?<![a-z])(?P<unit>(?:元|分|厘|yuan|cny|rmb)[\s_]*(?:/|每|per|_)[\s_]*(?:{_ELECTRIC}|度)"
    rf"|{_ELECTRIC}|[万亿]元)(?![a-z/])",
    re.IGNORECASE,
)
_DATE_OR_ID = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?)?|(?<!\d)20\d{4}(\d\d)?(?!\d)")
_TRADED = ("energy", "power", "money", "money/energy")

ONE = Unit("number", Fraction(1))
ADDITIVE = ("energy", "money", "money/time")


def unit_of(text: str, synonyms: Mapping[str, str] | None = None) -> Unit | None:
    """`synonyms` is [reading.units]."""
    meant = next((known for name, known in (synonyms or {}).items() if fold(name) == fold(text)), text)
    return _unit_of(meant)


@lru_cache(maxsize=1 << 12)
def _unit_of(text: str) -> Unit | None:
    above, *below = re.split("/|每|per", re.sub(r"[.·•()]", "", fold(text)))
    top = _simple(above)
    if top is None or not below:
        return top
    bottom = _simple("min" if below == ["分"] else "/".join(below))
    return bottom and Unit(f"{top.quantity}/{bottom.quantity}", top.size / bottom.size)


def _simple(name: str) -> Unit | None:
    if name in _SIMPLE:
        return _SIMPLE[name]
    for prefix, times in _MULTIPLES.items():
        if name.startswith(prefix) and (unit := _SIMPLE.get(name.removeprefix(prefix))):
            return Unit(unit.quantity, unit.size * times)
    return None


def stated_units(line: str, synonyms: Mapping[str, str]) -> list[str]:
    """The units that a title states, known or not. 单位 also means an organisation, which is left out."""
    line = plain(line)
    words = [word for stated in _STATEMENT.findall(line) for word in re.split(r"[\s,;、。()]+", stated) if word]
    unknown = [word for word in words if _UNIT_LIKE.search(word) and not re.search(r"\d", word)]
    bracketed = [word for inside in re.findall(r"[(\[]([^()\[\]]+)[)\]]", line) for word in re.split("[,;、]", inside)]
    known = [word for word in [*words, *bracketed] if unit_of(word, synonyms)]
    return list(dict.fromkeys([*known, *(word for word in unknown if not _ORGANISATION.search(word))]))


def mentioned_units(text: str, synonyms: Mapping[str, str]) -> list[str]:
    """The units of energy, power, price or money anywhere in a text, but for those of a figure such as 300 MW."""
    found = _MENTION.finditer(_DATE_OR_ID.sub("_", plain(text)))
    # A file's name cannot hold a slash.
    loose = [re.sub(r"[\s_]*(_per_|_)[\s_]*", "/", match["unit"]) for match in found if not match["figure"]]
    words = dict.fromkeys([*stated_units(text, synonyms), *loose])
    return [word for word in words if (unit := unit_of(word, synonyms)) and unit.quantity in _TRADED]
