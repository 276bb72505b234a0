"""What `dayclear import` tells of its work."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from data.declaration import InputTable
from data.importing.filing import Filing
from data.importing.folder import FolderImport
from data.importing.placing import Placement
from data.reading.moments import without_dates
from pipelines.commands.printing import print_summary_table
from rules.errors import Finding

log = logging.getLogger("dayclear")
_MOST_FILES_NAMED = 3


def log_notes(findings: Iterable[Finding], is_brief: bool = False) -> None:
    """`is_brief` gives a mere note once, however many files it is true of."""
    told = set()
    for note in dict.fromkeys(findings):
        if note.severity == "warning":
            log.warning("%s", note)
        elif note.severity == "info" and not (is_brief and (note.table, _kind_of(note)) in told):
            log.info("%s", note)
            told.add((note.table, _kind_of(note)))


def _kind_of(note: Finding) -> str:
    return without_dates(note.message, "")


def print_recognised(job: FolderImport) -> None:
    """Files whose names differ only in a date share a line."""
    lines: dict[tuple[str, str, str], list[str]] = {}
    unplaced = {each.name for each in job.unplaced}
    for each in job.recognised:
        table = f"{each.table.name} ({each.table.zh})" if each.table else "?" if each.name in unplaced else "-"
        said = " ".join([*each.export.stated.values(), *["market.toml"] * each.is_remembered])
        lines.setdefault((without_dates(each.name, "*"), table, said), []).append(each.name)
    rows = []
    for (pattern, *verdict), names in lines.items():
        shown = [f"{pattern} ×{len(names)}"] if len(names) > _MOST_FILES_NAMED else names
        rows += [(name, "  ".join(verdict)) for name in shown]
    print_summary_table(("exported file", "taken for"), rows)


def print_files(filing: Filing, placements: Sequence[Placement], dry_run: bool) -> None:
    root = filing.market.root
    rows = [(placed.target.relative_to(root).as_posix(), placed.rows, placed.action) for placed in placements]
    print_summary_table(("file", "rows", "would be" if dry_run else "action"), rows, worded=["would be", "action"])
    _tell_of_attic(filing)


def print_tables(filing: Filing, plans: Mapping[InputTable, Sequence[Placement]], dry_run: bool) -> None:
    heights: dict[tuple[str, str], list[int]] = {}
    for table, placements in plans.items():
        for placed in placements:
            heights.setdefault((table.location, placed.action), []).append(placed.rows)
    rows = [(location, len(each), sum(each), action) for (location, action), each in heights.items()]
    print()
    columns = ("table", "files", "rows", "would be" if dry_run else "action")
    print_summary_table(columns, rows, worded=["would be", "action"])
    _tell_of_attic(filing)


def _tell_of_attic(filing: Filing) -> None:
    if filing.has_replaced:
        log.info("the replaced files are kept in %s", filing.attic)
