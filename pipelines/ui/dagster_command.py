"""The `dagster` command, in a process that reads the market's path as it is written and starts our webserver."""

from pipelines.instance.dagster_private import run_dagster_command

if __name__ == "__main__":
    run_dagster_command(webserver=f"{__package__}.webserver")
