"""Whatever was edited in between, a rerun ends as a fresh run of the same files does."""

import random
import shutil
from datetime import date

import pytest

from assets.framework import observations
from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from assets.framework.leftovers import clear_leftovers
from assets.framework.planning import replay
from assets.framework.scope import Scope
from data.catalog import result_tables
from data.partitions import Partition
from pipelines.audit.verification import verify_day, verify_month
from rules.errors import DayclearError, InputError
from tests.harness import Folder

FIRST, SECOND, MONTH = "2024-11-29", "2024-11-30", Partition.parse("2024-11")
SHAPES = "shape_id,part,point,weight\nWEEK,day_type,workday,3\nWEEK,day_type,weekend,1\nWEEK,day_type,holiday,0"
OPTIONAL_FILES = {
    "registry/calendar.csv": f"date,day_type\n{SECOND},workday",
    "registry/annual_energy.csv": "participant_id,year,mwh\nU1,2023,100000",
    "months/2024-11/monthly_energy.csv": "participant_id,band,mwh\nU2,all,12800",
    "months/2024-11/supplied_amounts.csv": "participant_id,item,yuan\nGEN2,outage_compensation,5000",
    "months/2024-11/bulk_resale.csv": "participant_id,mwh\nU1,100",
}
PARAMETERS = [
    "",
    "secondary_price_cap = 555",
    f"secondary_price_cap = [{{ from = {SECOND}, value = 500 }}]",
    "approved_energy_cost = 300",
    "contract_price_limit = 450",
    "failed_collection_points = 1",
    f"dispatch_only = [{{ from = {FIRST}, value = true }}, {{ from = {SECOND}, value = false }}]",
]


def with_weekly_shape(folder):
    """The case's first contract delivers by the kind of day."""
    header, first, *others = (folder.root / "registry/contracts.csv").read_text().splitlines()
    rows = [f"{header},shape_id", f"{first},WEEK", *(f"{row}," for row in others)]
    return folder.write("registry/contracts.csv", "\n".join(rows)).write("registry/contract_shapes.csv", SHAPES)


class Editor:
    """Each method makes one random edit of a kind."""

    def __init__(self, folder, chance, monkeypatch):
        self.folder, self.chance, self.monkeypatch = folder, chance, monkeypatch
        self.settings = (folder.root / "market.toml").read_text()

    def files(self):
        return sorted(self.folder.root.glob("[rdm]*/**/*.csv"))

    def _rewrite(self, change):
        path = self.chance.choice(self.files())
        header, *rows = path.read_text().splitlines()
        if rows:
            change(rows, self.chance.randrange(len(rows)))
        path.write_text("\n".join([header, *rows]) + "\n")

    def change_a_number(self):
        def change(rows, at):
            cells = rows[at].split(",")
            if numbers := [index for index, cell in enumerate(cells) if cell.replace(".", "").isdigit()]:
                cells[numbers[-1]] = f"{float(cells[numbers[-1]]) + 1:g}"
            rows[at] = ",".join(cells)

        self._rewrite(change)

    def remove_a_row(self):
        self._rewrite(lambda rows, at: rows.pop(at))

    def repeat_a_row(self):
        self._rewrite(lambda rows, at: rows.append(rows[at]))

    def move_a_row(self):
        self._rewrite(lambda rows, at: rows.insert(0, rows.pop(at)))

    def remove_a_file(self):
        self.chance.choice(self.files()).unlink()

    def add_or_remove_an_optional_file(self):
        name = self.chance.choice(sorted(OPTIONAL_FILES))
        path = self.folder.root / name
        path.unlink() if path.exists() else self.folder.write(name, OPTIONAL_FILES[name])

    def add_or_remove_a_participant(self):
        path = self.folder.root / "registry/participants.csv"
        if path.exists():
            header, *rows = path.read_text().splitlines()
            at = self.chance.randrange(len(rows))
            rows = self.chance.choice([rows[:at] + rows[at + 1 :], [*rows, f"NEW{len(rows)}{rows[-1]}"]])
            self.folder.write("registry/participants.csv", "\n".join([header, *rows]))

    def set_a_parameter(self):
        self.folder.write("market.toml", f"{self.settings}\n[parameters]\n{self.chance.choice(PARAMETERS)}")

    def upgrade_the_holiday_library(self):
        day, kind = date(2024, 11, self.chance.choice([29, 30])), self.chance.choice(["workday", "weekend", None])
        known = observations.published_type
        self.monkeypatch.setattr(observations, "published_type", lambda other: kind if other == day else known(other))

    def edit(self):
        kinds = [name for name in vars(Editor) if name[0] != "_" and name not in ("files", "edit")]
        kind = self.chance.choice(kinds)
        getattr(self, kind)()
        return kind


