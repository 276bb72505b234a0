"""`dayclear demo`."""

from pathlib import Path
from typing import Annotated

import typer

from data.partitions import Partition
from pipelines.commands.console import say, shell_word
from pipelines.commands.options import Jobs, LastDay, parse_day, parse_rulebook

_EXPORTS_HELP = "Write a retailer's exports and the exchange's statement instead, to try `import` and `reconcile` on."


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
    exports: Annotated[bool, typer.Option("--exports", help=_EXPORTS_HELP)] = False,
) -> None:
    """Write a synthetic sample market, run it, and print a summary."""
    from data.sample.writing import DEFAULT_RULEBOOK, default_folder
    from pipelines.commands.demo_summary import print_summary
    from pipelines.starting.sample import prepare_sample, run_sample

    if exports:
        if first or last or rulebook != DEFAULT_RULEBOOK:
            raise typer.BadParameter("the sample exports are fixed; leave out --rulebook, --date and --to")
        _write_exports(folder or Path("dayclear-demo-exports"), rulebook)
        return
    folder = folder or default_folder(rulebook)
    market, partitions = prepare_sample(folder, rulebook, first, last, independent_days)
    if run:
        run_sample(market, partitions, jobs)
        print_summary(market, partitions, folder)


def _write_exports(folder: Path, rulebook: str) -> None:
    from data.sample.exports import EXPORTS_FOLDER, FIRST_DAY, STATEMENT_FILE, write_exports
    from pipelines.starting.sample import refuse_unless_empty

    refuse_unless_empty(folder)
    write_exports(folder)
    market, exports, statement = (shell_word(folder / name) for name in ("market", EXPORTS_FOLDER, STATEMENT_FILE))
    say(f"Wrote a synthetic retailer's exports to {folder}. To settle them and check the exchange's statement:")
    print(f"  dayclear init {market} --for retailer --rulebook {rulebook} --first-day {FIRST_DAY}")
    print(f"  dayclear import {market} {exports}")
    print(f"  dayclear close {market} --month {Partition.month(FIRST_DAY)}")
    print(f"  dayclear reconcile {market} {statement} --paid-positive")
