"""An upgrade of Dagster may move its private names. These tests say which, and that they are all in one place."""

import ast
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PRIVATE = ROOT / "pipelines" / "instance" / "dagster_private"
IMPORTED = {
    f"{node.module}:{name.name}"
    for path in PRIVATE.glob("*.py")
    for node in ast.walk(ast.parse(path.read_text()))
    if isinstance(node, ast.ImportFrom) and node.module.startswith("dagster")
    for name in node.names
}
RELIED_ON = [
    ("dagster._cli.dev:dev_command_impl", '"dagster_webserver"'),
    ("dagster._cli.dev:dev_command_impl", "open_ipc_subprocess("),
    ("dagster._cli.dev:dev_command_impl", '"--instance-ref"'),
    ("dagster._core.workspace.context", "return CachingStaleStatusResolver("),
    ("dagster._core.execution.backfill", "AssetBackfillData.from_asset_partitions("),
    ("dagster_graphql.schema.asset_graph", "stale_status_loader.get_stale_root_causes("),
    ("dagster_graphql.implementation.execution.launch_execution", "instance.get_run_by_id(parent_run_id)"),
    ("dagster_webserver.webserver:DagsterWebserver", "def build_routes("),
    ("dagster._core.storage.event_log:ConsolidatedSqliteEventLogStorage", "def _connect("),
    ("dagster._core.storage.runs:SqliteRunStorage", "def connect("),
    ("dagster._core.storage.schedules:SqliteScheduleStorage", "def connect("),
    ("dagster._core.storage.sqlite_storage:DagsterSqliteStorage", "self._run_storage ="),
    ("dagster._core.storage.sqlite_storage:DagsterSqliteStorage", "self._event_log_storage ="),
    ("dagster._core.storage.sqlite_storage:DagsterSqliteStorage", "self._schedule_storage ="),
    (
        "dagster._core.definitions.scoped_resources_builder:ScopedResourcesBuilder",
        "def build(self, required_resource_keys",
    ),
    ("dagster:JobDefinition.execute_in_process", "self.as_ephemeral_job("),
    ("dagster._core.instance.runs.run_domain:RunDomain.create_run_for_job", "job_def.get_subset("),
    ("dagster._core.instance.config", "load_yaml_from_globs(config_yaml_path)"),
    ("dagster._core.storage.event_log:ConsolidatedSqliteEventLogStorage", "create_db_conn_string(base_dir"),
    ("dagster._core.storage.runs:SqliteRunStorage", "create_db_conn_string(base_dir"),
    ("dagster._core.storage.schedules:SqliteScheduleStorage", "create_db_conn_string(base_dir"),
]


def test_only_one_folder_names_dagsters_private_modules():
    sources = [path for package in ("assets", "data", "pipelines", "rules") for path in (ROOT / package).rglob("*.py")]
    assert {path.parent for path in sources if re.search(r"\bdagster\w*(\.\w+)*\._", path.read_text())} == {PRIVATE}


def test_planning_does_not_import_dagster():
    code = "import sys, pipelines.running.runner, assets.framework.graph as g; g.all_steps(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "assets.pricing" in modules and "dagster" not in modules


@pytest.mark.parametrize("name", sorted(IMPORTED))
def test_a_private_name_is_where_we_import_it_from(name):
    try:
        pkgutil.resolve_name(name.replace(":", "."))
    except (ImportError, AttributeError):
        pytest.fail(f"this release of Dagster has moved {name}; mend {PRIVATE.relative_to(ROOT)}")


@pytest.mark.parametrize(("name", "text"), RELIED_ON)
def test_a_private_member_that_we_replace_is_still_there(name, text):
    source = inspect.getsource(pkgutil.resolve_name(name))
    assert text in source, f"{name} no longer has `{text}`; mend {PRIVATE.relative_to(ROOT)}"
