"""The differences between an official statement and the amounts computed here."""

import polars as pl

from rules.settlement.sheets import whole_sum

_ITEM = ["period", "participant_id", "item"]
_LINE = [*_ITEM, "hour"]
CORRECTION = "correction"


def correction_label(item: pl.Expr, month: pl.Expr) -> pl.Expr:
    """A correction's line, named for the item and the month that it corrects, as far as these are given."""
    return pl.concat_str(pl.lit(CORRECTION), "of " + item, "for " + month, separator=" ", ignore_nulls=True)


def carried_lines(official: pl.DataFrame, carried: pl.DataFrame) -> pl.DataFrame:
    """The carried corrections (追退补), each under the line of the statement that names it most closely."""
    own, lines = ["period", "participant_id"], official.filter(pl.col("item").str.starts_with(CORRECTION))
    item, month, neither = pl.col("item"), pl.col("corrected_month"), pl.lit(None, pl.String)
    named = lines.group_by(own).agg(named="item")
    labels = [correction_label(*parts) for parts in ((item, month), (item, neither), (neither, month))]
    closest = pl.coalesce(
        *(pl.when(pl.col("named").list.contains(label)).then(label) for label in labels), pl.lit(CORRECTION)
    )
    return carried.join(named, on=own, how="left").select(*own, "mwh", "yuan", item=closest)


def compare(official: pl.DataFrame, computed: pl.DataFrame, uncomputed: pl.DataFrame) -> pl.DataFrame:
    """Each line of either side for the days or months and participants on the statement, largest difference first.

    An item is compared by hour if the statement gives its hours, and otherwise as a whole. `period` is a day or month.
    """
    covered = computed.join(official, on=["period", "participant_id"], how="semi")
    by_hour = official.drop_nulls("hour").select(_ITEM).unique().with_columns(by_hour=True)
    hour = pl.when("by_hour").then("hour").alias("hour")
    ours = covered.join(by_hour, on=_ITEM, how="left").group_by(*_ITEM, hour)
    theirs = official.select(*_LINE, "source_row", official_mwh="mwh", official_yuan="yuan")
    lines = theirs.join(
        ours.agg(computed_mwh=whole_sum("mwh"), computed_yuan=whole_sum("yuan")),
        on=_LINE,
        how="full",
        coalesce=True,
        nulls_equal=True,
    ).join(uncomputed.select(*_ITEM, "lacks"), on=_ITEM, how="left")
    is_known = pl.col("lacks").is_null()
    note = (
        pl.when(~is_known)
        .then("not computable without " + pl.col("lacks"))
        .when(pl.col("official_yuan").is_null())
        .then(pl.lit("not on the statement"))
        .when(pl.col("computed_yuan").is_null())
        .then(pl.lit("nothing computed"))
    )
    difference = pl.when(is_known).then(pl.col("official_yuan").fill_null(0) - pl.col("computed_yuan").fill_null(0))
    compared = lines.with_columns(difference_yuan=difference, note=note)
    largest_first = [pl.col("difference_yuan").abs(), *_LINE]
    return compared.sort(largest_first, descending=[True] + [False] * len(_LINE), nulls_last=True).select(
        *_LINE,
        "official_yuan",
        "computed_yuan",
        "difference_yuan",
        "official_mwh",
        "computed_mwh",
        "source_row",
        "note",
    )
