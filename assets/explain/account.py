"""The top of an explanation: a participant's day, hour or month."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

import polars as pl

from assets.explain.nodes import Node
from assets.explain.tracers import Row
from assets.explain.trail import Trail
from assets.framework.graph import Task
from data.partitions import Partition
from data.statements.items import all_items, is_indicative
from data.statements.parts import in_order
from data.tables.ledgers import DAILY_LEDGER, MONTHLY_LEDGER
from data.tables.spot import DAILY_ENERGY, DAILY_TOTALS
from data.tables.statements import CARRIED_CORRECTIONS, CORRECTIONS, STATEMENT_CHANGES, STATEMENT_VERSIONS
from rules.errors import DayclearError

_HASH_DIGITS = 12


@dataclass(frozen=True)
class Issue:
    """The version of a month that a trail leads through."""

    version: int
    ledger: pl.DataFrame
    corrected_rules: list[str]
    """Why the trail, which follows today's rules, may end at other amounts."""


def explain_account(
    trail: Trail, partition: Partition, who: str, item: str | None, hour: int | None, issue: Issue | None = None
) -> Node:
    """The participant's items, or one of them, with the corrections that concern a month."""
    notes = _standing(trail, partition, issue)
    item = item and _item_name(item)
    is_day = partition.grain == "day"
    totals = (trail.result(DAILY_TOTALS, partition) if is_day else trail.lines(partition)).filter(participant_id=who)
    lacks = dict(totals.drop_nulls("lacks").select("item", "lacks").iter_rows())
    lines = trail.lines(partition).filter(participant_id=who, hour=hour) if hour else totals
    issued = dict(issue.ledger.filter(participant_id=who).select("item", "yuan").rows()) if issue and not is_day else {}
    names = [item] if item else in_order({*lines["item"], *lacks, *issued})
    nodes = [trail.item(partition, who, name, hour) for name in names]
    for node in nodes:
        if node.name in lacks:
            node.value, node.note = None, f"not computable without {lacks[node.name]}"
        elif hour and totals.filter(item=node.name).height and not node.value and not list(node.below()):
            node.value, node.note = None, "this item is settled for the whole day; leave out --hour"
    if issue and not is_day:
        nodes = [_as_issued(node, issued.get(node.name, Decimal("0.00")), issue) for node in nodes]
    total = sum((node.value for node in nodes if node.value is not None), Decimal("0.00"))
    corrections = [] if is_day else list(_corrections(trail, partition, who, item, issue))
    if totals.is_empty() and not corrections and not issued:
        raise DayclearError(_no_amounts(trail, partition, who))
    label = ", ".join([who, partition.key, *([f"hour {hour}"] if hour else [])])
    return Node(label, total, "yuan", note="; ".join(notes) or None, below=lambda: [*nodes, *corrections])


def _as_issued(node: Node, amount: Decimal, issue: Issue) -> Node:
    if node.value is None or node.value == amount:
        return node
    why = (
        "under rules that have been corrected since"
        if issue.corrected_rules
        else "but its inputs now give another amount"
    )
    today = replace(node, label="from the same inputs, by today's rules")
    return Node(node.label, amount, "yuan", name=node.name, note=f"as issued, {why}", below=lambda: [today])


def _standing(trail: Trail, partition: Partition, issue: Issue | None) -> list[str]:
    """What the reader must know of the stored result."""
    table = DAILY_LEDGER if partition.grain == "day" else MONTHLY_LEDGER
    if table not in trail.graph.writer:
        raise DayclearError(f"{trail.market.rulebook.name} settles by the month; use --month")
    record = trail.record(table, partition)
    if record is None:
        command = "run --date" if partition.grain == "day" else "close --month"
        raise DayclearError(f"{partition} has not been settled; `dayclear {command} {partition}` does that")
    stale = not issue and trail.freshness.why_stale(Task(trail.graph.writer[table], partition))
    notes = [
        issue and f"version {issue.version} of {Partition.month(partition.first)}",
        issue
        and issue.corrected_rules
        and f"workings are by today's rules, which correct: {'; '.join(issue.corrected_rules)}",
        stale and f"STALE ({stale}): these are the stored amounts, and numbers below them may have been recomputed",
        record.provisional and f"provisional: {record.provisional}",
        is_indicative(trail.market) and "indicative",
    ]
    return [note for note in notes if isinstance(note, str) and note]


