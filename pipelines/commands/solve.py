"""`dayclear solve`: clear a public benchmark case with the market's own engine."""

import json
import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from rules.errors import DayclearError

log = logging.getLogger("dayclear")


def solve(
    file: Annotated[Path, typer.Argument(help="A MATPOWER .m case or a pglib-uc .json instance.")],
    gap: Annotated[float, typer.Option(min=0, max=1, help="The gap to prove for a commitment, as a fraction.")] = 0.002,
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds after which the best schedule is taken.")] = 3600,
) -> None:
    """Clear a MATPOWER or pglib-uc case, and print its objective, bound and prices as JSON."""
    if file.suffix.lower() not in (".m", ".json"):
        raise DayclearError(f"{file}: only MATPOWER .m cases and pglib-uc .json instances can be solved")
    result = _dispatch(file) if file.suffix.lower() == ".m" else _commitment(file, gap, time_limit)
    typer.echo(json.dumps(result, indent=2))


def _dispatch(file: Path) -> dict[str, Any]:
    from data.public_cases.matpower import read_matpower
    from rules.clearing.runs.single_hour import clear_hour

    problem, curves = read_matpower(file)
    hour = clear_hour(problem, curves)
    lmp = {bus: round(float(price), 6) + 0.0 for bus, price in zip(problem.network.buses, hour.lmp, strict=True)}
    return {"objective": round(hour.objective, 6), "bound": round(hour.bound, 6), "lmp": lmp}


def _commitment(file: Path, gap: float, time_limit: float) -> dict[str, Any]:
    from data.public_cases.pglib_uc import read_pglib_uc
    from rules.clearing.model.problem import Options
    from rules.clearing.runs.whole_day import commit

    proof = commit(read_pglib_uc(file), Options(gap, time_limit, progress=log.info)).proof()
    if proof.timed_out and proof.gap > gap:
        log.warning("the time limit came first: the gap is %.3f%%, not %.3f%%", 100 * proof.gap, 100 * gap)
    return {"objective": proof.cost, "bound": proof.bound, "gap": proof.gap, "timed_out": proof.timed_out}
