"""The `dagster` command, in a process that reads the market's path as it is written."""

from pipelines.instance.dagster_private import run_dagster_command

if __name__ == "__main__":
    run_dagster_command()
