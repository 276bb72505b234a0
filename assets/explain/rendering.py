"""Unfolds an explanation as far as is useful, and prints it."""

from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import Any

from assets.explain.nodes import Node, trimmed

Tree = dict[str, Any]
_FACTS = ("name", "label", "value", "unit", "formula", "numbers", "clause", "file", "row", "note")
# How many of a list are shown, and up to how many are all followed: for the first list on a path, then for later ones.
_FIRST_LIST, _LATER_LISTS = (31, 4), (4, 1)


def unfold(root: Node, full: bool = False) -> Tree:
    """Unless `full`, only the largest of a long list is followed down, and the smallest are summed."""
    explained: set[Hashable] = set()

    def visit(node: Node, in_list: bool) -> Tree:
        tree = _facts(node)
        is_repeat = node.identity in explained
        if node.identity is not None:
            explained.add(node.identity)
        children = list(node.below())
        if not children:
            return tree
        if is_repeat:
            return tree | {"folded": "see above"}
        if len(children) == 1 and _only_passes_on(node, children[0]):
            return visit(children[0], in_list) | {"name": node.name, "label": node.label}
        if full or not node.is_list or len(children) == 1:
            return tree | {"children": [visit(child, in_list) for child in children]}
        most_shown, most_followed = _LATER_LISTS if in_list else _FIRST_LIST
        ranked = sorted(range(len(children)), key=lambda index: -abs(children[index].value or 0))
        followed = ranked if len(children) <= most_followed else ranked[:1]
        shown = [
            visit(children[index], True) if index in followed else _folded(children[index])
            for index in sorted(ranked[:most_shown])
        ]
        return tree | {"children": shown + _rest([children[index] for index in ranked[most_shown:]])}

    return visit(root, False)


def _only_passes_on(node: Node, child: Node) -> bool:
    """Whether a term merely takes over another's value, so that the two read better as one line."""
    is_plain = node.formula in (None, child.name) and not (node.file or node.note or node.clause)
    is_same = (node.value, node.unit) == (child.value, child.unit)
    return bool(node.identity and child.identity and child.name) and is_plain and is_same and ": " not in child.label


def _facts(node: Node) -> Tree:
    facts = {fact: getattr(node, fact) for fact in _FACTS if getattr(node, fact) is not None}
    return facts | ({"value": trimmed(node.value)} if isinstance(node.value, Decimal) else {})


def _folded(node: Node) -> Tree:
    facts = {
        fact: value for fact, value in _facts(node).items() if fact not in ("name", "formula", "numbers", "clause")
    }
    return facts | ({} if node.below is tuple else {"folded": "…"})


def _rest(nodes: list[Node]) -> list[Tree]:
    if not nodes:
        return []
    if (nodes[0].unit or "/").count("/"):
        return [{"label": f"{len(nodes):,} more", "folded": "…"}]
    value = sum(node.value or 0 for node in nodes)
    return [{"label": f"{len(nodes):,} more, together", "value": value, "unit": nodes[0].unit, "folded": "…"}]


def text_lines(tree: Tree, stem: str = "", branch: str = "") -> Iterator[str]:
    children = tree.get("children", [])
    yield branch + _headline(tree)
    bar = "│ " if children else "  "
    yield from (
        f"{stem}{bar}= {tree[fact]}" for fact in ("formula", "numbers") if fact in tree and "folded" not in tree
    )
    for number, child in enumerate(children, 1):
        is_last = number == len(children)
        yield from text_lines(child, stem + ("  " if is_last else "│ "), stem + ("└ " if is_last else "├ "))


def _headline(tree: Tree) -> str:
    label = tree["label"] + (f" ‹{tree['name']}›" if "name" in tree else "")
    if "value" in tree or "name" in tree:
        label += f": {_number(tree.get('value'))} {tree.get('unit', '') if 'value' in tree else ''}".rstrip()
    source = "file" in tree and tree["file"] + (f", row {tree['row']}" if "row" in tree else "")
    parts = [
        label,
        "note" in tree and f"({tree['note']})",
        "clause" in tree and f"[{tree['clause']}]",
        source and f"← {source}",
        tree.get("folded"),
    ]
    return "  ".join(part for part in parts if part)


def _number(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    return f"{value:,f}" if isinstance(value, Decimal) else str(value)
