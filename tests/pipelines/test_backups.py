"""The manual's page on backups, as it is written."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from pipelines.cli import build_app
from tests.harness import Folder

PAGE = Path(__file__).parents[2] / "docs" / "backups.md"


def test_the_pages_commands_back_up_restore_and_verify_a_closed_market(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Folder(tmp_path / "dayclear-demo").copy_case("money/phantom-start").close("2024-11")
    commands = re.search(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1].splitlines()
    printed = [
        CliRunner().invoke(build_app(), shlex.split(line)[1:], catch_exceptions=False).stdout for line in commands
    ]
    assert "Issued so far: 2024-11 version 1" in printed[1] and "2024-11: verified" in printed[2]
