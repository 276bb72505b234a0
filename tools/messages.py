"""Finds every message that dayclear can show: in the source's syntax trees, the rulebooks and the report's page."""

import ast
import inspect
import re
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import jinja2

from data.statements.items import all_items
from pipelines.language.templates import skeleton

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("pipelines", "data", "assets", "rules")
# What these write goes into files or Dagster's own pages, so only what they raise or log is a message.
ONLY_FAULTS = re.compile(
    r"data/(tables/|sample/|declaration|reading/units|statements/(?!official|shelf))"
    r"|assets/framework/(metadata|input_events)|pipelines/(__init__|api|language/(?!choice)|ui/(?!server)|running/asset_jobs)"
)
NOT_SHOWN_ARGUMENTS = {"figures", "description", "metadata", "evidence", "loc", "metavar"}
NOT_SHOWN_CALLS = re.compile(r"re\.\w+|.*\.(split|startswith|endswith|removeprefix|removesuffix|execute|query|sql)")
# Which argument of these is a label, and so a message even if it is one word.
LABELS = dict.fromkeys(("given", "computed", "flag", "term", "total", "lookup", "booked"), 1) | {"Node": 0, "Line": 0}
_CODE = re.compile(
    r"\s*(select |from \w+\(|from \S+ (where|anti) |(insert|delete) (into|from) |(create|alter|drop) (or|table|view|\{)"
    r"|attach |detach |pragma |comment on |copy \(|checkpoint|set \w+ = (\?|false)|with \w+ as |name = |# )"
    r"|.*(\\[dsw]|\(\?[:!=<P]|::\w|\{quoted\}|= \?|order by |group by )",
    re.DOTALL,
)
_CITATION = re.compile(r"([A-Z][a-z]+ \d{4}), (?:[^a-z;]| and | to |\{\w+\})+")
_FIELD = re.compile(r"\{((?:\w|\0\w+\0)*)(?:![rs])?(?::[^{} ]*)?\}|\0(\w+)\0")
_PERCENT = re.compile(r"%(?:\.\d+)?[sdfgr]")


def all_messages() -> dict[str, list[str]]:
    """Each message with the files that have it."""
    found: dict[str, tuple[str, list[str]]] = {}
    for path, texts in _sources():
        for text in texts:
            for part in text.split("; ") if _CITATION.match(text) else [text]:
                message = f"{cited[1]}, {{clause}}" if (cited := _CITATION.fullmatch(part)) else part
                _, files = found.setdefault(skeleton(message), (message, []))
                files += {path.relative_to(ROOT).as_posix()} - set(files)
    return dict(found.values())


def _sources() -> Iterator[tuple[Path, list[str]]]:
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            yield path, messages_in(path.read_text(encoding="utf-8"), path.relative_to(ROOT).as_posix())
    yield ROOT / "data/statements/items.py", [text for item in all_items().values() for text in (item.en, item.name)]
    for path in sorted(ROOT.glob("rules/rulebooks/*.toml")):
        parameters = tomllib.loads(path.read_text(encoding="utf-8"))["parameters"].values()
        texts = [each.get(key, "") for each in parameters for key in ("meaning", "assumed", "clause", "unit")]
        yield path, [text for text in texts if re.search("[a-z]{2}", text)]
    page = ROOT / "pipelines/report/page.html"
    calls = jinja2.Environment().parse(page.read_text(encoding="utf-8")).find_all(jinja2.nodes.Call)
    yield page, [call.args[0].value for call in calls if getattr(call.node, "name", None) == "_"]


def messages_in(source: str, path: str = "") -> list[str]:
    module = ast.parse(source)
    finder = _Finder(module, path)
    if ONLY_FAULTS.match(path):
        faults = (node for node in ast.walk(module) if isinstance(node, ast.Raise) or _callee(node).startswith("log."))
        for node in faults:
            finder.visit(node)
    else:
        finder.visit(module)
    return list(dict.fromkeys(finder.found))


def _callee(node: ast.AST) -> str:
    if not isinstance(node, ast.Call):
        return ""
    if isinstance(node.func, ast.Attribute):
        return f"{getattr(node.func.value, 'id', '')}.{node.func.attr}"
    return getattr(node.func, "id", "")


def _is_text(node: ast.AST) -> bool:
    match node:
        case ast.Constant(str()) | ast.JoinedStr():
            return True
        case ast.BinOp(left, ast.Add(), right) | ast.IfExp(_, left, right):
            return _is_text(left) or _is_text(right)
        case ast.BinOp(left, ast.Mult(), _):
            return _is_text(left)
    return False


