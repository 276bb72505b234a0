"""Sharing a pool (分摊、分享) to the fen, and the checks that the books balance."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import polars as pl

from rules.errors import DayclearError, findings_at, refuse
from rules.exact import split
from rules.settlement.formulas import PLACES, Term, computed, given, term, when
from rules.settlement.items import Item
from rules.settlement.sheets import Sheet, with_sum
from rules.settlement.workings import Workings


def share_of(
    name: str, label: str, pool: Term, weight: Term, clause: str, within: Sequence[str] = (), unit: str = "yuan"
) -> Term:
    """The row's share of a pool, by largest remainder among the sheet's rows, or those alike in `within`.

    The shares add back exactly. Equal remainders go to the earlier key.
    """
    pairs = {column: column for column in within}
    whole = term(
        f"all_{weight.name}",
        "the same, over all who share",
        weight.definition.get("unit"),
        inputs=[weight],
        fill=lambda rows: with_sum(rows, f"all_{weight.name}", rows, weight.name, pairs, 0),
        columns=within,
        total={"term": weight.name, "on": pairs, "where": {}},
    )

    def fill(rows: pl.DataFrame) -> pl.DataFrame:
        shares: list[Decimal | None] = [None] * rows.height
        numbered = rows.select(*within, pool.name, weight.name).with_row_index("position")
        for group in numbered.partition_by(within) if within else [numbered]:
            amount, weights = group[pool.name].first(), group[weight.name].to_list()
            if not isinstance(amount, Decimal):
                continue
            if amount and not sum(weights):
                raise _nobody_shares(label, amount, clause)
            for position, part in zip(group["position"], split(amount, weights, PLACES[unit]), strict=True):
                shares[position] = part
        return rows.with_columns(pl.Series(name, shares, pl.Decimal(18, PLACES[unit])))

    formula = f"{(pool * weight / whole).text}, rounded by largest remainder"
    return term(name, label, unit, inputs=[pool, weight, whole], fill=fill, formula=formula, clause=clause)


def share(work: Workings, item: Item, name: str, bearers: pl.DataFrame, pool: Term, weight: Term) -> Sheet:
    """Book a pool to its bearers, a row for each participant, in proportion to their energy."""
    amount = share_of("share_yuan", item.en.lower(), pool, weight, item.clause)
    if bearers.is_empty():
        nobody = bearers.clear(1).with_columns(participant_id=pl.lit(""))
        if unshared := Workings().sheet(name, nobody, [], pool).rows[pool.name].item():
            raise _nobody_shares(item.name, unshared, item.clause)
    sheet = work.sheet(name, bearers, ["participant_id"], amount)
    work.book(item, sheet, amount, mwh=weight)
    return sheet


def by_item_name(pool_rates: pl.DataFrame, items: Iterable[Item]) -> pl.DataFrame:
    """The exchange publishes its rates under the labels that statements have."""
    names = {label: item.name for item in items for label in (item.zh, item.en)}
    rates = pool_rates.with_columns(pl.col("item").replace(names))
    twice = rates.filter(pl.col("item").is_duplicated())
    refuse(findings_at(twice, "pool_rates", "item", "{item} is given under two names; keep one"))
    return rates


def share_at_rate(
    work: Workings, item: Item, name: str, bearers: pl.DataFrame, pool_rates: pl.DataFrame, weight: Term
) -> Sheet:
    """In one participant's view, book a share at the published rate; without one it is not computable."""
    published = pool_rates.filter(item=item.name).select("rate", rate_file="source_file", rate_row="source_row")
    rows = bearers.join(published if published.height else published.clear(1), how="cross")
    rate = given("rate", "the published rate", "yuan/MWh", source="rate")
    amount = computed("share_yuan", item.en.lower(), "yuan", when(weight > 0, weight * rate, 0), item.clause)
    sheet = work.sheet(name, rows, ["participant_id"], amount)
    work.book(item, sheet, amount, mwh=weight, lacks=f"a rate for {item.name} in the month's pool_rates")
    return sheet


def unbalanced_pools(ledger: pl.DataFrame, items: Iterable[Item]) -> dict[str, Decimal]:
    """What each pool leaves over, if anything."""
    pools = {item.name: item.pool for item in items}
    pool = pl.col("item").replace_strict(pools, default=None, return_dtype=pl.String).alias("pool")
    sums = ledger.group_by(pool).agg(pl.col("yuan").sum()).drop_nulls().filter(pl.col("yuan") != 0)
    return dict(sums.sort("pool").iter_rows())


def _nobody_shares(what: str, amount: Decimal, clause: str) -> DayclearError:
    return DayclearError(
        f"{what}: {amount:,} yuan must be shared by energy ({clause}), but none of those who bear it has any; "
        'check the participants\' kinds and meters, or set scope = "participant" if this is not the whole market'
    )