def _item_name(text: str) -> str:
    names = {spelling: item.name for item in all_items().values() for spelling in (item.zh, item.name)}
    if text not in names:
        close = difflib.get_close_matches(text, names, n=1)
        fix = f"did you mean {close[0]}?" if close else "leave out --item to see the participant's items"
        raise DayclearError(f"there is no item {text}; {fix}")
    return names[text]


def _no_amounts(trail: Trail, partition: Partition, who: str) -> str:
    if partition.grain == "day":
        for account in trail.result(DAILY_ENERGY, partition).filter(participant_id=who)["account_id"]:
            if account != who:
                return f"{who} is a retail user, and its energy of {partition} is settled through {account}"
    close = difflib.get_close_matches(who, trail.lines(partition)["participant_id"].unique().to_list(), n=1)
    return f"{who} has no amounts in {partition}" + (f"; did you mean {close[0]}?" if close else "")


def _corrections(trail: Trail, month: Partition, who: str, item: str | None, issue: Issue | None) -> Iterator[Node]:
    match = {"participant_id": who} | ({"item": item} if item else {})
    carried = trail.result(CARRIED_CORRECTIONS, month).filter(**match)
    keys = carried.select("corrected_month", "corrected_version", "item").rows()
    earlier = [
        row
        for corrected, version, name in keys
        for row in trail.result(CORRECTIONS, Partition.parse(corrected))
        .filter(participant_id=who, version=version, item=name)
        .to_dicts()
    ]
    groups = {
        "Corrections of earlier months (追退补), paid on top of the total above": earlier,
        "Corrections of this month, which the total above includes": trail.result(CORRECTIONS, month)
        .filter(pl.col("version") <= issue.version if issue else True, **match)
        .to_dicts(),
    }
    for label, rows in groups.items():
        if nodes := [_correction(trail, row, descend=rows is earlier) for row in rows]:
            yield Node(label, sum(row["yuan"] for row in rows), "yuan", below=nodes.copy)


def _correction(trail: Trail, row: Row, descend: bool) -> Node:
    month, version = Partition.parse(row["month"]), row["version"]

    def below() -> Iterator[Node]:
        corrected = Node(f"as issued in version {version}", row["corrected_yuan"], "yuan", name="corrected_yuan")
        if descend:
            corrected.below = partial(_workings_if_current, trail, month, row)
        yield corrected
        yield Node(f"as issued in version {version - 1}", row["previous_yuan"], "yuan", name="previous_yuan")
        yield from map(_change, trail.result(STATEMENT_CHANGES, month).filter(version=version).to_dicts())

    return Node(
        f"{month}, version {version}: {all_items()[row['item']].en}",
        row["yuan"],
        "yuan",
        name=row["item"],
        formula="corrected_yuan − previous_yuan",
        numbers=f"{row['corrected_yuan']} − ({row['previous_yuan']})",
        clause="Practice (Shandong, Anhui)",
        note=f"booked in {row['booked_month']}",
        below=below,
    )


def _workings_if_current(trail: Trail, month: Partition, row: Row) -> Iterator[Node]:
    """Workings are stored for the latest settlement only."""
    node = trail.item(month, row["participant_id"], row["item"])
    is_latest = row["version"] == trail.result(STATEMENT_VERSIONS, month).height
    if is_latest and node.value == row["corrected_yuan"]:
        yield node
    else:
        yield Node(f"{month} has been settled again since; explain it with --month {month} --version {row['version']}")


def _change(change: Row) -> Node:
    before, after = (change[side] or "absent" for side in ("previous", "corrected"))
    if change["kind"] == "file":
        note = f"hash {before[:_HASH_DIGITS]}, then {after[:_HASH_DIGITS]}"
        return Node("input that changed", note=note, file=change["name"])
    if change["kind"] == "rule":
        return Node("rule that was corrected", note=change["name"])
    return Node(f"{change['kind']} that changed: {change['name']}", note=f"{before}, then {after}")
