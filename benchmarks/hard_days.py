"""Clears the hard kinds of synthetic province day, each against the easy day of its seed.

    python benchmarks/hard_days.py [--seeds 1 2] [--kinds glut large] [--time-limit 200] [--peers]

Each figure is that of `dayclear run --stage clearing` in a new process. `large` is the easy day with 1,000 buses and
250 coal units. `--peers` goes on to HiGHS in one piece (province.py) and to Egret (pglib_uc.py).
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from child import DAYCLEAR, Run, measure
from province import ROOT, STAGE

HARD = ("peak", "outages", "curves", "glut", "holiday", "spill")
GENERATORS = {
    "easy": ("make_province.py",),
    **{kind: ("make_hard_day.py", "--kind", kind) for kind in HARD},
    "large": ("make_province.py", "--buses=1000", "--coal=250", "--renewables=400"),
}


def clear(kind: str, seed: int, time_limit: float) -> tuple[Run, str]:
    with tempfile.TemporaryDirectory() as folder:
        tool, *flags = GENERATORS[kind]
        measure(sys.executable, ROOT / "tools" / tool, folder, "--seed", seed, *flags)
        with (Path(folder) / "market.toml").open("a") as settings:
            settings.write(f"[parameters]\ncommitment_time_limit_s = {time_limit}\n")
        stage = measure(DAYCLEAR, "run", folder, *STAGE)
        query = "select cost::double as cost, penalty, gap, time_limit_reached from da_summary"
        [day] = json.loads(measure(DAYCLEAR, "sql", folder, query, "--format", "json").output)
    ending = "  CUT OFF" if day["time_limit_reached"] else ""
    return stage, f"cost {day['cost']:13,.0f} penalty {day['penalty']:13,.0f} gap {day['gap']:.3%}{ending}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--kinds", nargs="*", choices=[*HARD, "large"], default=[*HARD, "large"])
    parser.add_argument("--time-limit", type=float, default=200)
    parser.add_argument("--peers", action="store_true")
    options = parser.parse_args()
    for seed in options.seeds:
        easy = None
        for kind in ("easy", *options.kinds):
            stage, figures = clear(kind, seed, options.time_limit)
            easy = easy or stage
            ratios = f"{stage.wall_s / easy.wall_s:4.1f} x wall {stage.cpu_s / easy.cpu_s:4.1f} x CPU"
            print(f"seed {seed} {kind:8} {stage}  {ratios}  {figures}", flush=True)
    if options.peers:
        here = Path(__file__).parent
        subprocess.run([sys.executable, here / "province.py", "--seeds", *map(str, options.seeds)], check=True)
        subprocess.run([sys.executable, here / "pglib_uc.py"], check=True)


if __name__ == "__main__":
    main()
