"""`dayclear check`."""

from collections import Counter
from typing import Annotated

import typer

from pipelines.commands.console import say
from pipelines.commands.options import Format, LastDay, MarketFolder, MaybeDay, MaybeMonth, TableFormat, day_or_month
from pipelines.commands.printing import print_rows
from pipelines.commands.run import DailyStage
from pipelines.language.catalogue import labelled

_SEVERITIES = ("error", "warning", "info")


def check(
    market: MarketFolder,
    day: MaybeDay = None,
    last: LastDay = None,
    month: MaybeMonth = None,
    stage: Annotated[DailyStage | None, typer.Option(help="Only this stage, with what it needs upstream.")] = None,
    form: Format = TableFormat.table,
) -> None:
    """Read and validate the inputs of days or a month, and list every problem. Nothing is written."""
    from data.market import Market
    from pipelines.inspection.checking import check_inputs

    first = day_or_month(day, month)
    if month and last:
        raise typer.BadParameter("--to goes with --date, not with --month")
    if last and last < first:
        raise typer.BadParameter("--to is before --date")
    opened = Market.open(market)
    partitions = opened.span(first, last)
    if month and stage:
        partitions = opened.days_of(month) or partitions
    findings = check_inputs(opened, partitions, stage and stage.value)
    findings.sort(key=lambda finding: _SEVERITIES.index(finding.severity))
    counts = Counter(finding.severity for finding in findings)
    if form is TableFormat.table:
        for finding in findings:
            print(labelled(finding.severity, finding))
        span = f"{first} to {last}" if last else first
        errors = f"{counts['error'] or 'no'} error{'s' * (counts['error'] != 1)}"
        warnings = f"{counts['warning'] or 'no'} warning{'s' * (counts['warning'] != 1)}"
        say(f"{span}: {errors}, {warnings}")
    else:
        columns = ("severity", "table", "file", "row", "column", "message")
        print_rows(columns, ([getattr(finding, name) for name in columns] for finding in findings), form)
    if counts["error"]:
        raise typer.Exit(1)
