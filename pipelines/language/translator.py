"""Translates finished English by finding the templates that it was made from.

A line is a template, or several joined by punctuation, and a placeholder may hold more of them. Of the ways to read a
line, the best leaves the least English unexplained. A line with a part that is not in the catalogue stays as it is.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from pipelines.language.templates import FOREIGN, NUMBER, TEXT, Template, skeleton, spaced, tokens

_JOINTS = {"; ": "；", ": ": "：", ", ": "，", ". ": "。", "  ": "  "}
_JOINTS_OF_WORDS = _JOINTS | {", and ": "，且", ", or ": "，或", " and ": "和", " or ": "或"}
_QUOTED = r"""(?<!\w)(?:'[^']{0,400}'|"[^"]{0,400}"|`[^`]{0,400}`)(?!\w)"""
_CUTS = re.compile(rf"{_QUOTED}|(, and |, or | and | or |[;:,.] |  )")
_NOT_PROSE = re.compile(rf"{_QUOTED}|^dayclear .*| \([^ -~][^()]{{0,40}}\)")
_NUMBER = re.compile(r"[-+]?\d[\d\-–+.,:/%e ]*(?<=[\d%])")
_WORD = re.compile(r"(?<![^\s(])[a-z]+(?=[,;:.)?]*(?:\s|$))")
_SUFFIXES = "csv|tsv|txt|xls[xmb]?|ods|html?|parquet"
_FILE = re.compile(rf"(?:(?!: |; ).)+?\.(?i:{_SUFFIXES})(?:#[^,:]*)?(?=: |, (?:row|column) )")
# A value may look like English, as a folder's name may, if the templates around it are this many times as long.
_LEAST_CONTEXT = 3
# A template with fewer characters of its own fits so much that its values are held to more.
_SHORT = 12
# Characters looked at for one line.
_MOST_WORK = 1_000_000
_WORK_OF_A_STEP = 40
_MOST_JOINTS_IN_A_PART = 30


class _Match(NamedTuple):
    chinese: str
    known: int = 0
    """Characters that templates account for."""
    unknown: int = 0
    """Letters of what looks like English and was copied."""
    doubtful: int = 0
    """What was rightly copied only if there is no better reading."""

    def plus(self, other: "_Match", chinese: str = "") -> "_Match":
        return _Match(chinese, self.known + other.known, self.unknown + other.unknown, self.doubtful + other.doubtful)

    @property
    def rank(self) -> tuple[int, int]:
        return -self.unknown - self.doubtful, self.known

    @property
    def is_complete(self) -> bool:
        return self.known > 0 and not self.unknown and not self.doubtful


class _TooIntricateError(Exception):
    """The line has too many readings to try."""


class Translator:
    def __init__(self, templates: Iterable[Template], in_values: Iterable[Template] = ()) -> None:
        """`in_values` are the few phrases that may stand where a value does, such as "A, B and 3 more"."""
        self.by_english = {skeleton(template.english): template for template in templates}
        self.in_values = list(in_values)
        self.vocabulary = Counter(word for template in self.by_english.values() for word in template.words)
        self.by_rarest_word: dict[str, list[Template]] = defaultdict(list)
        for template in self.by_english.values():
            if template.names:
                rarest = min(sorted(template.words), key=self.vocabulary.__getitem__, default="")
                self.by_rarest_word[rarest].append(template)
        self._line = lru_cache(4096)(self._translated_line)

    def message(self, text: str) -> str:
        """A word that stands alone is left as it is, since it may be the user's."""
        return "\n".join(self._line(line, False) for line in text.split("\n"))

    def words(self, text: str) -> str:
        """Words that stand alone are translated too, but for those before a colon, which say whose it is."""
        return "\n".join(self._line(line, True) for line in text.split("\n"))

    def fill(self, english: str, /, **values: object) -> str:
        """For a caller that has the template and its values apart."""
        asked = Template(english, english)
        template = self.by_english.get(skeleton(english), asked)
        return template.fill({ours: str(values[name]) for ours, name in zip(template.names, asked.names, strict=True)})

    def _translated_line(self, line: str, lone_words: bool) -> str:
        body = line.strip()
        try:
            match = _Search(self).sequence(body, lone_words)
        except (_TooIntricateError, RecursionError):
            return line
        return line.replace(body, match.chinese, 1) if match and match.known else line


