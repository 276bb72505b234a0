"""`dayclear explain`."""

from enum import StrEnum
from typing import Annotated

import typer

from pipelines.commands.console import legible
from pipelines.commands.options import MarketFolder, MaybeDay, MaybeMonth, day_or_month
from pipelines.commands.printing import as_json
from pipelines.language.catalogue import shown
from pipelines.language.choice import reads_chinese

_SUMMARY = {"name", "label", "value", "unit", "note"}


class TreeFormat(StrEnum):
    text = "text"
    json = "json"


def explain(
    market: MarketFolder,
    participant: Annotated[str, typer.Option(metavar="P", help="Whose amount.", show_default=False)],
    day: MaybeDay = None,
    month: MaybeMonth = None,
    item: Annotated[str | None, typer.Option(metavar="I", help="One item, as day_ahead or 日前偏差电费.")] = None,
    hour: Annotated[int | None, typer.Option(min=1, max=24, help="One hour of a day; 1 is 00:00–01:00.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="As this version of the month was issued.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Follow every part of a sum, not only the largest.")] = False,
    form: Annotated[TreeFormat, typer.Option("--format", help="How to print the tree.")] = TreeFormat.text,
) -> None:
    """Trace an amount down to its formula, clause, parameters and source rows."""
    partition = day_or_month(day, month)
    if month and hour:
        raise typer.BadParameter("--hour goes with --date")
    from assets.explain.rendering import text_lines
    from data.market import Market
    from pipelines.audit.explaining import explanation
    from pipelines.language.explanations import in_chinese

    tree = explanation(Market.open(market), partition, participant, item, hour, full, version)
    if form is TreeFormat.json:
        print(as_json(tree))
        return
    if reads_chinese():
        tree = in_chinese(tree)
    lines = list(text_lines(tree))
    if len(items := tree.get("children", [])) > 1:
        summary = tree | {"children": [{key: each.get(key) for key in each.keys() & _SUMMARY} for each in items]}
        print(*map(legible, text_lines(summary)), "", sep="\n")
    print(*map(legible, lines), sep="\n")
    if any(line.endswith("…") for line in lines):
        print(legible(shown("\n… is not followed here: narrow with --date, --item and --hour, or give --full.")))
