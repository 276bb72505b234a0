"""`dayclear demo`."""

from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition
from pipelines.commands.options import Jobs, LastDay, parse_day, parse_rulebook


def demo(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to write it.")] = None,
    rulebook: Annotated[str, typer.Option(parser=parse_rulebook, metavar="NAME")] = "chongqing-2024",
    first: Annotated[
        Partition | None, typer.Option("--date", parser=parse_day, metavar="D", help="The sample's first day.")
    ] = None,
    last: LastDay = None,
    jobs: Jobs = None,
    independent_days: Annotated[bool, typer.Option(help="Give each day its own unit states.")] = False,
    run: Annotated[bool, typer.Option(help="Run the sample, or only write its files.")] = True,
) -> None:
    """Write a synthetic sample market, run it, and print a summary."""
    from data.sample.writing import default_folder
    from pipelines.commands.demo_summary import print_summary
    from pipelines.starting.sample import prepare_sample, run_sample

    folder = folder or default_folder(rulebook)
    market, partitions = prepare_sample(folder, rulebook, first, last, independent_days)
    if run:
        run_sample(market, partitions, jobs)
        print_summary(market, partitions, folder)
