"""Keeps docs/clauses.md true."""

import ast
import pkgutil
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from assets.framework.graph import all_steps
from rules.rulebook import load_rulebook, rulebook_names

ROOT = Path(__file__).parents[1]

# A clause with items is listed itself only where it has computable text of its own.
NUMBERS = {
    "Chongqing 2024": """
        一 二 三(一) (二) (三) (四)1 2 3 三(五)1(1) (2) 2(1) (2) (3) (4) 三(六)
        三(七)1 2(1) (2) (3) (4) (5) 3 4 5 6 7 8(1) (2) (3) (4) (5) 三(八)1 2 四1 2 3 4
        附表1 附表2(1) (2) (3) (4) (5) (6) (7) (8) (9) (10) (11) (12) (13) (14) (15) 附表3(1) (2) (3) (4) (5) (6)
    """,
    "Fujian 2026": """
        第一条 第二条 第三条 第四条 第五条(一) (二) 第六条 第七条 第八条 第九条 第十条 第十一条 第十二条
        第十三条(一) (二) (三) (四) (五) (六) 第十四条(一) (二) (三) (四) 第十五条 第十六条 第十七条 第十八条
        第十九条(一) (二) (三) (四) 第二十条 第二十一条 第二十二条
        第二十三条 第二十三条(一)1 2 3 (二)1 2 3 4 (三)1 2 3 4 (四)1 2 3 4
        第二十四条(一)1 2 3 4 5 (二)1 2 3 (三) 第二十五条(一) (二) (三) (四) 第二十六条 第二十七条 第二十八条
        第二十九条(一) (二) (三) (四) (五) 第三十条 第三十一条 第三十二条 第三十三条(一) (二)1 2 3 (三)1 2 3
        第三十四条(一) (二) 第三十五条 第三十六条 第三十七条 第三十八条
        第三十九条(一) (二) (三) (四) (五) (六) (七) 第四十条(一) (二) (三) (四) (五) (六)
        附录一 附录二 附录三 附录四 附录五 附录五(一) (二) (三) (四) (五) (六) (七) (八) (九)
        附录六 附录六(一) (二) (三) (四) (五) (六) 附录七
    """,
    "Jibei 2024": """
        一(一) (二) (三) 二(一) (二) (三) 三(一) 三(一)1 2 3 4 (二)1 2 3 4 5 (三) (四)1 2 3(1) (2) (3) 4 5
        三(五)1 2 3 4 (六)1 2 (七) 四(一) (二)1 2 3 4 (三)1 2 3 4 (四) (五)1 2 五1 2 3
        六(一)1 2 (二)1 2 (三) (四) (五) (六)
    """,
}
LEVELS = re.compile(r"(第.+?条|附[录表].|[一二三四五六])|(\(\D\))|(\d+)|(\(\d+\))")
every_regulation = pytest.mark.parametrize("regulation", NUMBERS)


def number(text, before=()):
    """A clause's number as (level, label) pairs. One that starts lower down goes on from the number before it."""
    assert not LEVELS.sub("", text), f"{text} is no clause number"
    own = tuple((match.lastindex, match[0]) for match in LEVELS.finditer(text))
    return tuple(part for part in before if part[0] < own[0][0]) + own


@cache
def clauses_of(regulation):
    clauses = [()]
    for text in NUMBERS[regulation].split():
        clauses.append(number(text, clauses[-1]))
    return clauses[1:]


def named_by(regulation, text):
    """The clauses that a list such as `三(五)1 and 3`, with any ranges in it, names."""
    clauses, named, before = clauses_of(regulation), [], ()
    for span in re.split(", | and ", text):
        places = []
        for end in re.split(" to |至", span):
            before = number(end, before)
            under = [place for place, clause in enumerate(clauses) if clause[: len(before)] == before]
            assert under, f"{regulation} has no clause {end}"
            places += [clauses.index(before)] if before in clauses else under
        named += clauses[places[0] : places[-1] + 1]
    return {"".join(label for _, label in clause) for clause in named}


@cache
def tables():
    """The page's rows by regulation and heading."""
    rows, regulation, heading = defaultdict(list), None, None
    for line in (ROOT / "docs/clauses.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            regulation = line.removeprefix("## ")
        elif line.startswith("### "):
            heading = line.removeprefix("### ")
        elif line.startswith("| ") and not line.startswith("| Clause"):
            rows[regulation, heading].append([cell.strip(" `") for cell in line.strip("|").split("|")])
    return dict(rows)


def listed(regulation, *headings):
    return {
        clause for each in headings for row in tables()[regulation, each] for clause in named_by(regulation, row[0])
    }


def column(regulation, name):
    place = ["clause", "rule", "function", "asset", "test"].index(name)
    return sorted({row[place] for row in tables()[regulation, "Computed"]})


@cache
def functions_in(file):
    return {node.name for node in ast.parse((ROOT / file).read_bytes()).body if isinstance(node, ast.FunctionDef)}


def citations():
    parameters = [each for name in rulebook_names() for each in load_rulebook(name).parameters.values()]
    by_steps = {clause for step in all_steps() for clause in step.clauses}
    return by_steps | {parameter.clause for parameter in parameters if parameter.clause}


def test_a_list_names_each_clause_in_it_and_under_it():
    assert named_by("Jibei 2024", "三(五)1 and 3") == {"三(五)1", "三(五)3"}
    assert named_by("Jibei 2024", "三(一), 四(五) to 五1") == {"三(一)", "四(五)1", "四(五)2", "五1"}
    with pytest.raises(AssertionError, match="no clause 五4"):
        named_by("Jibei 2024", "五4")


@every_regulation
def test_every_function_imports(regulation):
    for name in column(regulation, "function"):
        found = pkgutil.resolve_name(name)
        assert callable(found) or found in all_steps(), name


@every_regulation
def test_every_asset_is_a_table_that_a_step_writes(regulation):
    assert set(column(regulation, "asset")) <= {table.name for step in all_steps() for table in step.writes}


@every_regulation
def test_every_test_exists(regulation):
    tests = [name.split("::") for name in column(regulation, "test")]
    assert [name for file, name in tests if not name.startswith("test_") or name not in functions_in(file)] == []


@every_regulation
def test_every_numbered_clause_is_either_computable_or_listed_as_not(regulation):
    computable, others = listed(regulation, "Computed", "Gaps"), listed(regulation, "Not computable")
    numbered = {"".join(label for _, label in clause) for clause in clauses_of(regulation)}
    assert computable ^ others == numbered


def test_every_clause_that_a_step_or_parameter_cites_is_computed_or_a_gap():
    missing = []
    for citation in sorted(citations()):
        if not citation.startswith("Practice"):
            regulation, text = citation.removesuffix(", last paragraph").split(", ", 1)
            if not named_by(regulation, text) & listed(regulation, "Computed", "Gaps"):
                missing.append(citation)
    assert missing == []