def ending(folder):
    """The refusal, or else every table that is a function of the inputs."""
    graph = Graph(folder.market)
    tasks = graph.tasks([*graph.market.days_of(MONTH), MONTH])
    wanted = [task for task in tasks if not (task.step.writes_files or task.step.writes[0].append_only)]
    try:
        for task in wanted:  # One by one, so that of several faults the same is met first.
            if Freshness(graph).why_stale(task):
                replay(graph, [task], "test")
    except DayclearError as error:
        return str(error)
    clear_leftovers(graph)
    with graph.market.store.connect() as connection:
        queries = {name: f"from {name}" for name in result_tables()} | {
            "warnings": "from input_findings where severity = 'warning'",
            "standing": "select asset, partition_key, provisional from materializations",
        }
        return {name: connection.sql(f"{sql} order by all").fetchall() for name, sql in queries.items()}


def fresh_copy(folder, place):
    shutil.copytree(folder.root, place, ignore=shutil.ignore_patterns(".dayclear"))
    return Folder(place)


@pytest.fixture(scope="module")
def settled_once(tmp_path_factory):
    folder = with_weekly_shape(Folder(tmp_path_factory.mktemp("settled")).copy_case("settlement-month"))
    assert ending(folder)["monthly_ledger"]
    return folder


@pytest.fixture
def settled(settled_once, folder):
    shutil.copytree(settled_once.root, folder.root)
    return folder


def edit_and_compare(folder, seed, rounds, monkeypatch, scratch):
    editor, edits = Editor(folder, random.Random(seed), monkeypatch), []
    for number in range(rounds):
        before = fresh_copy(folder, scratch / f"before-{number}")
        edits += [editor.edit() for _ in range(editor.chance.randint(1, 2))]
        rerun = ending(folder)
        if isinstance(rerun, str) or number == rounds - 1:
            assert rerun == ending(fresh_copy(folder, scratch / f"fresh-{number}")), edits
        if isinstance(rerun, str):  # Or every later round would meet the same refusal.
            for path in editor.files():
                path.unlink()
            shutil.copytree(before.root, folder.root, dirs_exist_ok=True)
            edits.append("taken back")


@pytest.mark.parametrize("seed", range(2))
def test_random_edits_with_runs_between_end_as_one_fresh_run(settled, seed, monkeypatch, tmp_path):
    edit_and_compare(settled, seed, 3, monkeypatch, tmp_path)


@pytest.mark.services
@pytest.mark.parametrize("seed", range(2, 8))
def test_longer_series_of_edits_end_as_one_fresh_run(settled, seed, monkeypatch, tmp_path):
    edit_and_compare(settled, seed, 6, monkeypatch, tmp_path)


@pytest.mark.parametrize(("stage", "file"), [("metering", "meters"), ("contracts", "contracts")])
def test_an_id_that_left_the_registry_is_refused_by_a_step_that_only_refers_to_it(settled, stage, file):
    settled.edit("registry/participants.csv", "U1,U1,", "U9,U9,")
    with pytest.raises(InputError, match=rf"registry/{file}.csv, row \d, column \w+: U1 is not in registry/partic"):
        settled.run(FIRST, stage=stage)


def test_a_new_name_for_a_participant_does_not_meter_the_day_again(settled):
    settled.edit("registry/participants.csv", "U1,U1,", "U1,Renamed,")
    assert settled.run(FIRST, stage="contracts") == []


def test_the_results_of_a_step_that_is_gone_go_too(settled):
    name = "registry/annual_energy.csv"
    assert ending(settled.write(name, OPTIONAL_FILES[name]))["contract_cover"]
    (settled.root / name).unlink()
    assert ending(settled)["contract_cover"] == []
    assert settled.sql("from materializations where asset = 'contract_cover'") == []


def test_a_failure_is_forgotten_when_its_edit_is_taken_back(settled):
    settled.market.store.note_failure("system_prices", Partition.parse(FIRST), "test", "a bad price")
    settled.run(FIRST, stage="pricing")
    assert settled.sql("from failures") == []


def test_a_step_cannot_reach_files_or_results_around_its_scope(settled):
    graph = Graph(settled.market)
    scope = Scope(Freshness(graph), graph.tasks([Partition.parse(FIRST)], "metering")[0])
    assert not {"root", "home", "store", "archive", "rulebook", "folders"} & set(dir(scope.market))
    with pytest.raises(TypeError, match="must read through its Scope"):
        _ = scope.unrecorded


def test_what_the_holiday_library_said_is_recorded_and_replayed(settled, monkeypatch):
    first_day = f"select sum(mwh) from contract_hours where contract_id = 'K1' and date = '{FIRST}'"
    settled.close(MONTH.key)
    assert settled.sql(first_day) == [(7200,)]  # 9,600 MWh, 3 to 1 over a Friday and a Saturday.
    known = observations.published_type
    monkeypatch.setattr(observations, "published_type", lambda day: "workday" if day.day == 30 else known(day))
    found = [*verify_day(settled.market, Partition.parse(FIRST)), *verify_month(settled.market, MONTH)]
    assert {entry.verdict for entry in found} == {"ok"}
    settled.close(MONTH.key)
    assert settled.sql(first_day) == [(4800,)]
    changes = settled.sql("select kind, name, previous, corrected from statement_changes")
    assert changes == [("holiday", SECOND, "weekend", "workday")]
