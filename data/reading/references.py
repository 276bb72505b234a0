"""Ids that the registry does not know."""

import polars as pl

from data.declaration import Column, InputTable
from data.reading.spelling import closest
from rules.errors import MOST_LISTED, Finding

_MOST_COMPARED = 200_000


def unknown_ids(
    rows: pl.DataFrame, table: InputTable, column: Column, valid: pl.Series, registered: pl.Series
) -> list[Finding]:
    """An error for each id outside `valid`; `registered` also holds the ids that are valid on other days only."""
    valid, registered = valid.cast(pl.String), registered.cast(pl.String)
    ids = rows[column.name].drop_nulls().unique(maintain_order=True).cast(pl.String)
    unknown = ids.filter(~ids.is_in(valid.implode()))
    if unknown.is_empty():
        return []
    shown = unknown.head(MOST_LISTED)
    named = rows.with_columns(pl.col(column.name).cast(pl.String)).filter(pl.col(column.name).is_in(shown.implode()))
    target = f"registry/{(column.refers or '').partition('.')[0]}"
    elsewhen, matches = set(shown.filter(shown.is_in(registered.implode()))), _likely_matches(shown, registered)
    findings = []
    for row in named.unique(column.name, keep="first", maintain_order=True).iter_rows(named=True):
        given = row[column.name]
        if given in elsewhen:
            message = f"{given} is in {target}, but valid on other days only; correct its valid_from or valid_to there"
        else:
            fix = f"did you mean {matches[given]}? Correct it, or add it" if given in matches else "add it"
            message = f"{given} is not in {target}; {fix} there"
        findings.append(
            Finding("error", message, table.name, row.get("source_file"), row.get("source_row"), column.name)
        )
    if len(unknown) > len(shown):
        more = f"{len(unknown) - len(shown):,} more ids are not in {target}"
        findings.append(Finding("error", more, table.name, findings[-1].file, None, column.name))
    return findings


def _likely_matches(unknown: pl.Series, registered: pl.Series) -> dict[str, str]:
    """The same id but for leading zeros, case or punctuation; or in a small registry, a similar one."""
    known = registered.drop_nulls().unique(maintain_order=True)
    pairs = pl.DataFrame({"given": unknown, "core": _core(unknown)}).join(
        pl.DataFrame({"known": known, "core": _core(known)}), "core", maintain_order="left_right"
    )
    matches = dict(pairs.unique("given", keep="first").select("given", "known").iter_rows())
    if len(known) * len(unknown) <= _MOST_COMPARED:
        similar = {given: closest(given, known, 0.75) for given in unknown if given not in matches}
        matches |= {given: match for given, match in similar.items() if match}
    return matches


def _core(ids: pl.Series) -> pl.Series:
    bare = ids.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".0")
    return bare.str.replace_all(r"(^|\D)0+(\d)", "${1}${2}").str.replace_all(r"[\W_]", "")
