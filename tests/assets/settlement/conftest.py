import shutil

import pytest
from typer.testing import CliRunner

from pipelines.cli import build_app
from tests.harness import Folder


@pytest.fixture(scope="session")
def closed(tmp_path_factory):
    """The two-day acceptance month, issued once, with one interval fitted. Tests must not change it."""
    folder = Folder(tmp_path_factory.mktemp("closed") / "market").copy_case("settlement-month")
    folder.edit("registry/participants.csv", "U1,U1,", "U1,=HYPERLINK(1),")
    folder.edit("days/2024-11-29/meter_intervals.csv", "M-GEN1,2,94570\n", "")
    folder.write("months/2024-11/supplied_amounts.csv", "participant_id,item,yuan\nGEN2,临时停机补偿费用,5000")
    folder.write("months/2024-11/monthly_energy.csv", "participant_id,band,mwh\nU2,all,12800")
    folder.close("2024-11")
    return folder


@pytest.fixture
def closed_copy(closed, folder):
    shutil.copytree(closed.root, folder.root)
    return folder


@pytest.fixture(scope="session")
def command():
    """Runs a command in this process and returns what it printed; a refusal is raised."""
    app = build_app()

    def run(name, folder, *arguments):
        result = CliRunner().invoke(app, [name, str(folder.root), *map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run
