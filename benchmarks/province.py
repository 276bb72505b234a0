"""Clears synthetic province days, against the same commitment model handed to HiGHS in one piece.

    python benchmarks/province.py --seeds 1 2 3
    python benchmarks/province.py --seeds 1 --no-baseline --real-time
    python benchmarks/province.py --seeds 1 --no-baseline --buses 1000 --coal 250 --renewables 400

The stage is the real `dayclear run --stage clearing` in a new process: start-up, reading, commitment, dispatch, prices,
checks and storage. The baseline solves only the commitment, to the same gap, and is told for free which line limits
matter. The real-time day is the engine alone, on the day-ahead commitment with a noisy five-minute load.
"""

import argparse
import csv
import json
import pickle
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from child import DAYCLEAR, measure

from rules.clearing.model.problem import DayAhead, Options, Problem, Reserves

ROOT = Path(__file__).parents[1]
STAGE = ("--date", "2026-03-10", "--stage", "clearing")
SIZE = {"buses": 300, "coal": 80, "renewables": 120}


def capture(folder: Path, _: float) -> None:
    """Run the stage once more, untimed, and keep the problem that it gave the engine."""
    from pipelines.cli import main as dayclear
    from rules.clearing.runs import whole_day

    clear = whole_day.clear_day_ahead

    def keeping(problem: Problem, options: Options) -> DayAhead:
        result, limits = clear(problem, options), list(whole_day.commit(problem, options).model.limits)
        (folder / "day.pickle").write_bytes(pickle.dumps((problem, result, limits, options.gap)))
        return result

    whole_day.clear_day_ahead = keeping
    sys.argv = ["dayclear", "run", str(folder / "market"), *STAGE, "--force"]
    dayclear()


def one_piece(folder: Path, time_limit: float) -> None:
    from rules.clearing.model.commitment import commitment_program
    from rules.clearing.model.network import Grid
    from rules.clearing.model.switching import Switching
    from rules.clearing.model.units import Fleet
    from rules.clearing.solver.highs import make_integer
    from rules.clearing.solver.live import Live

    problem, _, limits, gap = pickle.loads((folder / "day.pickle").read_bytes())
    program = commitment_program(Switching(Fleet(problem)))
    program = replace(program, lazy=np.zeros_like(program.lazy))
    live = Live(program, Grid(problem.network, problem.periods), problem.load_mw, problem.penalties.network)
    live.add_limits(limits)
    make_integer(live.highs, program.integer)
    live.highs.setOptionValue("mip_rel_gap", gap)
    live.highs.setOptionValue("time_limit", time_limit)
    live.highs.run()
    info, hours = live.highs.getInfo(), problem.period_hours
    stopped = "" if info.mip_gap <= gap else "  STOPPED at its time limit, so the ratio is a lower bound"
    print(
        f"cost {live.objective * hours:,.0f} bound {info.mip_dual_bound * hours:,.0f} gap {info.mip_gap:.3%}{stopped}"
    )


def real_time(folder: Path, _: float) -> None:
    from rules.clearing.runs.rolling import clear_real_time

    problem, day, _, _ = pickle.loads((folder / "day.pickle").read_bytes())
    middles = (np.arange(3 * problem.periods) + 0.5) / 3

    def finer(series: np.ndarray) -> np.ndarray:
        return np.interp(middles, np.arange(problem.periods) + 0.5, series)

    lines = [replace(line, limit_mw=float(np.min(line.limit_mw)), out=None) for line in problem.network.lines]
    units = [
        replace(
            unit,
            min_mw=finer(unit.min_mw),
            max_mw=finer(unit.max_mw),
            commitment=replace(unit.commitment, must=None),
            fixed_mw=None,
            testing=None,
        )
        for unit in problem.units
    ]
    conditions = replace(
        problem,
        network=replace(problem.network, lines=tuple(lines)),
        load_mw=np.array([finer(bus) for bus in problem.load_mw])
        * np.random.default_rng(1).normal(1, 0.003, len(middles)),
        units=tuple(units),
        schedules=tuple(replace(schedule, mw=finer(schedule.mw)) for schedule in problem.schedules),
        reserves=Reserves(),
        period_minutes=5,
    )
    result = clear_real_time(conditions, day.phase, day.dispatch.unit_mw)
    print(f"{result.unit_mw.shape[1]} dispatches, {len(result.binding)} binding limits, {len(result.slacks)} slacks")


STEPS = {step.__name__: step for step in (capture, one_piece, real_time)}


def run_day(folder: Path, seed: int, args: argparse.Namespace) -> None:
    market, size = folder / "market", {name: getattr(args, name) for name in SIZE}
    flags = [f"--{name}={value}" for name, value in {"seed": seed, **size}.items()]
    measure(sys.executable, ROOT / "tools" / "make_province.py", market, *flags)
    stage = measure(DAYCLEAR, "run", market, *STAGE)
    query = "select cost::double as cost, bound::double as bound, gap from da_summary"
    [summary] = json.loads(measure(DAYCLEAR, "sql", market, query, "--format", "json").output)
    figures = f"cost {summary['cost']:,.0f} bound {summary['bound']:,.0f} gap {summary['gap']:.3%}"
    for row in csv.DictReader((ROOT / "tests" / "references" / "province.csv").read_text().splitlines()):
        if size == SIZE and int(row["seed"]) == seed:
            figures += f", {summary['cost'] / float(row['best_cost']) - 1:+.3%} from the reference"
    print(f"seed {seed} clearing stage {stage}  {figures}", flush=True)

    step = (sys.executable, __file__, "--folder", folder, "--time-limit", args.time_limit, "--step")
    if args.real_time or not args.no_baseline:
        measure(*step, "capture")
    if args.real_time:
        rolling = measure(*step, "real_time")
        print(f"seed {seed} real-time day  {rolling}  {rolling.output.strip()}", flush=True)
    if not args.no_baseline:
        baseline = measure(*step, "one_piece")
        print(f"seed {seed} in one piece   {baseline}  {baseline.output.strip()}")
        print(
            f"seed {seed} ratio: {baseline.wall_s / stage.wall_s:.1f} x wall, {baseline.cpu_s / stage.cpu_s:.1f} x CPU"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    for name, default in SIZE.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--real-time", action="store_true")
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--time-limit", type=float, default=1200, help="seconds for the baseline")
    parser.add_argument("--step", choices=STEPS, help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        STEPS[args.step](args.folder, args.time_limit)
        return
    for seed in args.seeds:
        with tempfile.TemporaryDirectory() as folder:
            run_day(Path(folder), seed, args)


if __name__ == "__main__":
    main()