class _Search:
    """The readings of one line. Each stretch of it is judged once, and the work has a limit."""

    def __init__(self, translator: Translator) -> None:
        self.translator, self.work = translator, 0
        self.sequence = lru_cache(None)(self._sequence)
        self.single = lru_cache(None)(self._single)
        self.value = lru_cache(None)(self._value)

    def _spend(self, text: str) -> None:
        self.work += len(text) + _WORK_OF_A_STEP
        if self.work > _MOST_WORK:
            raise _TooIntricateError

    def _sequence(self, text: str, lone_words: bool) -> _Match | None:
        self._spend(text)
        if not _WORD.search(text) and self.translator.vocabulary.keys().isdisjoint(tokens(text)):
            return self.single(text, lone_words) or _Match(text)
        best = None
        for match in self._sequences(text, lone_words):
            if match.is_complete:
                return match
            best = _better(best, match)
        return best

    def _sequences(self, text: str, lone_words: bool) -> Iterator[_Match]:
        """With the longest first part first."""
        if whole := self.single(text, lone_words):
            yield whole
        joints = _JOINTS_OF_WORDS if lone_words else _JOINTS
        cuts = [(cut.start(), cut[1] if cut[1] in joints else cut[1][:2]) for cut in _CUTS.finditer(text) if cut[1]]
        cuts = [(at, joint) for at, joint in cuts if joint in joints]
        if file := _FILE.match(text):
            cuts = [(file.end(), text[file.end() : file.end() + 2])]
        for at, joint in reversed(cuts[:_MOST_JOINTS_IN_A_PART]):
            head = _Match(file[0]) if file else self.single(text[:at], lone_words and ": " not in text[at:])
            head = head or (_plain(text[:at]) if at == cuts[0][0] else None)
            if head and (tail := self.sequence(text[at + len(joint) :].strip(), lone_words)):
                both = head.plus(tail).plus(_Match("", known=joint.strip(", ").isalpha()))
                yield both._replace(chinese=spaced(head.chinese, joints[joint], tail.chinese) if both.known else text)
        if not cuts and (plain := _plain(text)):
            yield plain

    def _single(self, text: str, lone_words: bool) -> _Match | None:
        """One template, perhaps after the id that it speaks of."""
        best = self._template(text, lone_words)
        subject, _, predicate = text.partition(" ")
        if not (best and best.is_complete) and subject[-1:] not in ",;:" and (said := self._template(predicate, False)):
            unknown = said.unknown + len(subject) * bool(_WORD.fullmatch(subject))
            if said.known >= _LEAST_CONTEXT * max(unknown, 5):
                best = _better(best, said._replace(chinese=f"{subject} {said.chinese}", unknown=unknown))
        return best

    def _template(self, text: str, lone_words: bool) -> _Match | None:
        self._spend(text)
        exact = self.translator.by_english
        template = exact.get(text) or exact.get(text[:1].upper() + text[1:])
        if template and not template.names and (lone_words or " " in text):
            return _Match(template.chinese, len(text))
        by_word = self.translator.by_rarest_word
        return self._best_fit((each for word in sorted({"", *tokens(text)}) for each in by_word.get(word, ())), text)

    def _best_fit(self, templates: Iterable[Template], text: str) -> _Match | None:
        best = None
        for template in templates:
            first, *inner, last = template.literals
            if text.startswith(first) and text.endswith(last) and all(literal in text for literal in inner):
                best = _better(best, self._fit(template, text))
        return best

    def _fit(self, template: Template, text: str) -> _Match | None:
        """Placeholder by placeholder, keeping the best way to reach each place in the text."""
        reached: dict[int, tuple[_Match, dict[str, str]]] = {len(template.literals[0]): (_Match(""), {})}
        for number, name in enumerate(template.names, 1):
            literal, starts, reached = template.literals[number], reached, {}
            for start, (so_far, values) in starts.items():
                for end in _ends(text, start, literal, is_last=number == len(template.names)):
                    if held := self._held(template, name, text, start, end):
                        total, after = so_far.plus(held), end + len(literal)
                        if after not in reached or total.rank > reached[after][0].rank:
                            reached[after] = total, values | {name: held.chinese}
        if len(text) not in reached:
            return None
        total, values = reached[len(text)]
        if total.known + template.length < _LEAST_CONTEXT * total.unknown or not (total.known or template.is_worded):
            return None
        # Less one, so that a single template beats several that say the same.
        return total._replace(chinese=template.fill(values), known=total.known + template.length - 1)

    def _held(self, template: Template, name: str, line: str, start: int, end: int) -> _Match | None:
        """What a placeholder makes of a stretch of the line."""
        text, kind, is_short = line[start:end], template.kinds[name], template.length < _SHORT
        self._spend(text)
        if text and line[end - 1 : end + 1] in (", ", "; ", ": ") and text not in self.translator.by_english:
            return None
        if start == 0 and not template.chinese.startswith(f"{{{name}:{TEXT}}}") and _has_clauses(text):
            return None
        if kind == NUMBER:
            return _Match(text) if _NUMBER.fullmatch(text) else None
        if kind == TEXT:
            # Straight after another placeholder, nothing but a template shows where this one begins.
            is_glued = f"}}{{{name}}}" in template.english
            if is_glued and text and not self._template(text.lstrip(" ,;"), False):
                return None
            return self.sequence(text.strip(), True)
        if kind == FOREIGN and (match := self.sequence(text.strip(), False)) and match.known:
            return match
        if kind == FOREIGN and not is_short:
            return _Match(text, doubtful=len(text) * bool(_WORD.search(text)))
        value = self.value(text) if text else None
        if value and is_short:
            is_ours = start == 0 and text in self.translator.vocabulary and text.isalpha() and text.islower()
            runs_on = end == len(line) and ", " in text
            return value.plus(_Match("", unknown=len(text) * is_ours, doubtful=runs_on), value.chinese)
        return value

    def _value(self, text: str) -> _Match | None:
        self._spend(text)
        for template in self.translator.in_values:
            if template.english == text:
                return _Match(template.chinese, len(text))
            if template.names and (match := self._best_fit([template], text)):
                return match
        parts = _NOT_PROSE.sub("_", text).split(", ")
        unknown = sum(len(word) for part in parts if " " in part for word in _WORD.findall(part))
        return None if unknown and _has_clauses(text) else _Match(text, 0, unknown, _has_clauses(text))


def _has_clauses(text: str) -> bool:
    return bool(re.search("[;:] |  ", _NOT_PROSE.sub("_", text)))


def _plain(text: str) -> _Match | None:
    """A part that needs no template: an id, a number, a path, a command."""
    words = _WORD.findall(_NOT_PROSE.sub("_", text))
    may_be_a_term = text.isidentifier() and text.islower()
    return None if words and " " in text else _Match(text, 0, sum(map(len, words)), may_be_a_term)


def _ends(text: str, start: int, literal: str, is_last: bool) -> Iterator[int]:
    """Where a placeholder may end, given the English that follows it."""
    if is_last:
        yield from [end] if (end := len(text) - len(literal)) >= start else []
    elif literal:
        while (start := text.find(literal, start)) >= 0:
            yield start
            start += 1
    else:
        yield from (end for end in range(start, len(text) + 1) if end == start or text[end : end + 1] in " ,;")


def _better(one: _Match | None, other: _Match | None) -> _Match | None:
    return other if one is None or (other and other.rank > one.rank) else one
