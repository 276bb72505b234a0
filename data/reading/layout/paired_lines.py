"""A wide sheet with a line for each value of a curve, such as 电量 above 均价, is read as one line with them all."""

from dataclasses import replace

import polars as pl

from data.reading.formats.sheet import ROW, Sheet
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading, Vocabulary
from data.reading.report import Report, UnreadableError, quoted

_ITEM = "_item"


def with_lines_paired(sheet: Sheet, layout: Layout, vocabulary: Vocabulary, report: Report) -> tuple[Sheet, Layout]:
    """Unchanged unless an unknown column's cells name several of the table's values."""
    form, header = layout.form, layout.header
    times = [heading for heading in layout.used if heading.is_bare and heading.labels]
    for telling in layout.with_role("unknown") if times and not (form.table.bulk or sheet.is_typed) else ():
        texts = dict.fromkeys(filter(None, sheet.sample(telling.index, header.last_row)))
        meanings = {text: vocabulary.heading(text) for text in texts}
        items = {text: each for text, each in meanings.items() if each.name and each.column in form.values}
        if len({each.name for each in items.values()}) > 1:
            return _paired(sheet, layout, telling, items, times, report)
    return sheet, layout


def _paired(
    sheet: Sheet, layout: Layout, telling: Heading, items: dict[str, Heading], times: list[Heading], report: Report
) -> tuple[Sheet, Layout]:
    header = layout.header
    width = len(header.headings)
    lines = pl.concat(sheet.blocks(header.last_row, width), how="diagonal")
    lines = lines.with_columns(pl.col(str(telling.index)).str.strip_chars().replace("", None).alias(_ITEM))
    has_times = pl.any_horizontal(pl.col(str(each.index)).str.strip_chars() != "" for each in times).fill_null(False)
    is_item = pl.col(_ITEM).is_in(list(items)).fill_null(False)
    report.tally("warning", "a line of none of the table's values was not read", lines.filter(has_times, ~is_item)[ROW])

    # A key that is merged over a curve's lines stands in the first only.
    keys = [pl.col(str(each.index)).replace("", None).forward_fill() for each in layout.used if each.is_plain]
    # Notes stay, each by itself, since one may state a unit.
    lines = lines.filter(is_item | ~has_times).with_columns(_curve=pl.struct(*keys, _note=pl.when(~is_item).then(ROW)))
    for again in lines.filter(~pl.struct("_curve", _ITEM).is_first_distinct()).head(1).to_dicts():
        message = (
            f"{quoted(again[_ITEM])} is given twice for one curve; remove a line, or add a column that tells them apart"
        )
        raise UnreadableError(message, again[ROW], telling.text)

    spent = {telling.index, *(each.index for each in (*times, *layout.with_role("total"), *layout.with_role("unit")))}
    headings = [Heading("", "unnamed", index=h.index) if h.index in spent else h for h in header.headings]
    firsts = lines.filter(pl.col("_curve").is_first_distinct())
    emptied = (pl.when(is_item).then(pl.lit("")).otherwise(str(index)).alias(str(index)) for index in spent)
    wide = firsts.with_columns(emptied).select("_curve", *map(str, range(width)))
    for text, item in items.items():
        own = lines.filter(pl.col(_ITEM) == text)
        unit, places = item.unit or _unit_of(own, layout), {}
        for time in times:
            places[str(len(headings))] = pl.col(str(time.index))
            labels = item.labels | time.labels
            named = replace(time, text=f"{time.text} {text}", column=item.column, labels=labels, unit=unit)
            headings.append(replace(named, is_bare=False, index=len(headings)))
        wide = wide.join(own.select("_curve", **places), on="_curve", how="left", maintain_order="left")
    wide = wide.drop("_curve").with_columns(pl.col(map(str, range(width, len(headings)))).fill_null(""))
    if str(width) in lines.columns:  # What a text line has beyond its header.
        wide = wide.with_columns(firsts[str(width)].alias(str(len(headings))))
    wide = wide.with_columns(firsts[ROW])
    report.add("info", f"the lines of each curve were told apart by {telling.text}", header.last_row)
    looks = sheet.looks._replace(merges=[merge for merge in sheet.looks.merges if merge.column not in spent])
    paired = replace(sheet, blocks=lambda *_: iter([wide]), is_one_block=True, looks=looks)
    return paired, replace(layout, header=replace(header, headings=headings))


def _unit_of(lines: pl.DataFrame, layout: Layout) -> str | None:
    """From a column of units, which must be the same in all the lines of one value."""
    for heading in layout.with_role("unit"):
        units = lines[str(heading.index)].str.strip_chars().replace("", None).drop_nulls().unique()
        if len(units) > 1:
            raise UnreadableError("the lines of one value have different units; give them one", None, heading.text)
        return next(iter(units), None)
    return None