class _Finder(ast.NodeVisitor):
    def __init__(self, module: ast.Module, path: str) -> None:
        self.found: list[str] = []
        self.command = Path(path).stem if path.startswith("pipelines/commands/") else None
        self.constants = {
            node.targets[0].id: node.value
            for node in module.body
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name) and _is_text(node.value)
        }

    def visit(self, node: ast.AST) -> None:
        if _is_text(node):
            self._take(node)
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            super().visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        if node.name == self.command:
            paragraphs = inspect.cleandoc(ast.get_docstring(node) or "").split("\n\n")
            self.found += [" ".join(paragraph.split()) for paragraph in paragraphs if paragraph]
        self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> None:
        """Text that is compared with is not shown."""
        for side in (node.left, *node.comparators):
            if not _is_text(side):
                self.visit(side)

    def visit_keyword(self, node: ast.keyword) -> None:
        if node.arg not in NOT_SHOWN_ARGUMENTS:
            self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> None:
        callee = _callee(node)
        if NOT_SHOWN_CALLS.fullmatch(callee):
            return
        position = LABELS.get(callee.rpartition(".")[2], len(node.args))
        for number, argument in enumerate(node.args):
            if _is_text(argument):
                self._take(argument, number == position, [_name(each) for each in node.args[number + 1 :]])
            else:
                self.visit(argument)
        for other in (node.func, *node.keywords):
            self.visit(other)

    def _take(self, node: ast.AST, is_label: bool = False, arguments: list[str] | None = None) -> None:
        for variant in self._variants(node):
            text = _with_placeholders(variant, arguments or [])
            if not _CODE.match(text):
                lines = (line.strip().removeprefix("; ").removeprefix(", ") for line in text.split("\n"))
                self.found += [line for line in lines if _is_prose(line, is_label)]

    def _variants(self, node: ast.AST) -> list[str]:
        """The texts that an expression can come to, with each value as its name between NULs."""
        match node:
            case ast.Constant(str(text)):
                return [text]
            case ast.Name(name) if name in self.constants:
                return self._variants(self.constants[name])
            case ast.FormattedValue(value):
                return self._variants(value)
            case ast.JoinedStr(parts):
                return self._joined(parts)
            case ast.BinOp(left, ast.Add(), right) if _is_text(node):
                return self._joined([left, right])
            case ast.BinOp(left, ast.Mult(), _) if _is_text(node):
                return ["", *self._variants(left)]
            case ast.IfExp(_, one, other) | ast.BoolOp(ast.Or(), [one, other]) if _is_text(one) or _is_text(other):
                return [*self._variants(one), *self._variants(other)]
        self.visit(node)
        return [f"\0{_name(node)}\0"]

    def _joined(self, parts: list[ast.expr]) -> list[str]:
        return list(dict.fromkeys(map("".join, product(*map(self._variants, parts)))))


def _name(node: ast.AST) -> str:
    """What to call a value, for the translator."""
    match node:
        case ast.Name(name) | ast.Subscript(_, ast.Constant(str(name))):
            return re.sub(r"\W", "_", name).strip("_").lower() or "value"
        case ast.Attribute(_, "height" | "size") | ast.Call(ast.Name("len")):
            return "count"
        case ast.Attribute(ast.Name(owner), "name" | "id") if owner != "self":
            return owner.lower()
        case ast.Call(ast.Name("map"), [_, inner]):
            return _name(inner)
        case ast.Attribute(ast.Attribute(_, owner), "name" | "id") | ast.Attribute(_, owner):
            return owner.strip("_").lower()
        case ast.Call(ast.Attribute(inner, _), []) | ast.Call(_, [inner, *_]) | ast.Subscript(inner) | ast.BinOp(inner):
            return _name(inner)
    return "value"


def _with_placeholders(text: str, arguments: list[str]) -> str:
    """Values, and the fields that `format` or a logger fills in later, as placeholders with names of their own."""
    later, used = iter(arguments), []

    def placeholder(field: re.Match[str]) -> str:
        name = (field[1] or field[2] or "value").replace("\0", "")
        used.append(name)
        return f"{{{name}{used.count(name) if used.count(name) > 1 else ''}}}"

    if _PERCENT.search(text):
        text = _PERCENT.sub(lambda _: f"\0{next(later, 'value')}\0", text).replace("%%", "%")
    return _FIELD.sub(placeholder, text)


def _is_prose(line: str, is_label: bool) -> bool:
    """Whether it has a word of English, and a space unless it is a label."""
    words = re.findall(r"(?<![^\s(])[A-Za-z][a-z]+(?:-[a-z]+)*(?:'s?)?(?=[,;:.)?]*(?:\s|$))", line)
    return bool(words) and (is_label or " " in line) and not line.startswith("dayclear ")
