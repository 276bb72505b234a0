#!/usr/bin/env python3
"""Write the manual's reference pages from the table declarations and the rulebooks.

write_reference.py [--check]
"""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from assets.framework.graph import all_steps
from assets.framework.step import STAGES
from data.catalog import input_tables
from data.declaration import Column, InputTable, Table
from data.tables.provenance import PROVENANCE_TABLES
from pipelines.commands.printing import as_json
from rules.rulebook import Parameter, load_rulebook, rulebook_names

DOCS = Path(__file__).resolve().parents[1] / "docs"
GENERATED = "<!-- Written by `make docs`. Edit the declarations, not this page. -->"
LONGEST_VALUE = 150


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def meaning(column: Column, for_input: bool) -> str:
    notes = [column.meaning]
    if names := [name for name in column.choices if not name.isdigit()]:
        spelled = [f"`{name}`" + (f" ({column.choices[name][0]})" if column.choices[name] else "") for name in names]
        notes.append(f"Values: {', '.join(spelled)}")
    if for_input and column.default is not None:
        notes.append(f"Default: {as_json(column.default)}")
    return ". ".join(notes)


def section(table: Table) -> str:
    for_input = isinstance(table, InputTable)
    rows = [
        (
            f"*{column.name}*" if column.optional else f"`{column.name}`",
            ", ".join(column.zh if for_input else column.zh[:1]),
            column.kind if for_input else column.sql_type,
            column.unit or "",
            meaning(column, for_input),
        )
        for column in (table.columns if for_input else table.all_columns)
    ]
    facts = [table.meaning]
    if isinstance(table, InputTable) and table.optional:
        facts.append("Optional.")
    if table.key:
        facts.append(f"Key: {', '.join(f'`{name}`' for name in table.key)}.")
    title = table.location if isinstance(table, InputTable) else table.name
    columns = markdown_table(("Column", "Chinese", "Type", "Unit", "Meaning"), rows)
    return f"### {title} ({table.zh})\n\n{' '.join(facts)}\n\n{columns}"


def inputs_page() -> list[str]:
    parts = [
        "# Input tables",
        "A column in *italics* may be absent or blank. A table that the requested stage does not read may be absent. "
        "Any registry row may also carry `valid_from` and `valid_to`. A `clock` is written `08:15`. "
        "[Files](files.md) describes the folder and the layouts that are accepted.",
    ]
    listed = set()
    for stage in STAGES:
        read = [table for step in all_steps() if step.stage == stage for table in step.tables_read()]
        tables = [table for table in input_tables().values() if table in read and table not in listed]
        listed.update(tables)
        if tables:
            parts += [f"## First read by {stage}", *map(section, sorted(tables, key=lambda table: table.location))]
    if unread := [table.name for table in input_tables().values() if table not in listed]:
        sys.exit(f"no step reads {', '.join(unread)}")
    return parts


def results_page() -> list[str]:
    parts = [
        "# Result tables",
        "Each is a Dagster asset of the same name, and a table for `dayclear sql`. A column in *italics* may be null. "
        "A key tells apart the rows of one day or month. A market fills only the tables that its rulebook calls for.",
    ]
    for stage in STAGES:
        tables = dict.fromkeys(table for step in all_steps() if step.stage == stage for table in step.writes)
        parts += [f"## {stage.capitalize()}", *map(section, tables)]
    return [*parts, "## Provenance", *map(section, PROVENANCE_TABLES)]


def shown_value(parameter: Parameter) -> str:
    if parameter.value is None:
        return "not set"
    values = [f"`{as_json(parameter.value)}`", *(f"from {c.start} `{as_json(c.value)}`" for c in parameter.changes)]
    text = "; ".join(values)
    return f"{text} {parameter.unit or ''}".strip() if len(text) <= LONGEST_VALUE else "a table; see the rulebook"


def parameters_page() -> list[str]:
    parts = [
        "# Parameters",
        "The rulebooks are `rules/rulebooks/*.toml`. Replace a value under `[parameters]` in `market.toml`, "
        "for every date or from a date on; an unknown name is refused. "
        "`dayclear parameters MARKET` lists those in force.",
        "```toml\n[parameters]\nline_loss_rate = 0.03\nsecondary_price_cap = [{ from = 2024-11-15, value = 555 }]\n```",
    ]
    for name in rulebook_names():
        rulebook = load_rulebook(name)
        rows = [(f"`{key}`", p.meaning, shown_value(p), p.source) for key, p in rulebook.parameters.items()]
        parts += [f"## {name}", rulebook.title, markdown_table(("Name", "Meaning", "Value", "Source"), rows)]
    return parts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if a page is out of date")
    check = parser.parse_args().check
    for name, parts in {"inputs": inputs_page(), "results": results_page(), "parameters": parameters_page()}.items():
        path, text = DOCS / f"{name}.md", "\n\n".join([GENERATED, *parts]) + "\n"
        if not check:
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            print(f"docs/{name}.md is out of date; run `make docs`", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
