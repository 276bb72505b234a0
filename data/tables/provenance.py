"""What the warehouse records about its own contents."""

from data.declaration import DATE, Column, Table

_STEP = Column("step", "text", "The step that ran, named after its first table")
_PARTITION = Column("partition_key", "text", "The day or month that it ran for")
_RUN = Column("run_id", "text", "The Dagster run")

MATERIALIZATIONS = Table(
    name="materializations",
    zh="计算记录",
    meaning="For each stored partition of each table: the run, and the hash of everything that it read.",
    key=("asset", "partition_key"),
    columns=(
        Column("asset", "text", "The table"),
        _PARTITION,
        _STEP,
        _RUN,
        Column("written_at", "timestamp", "When it was written, in UTC"),
        Column("row_count", "integer", "How many rows were written"),
        Column("digest", "text", "The fingerprint of those rows"),
        Column("rulebook", "text", "The rulebook's name and the hash of its file"),
        Column("code_version", "text", "The release that wrote it"),
        Column("revision", "integer", "The revision of the step's rules"),
        Column("provisional", "text", "Why it may still change, if it may", optional=True),
        Column("dependencies", "text", "JSON: the input files, upstream partitions and parameters that it read"),
        Column("details", "text", "JSON: the key figures and plot shown in Dagster", optional=True),
    ),
)

INPUT_FINDINGS = Table(
    name="input_findings",
    zh="输入问题",
    meaning="Every repair of, and doubt about, the input behind a stored result.",
    key=(),
    columns=(
        DATE.but(meaning="The day, or the first day of the month"),
        Column("table", "text", "The input table", optional=True),
        Column("file", "text", "The file, inside the market folder", optional=True),
        Column("row", "integer", "The row of that file", optional=True),
        Column("severity", "text", "`warning` or `info`"),
        Column("message", "text", "What was found, and what was done"),
        Column("column", "text", "The column", optional=True),
        _PARTITION,
        _STEP,
        Column("weight", "integer", "How grave it is, from 0 up to 100 for load that is cut", optional=True),
    ),
)

FAILURES = Table(
    name="failures",
    zh="失败记录",
    meaning="Steps whose latest attempt failed. A row goes when the step succeeds.",
    key=("step", "partition_key"),
    columns=(
        _STEP,
        _PARTITION,
        _RUN,
        Column("failed_at", "timestamp", "When it failed, in UTC"),
        Column("message", "text", "Why"),
    ),
)

PROVENANCE_TABLES = (MATERIALIZATIONS, INPUT_FINDINGS, FAILURES)
