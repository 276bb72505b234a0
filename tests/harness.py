"""Builds small markets and runs their steps without Dagster, which is much quicker."""

import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path
from textwrap import dedent

from assets.framework.graph import Graph
from assets.framework.leftovers import clear_leftovers
from assets.framework.planning import replay
from data.market import Market
from data.partitions import Partition, days_between

CASES = Path(__file__).parent / "cases"


class Folder:
    """A market folder under test."""

    def __init__(self, root):
        self.root = Path(root)

    def create(self, rulebook, first_day, extra=""):
        """Write market.toml; `extra` is more TOML."""
        return self.write("market.toml", f'name = "Test"\nrulebook = "{rulebook}"\nfirst_day = {first_day}\n{extra}\n')

    def copy_case(self, name):
        shutil.copytree(CASES / name, self.root, ignore=shutil.ignore_patterns("expected"), dirs_exist_ok=True)
        return self

    def write(self, path, text, rows=()):
        """Write a file from text, or a CSV file from its header and rows."""
        lines = [dedent(text).strip(), *(",".join("" if cell is None else str(cell) for cell in row) for row in rows)]
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return self

    def edit(self, path, old, new):
        text = (self.root / path).read_text(encoding="utf-8")
        assert old in text
        return self.write(path, text.replace(old, new))

    @property
    def market(self):
        return Market.open(self.root)

    def run(self, first, last=None, stage=None):
        """Bring days up to date, raising the first fault. Returns the tasks that were computed."""
        graph = Graph(self.market)
        days = days_between(date.fromisoformat(str(first)), date.fromisoformat(str(last or first)))
        return _brought_up_to_date(graph, graph.tasks(days, stage))

    def close(self, month):
        graph = Graph(self.market)
        return _brought_up_to_date(graph, graph.tasks([Partition.parse(month)]))

    def sql(self, query, *params):
        return self.market.store.query(query, params).rows()

    def command(self, name, *arguments):
        """Run the real `dayclear NAME MARKET ...`."""
        return dayclear(name, self.root, *arguments)


def _brought_up_to_date(graph, tasks):
    computed = replay(graph, tasks, "test")
    clear_leftovers(graph)
    return computed


def dayclear(*arguments):
    program = Path(sys.executable).with_name("dayclear")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)
