"""Users' deviations by band (超用、少用), and the line loss that they pay (线损折价)."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from rules.errors import Finding, refuse
from rules.settlement.formulas import Term, computed, first_of, given, greatest, least, parameter, when
from rules.settlement.items import Item
from rules.settlement.jibei import items
from rules.settlement.jibei.contracts import EXACT, SOLD_MWH, mean_price
from rules.settlement.jibei.energy import AS_PRICED
from rules.settlement.jibei.ladder import BUYS, SELLS, Ladder, Side, tier_rows
from rules.settlement.jibei.positions import Positions
from rules.settlement.jibei.references import DeviationPrices, supplied_as
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

BAND_KEYS = ("participant_id", "band")
USER_BANDS = "user_bands"
_EXEMPT = "Jibei 2024, 四(五)1"
_IN_BAND = {"participant_id": "participant_id", "band": "settled_band"}


@dataclass(frozen=True)
class _Direction:
    item: Item
    side: Side
    energy: Term
    reference: Term
    factor: pl.Expr


def settle_users(
    work: Workings, positions: Positions, bands: Sequence[str], prices: DeviationPrices, ladder: Ladder
) -> Sheet:
    """Books over-use and under-use, and returns each user's deviations. Jibei 2024, 四(二)1."""
    sheet = _deviations(work, positions, bands)
    prices.require(sheet.rows.filter(pl.col("deviation_mwh") != 0)["priced_band"])
    deviation = lookup("deviation_mwh", "use beyond the contracts", sheet, "deviation_mwh", BAND_KEYS)
    over = computed("energy_mwh", "energy over-used", "MWh", greatest(deviation, 0))
    under = computed("energy_mwh", "energy under-used", "MWh", greatest(-deviation, 0))
    under_factor = pl.when(band="sharp").then("sharp_under").otherwise("under")
    for direction, deviates in (
        (_Direction(items.OVER_USE, BUYS, over, prices.highest, pl.col("over")), pl.col("deviation_mwh") > 0),
        (_Direction(items.UNDER_USE, SELLS, under, prices.lowest, under_factor), pl.col("deviation_mwh") < 0),
    ):
        tiers = _tiers(work, sheet.only(deviates), direction, ladder)
        _book(work, sheet, tiers, direction)
    return sheet


def _deviations(work: Workings, positions: Positions, bands: Sequence[str]) -> Sheet:
    users, sides = positions.of_role("user"), positions.sides
    banded = users.filter("by_band").join(pl.DataFrame({"band": sorted({*bands, "flat"})}), how="cross")
    rows = pl.concat([banded, users.filter(~pl.col("by_band")).with_columns(band=pl.lit("all"))])
    use = positions.metered("mwh", "energy used", "settled_band")
    sold = total("sold_mwh", "net contract energy sold", sides, SOLD_MWH, _IN_BAND, {"exported": False})
    contract = computed("contract_mwh", "net contract energy bought", "MWh", -sold)
    deviation = computed("deviation_mwh", "use beyond the contracts", "MWh", use - contract, items.TAKE_OR_PAY)
    size = greatest(deviation, -deviation)
    exempt = computed("exempt_mwh", "the exempt part of the deviation", "MWh", least(positions.approved, size), _EXEMPT)
    assessed = computed("assessed_mwh", "the deviation that is assessed", "MWh", size - exempt, _EXEMPT)
    own_price = mean_price("own_price", "its mean contract price", sides, _IN_BAND, own=True)
    rows = rows.with_columns(priced_band=AS_PRICED)
    return work.sheet(USER_BANDS, rows, BAND_KEYS, assessed, own_price, keep=["priced_band"])


def _tiers(work: Workings, deviations: Sheet, direction: _Direction, ladder: Ladder) -> Sheet:
    """Each factor applies to the part of the deviation in its tier. With no contract, all is in the last."""
    contract, assessed, own_price = _copied(deviations, "contract_mwh", "assessed_mwh", "own_price")
    start = given("start", "where the tier starts, as a share of the contract", parameter="deviation_ladder")
    end = given("up_to", "where it ends", parameter="deviation_ladder")
    factor = given("factor", "the tier's factor", parameter="deviation_ladder")
    lower = computed("from_mwh", "the tier's start", "MWh", greatest(contract, 0) * start)
    upper = computed("to_mwh", "the tier's end", "MWh", greatest(contract, 0) * end)
    within = greatest(least(assessed, first_of(upper, assessed)) - lower, 0)
    energy = computed("tier_mwh", "the deviation in the tier", "MWh", within, items.USERS)
    on_ladder = computed("ladder_price", "the ladder's price", "yuan/MWh", direction.reference * factor, items.USERS)
    price = direction.side.without_gain("tier_price", "the tier's price", on_ladder, own_price)
    value = computed("tier_yuan", "the tier's energy at its price", "yuan", energy * price, places=EXACT)
    rows = deviations.rows.select(*BAND_KEYS, "priced_band").join(tier_rows(ladder), how="cross")
    rows = rows.with_columns(factor=direction.factor)
    return work.sheet(f"{direction.item.name}_tiers", rows, [*BAND_KEYS, "tier"], value)


def _book(work: Workings, deviations: Sheet, tiers: Sheet, direction: _Direction) -> None:
    """The sheet also holds the penalty, which goes back to users, and the price that retailers pass on."""
    item, side, energy = direction.item, direction.side, direction.energy
    exempt, own_price = _copied(deviations, "exempt_mwh", "own_price")
    plain = side.without_gain("plain_price", "the price with a factor of 1", direction.reference, own_price)
    assessed = total("tiers_yuan", "the tiers' energy at their prices", tiers, "tier_yuan", BAND_KEYS)
    amount = when(energy > 0, side.sold(exempt * plain + assessed), 0)
    yuan = computed("yuan", item.en.lower(), "yuan", amount, item.clause)
    unpenalised = computed(
        "plain_yuan", "the same at that price", "yuan", when(energy > 0, side.sold(energy * plain), 0)
    )
    penalty = computed("penalty_yuan", "what the ladder's factors cost", "yuan", unpenalised - yuan, items.FUNDS)
    sold = computed("sold_mwh", "energy sold", "MWh", side.sold(energy))
    price = computed("price", "its mean deviation price", "yuan/MWh", first_of(yuan / sold, plain))
    sheet = work.sheet(item.name, deviations.rows.select(*BAND_KEYS, "priced_band"), BAND_KEYS, penalty, price)
    work.book(item, sheet, yuan, sold)


def _copied(sheet: Sheet, *names: str) -> list[Term]:
    return [lookup(name, sheet.definitions[name]["label"], sheet, name, BAND_KEYS) for name in names]


def book_line_loss(
    work: Workings, positions: Positions, reference_prices: pl.DataFrame, prices: DeviationPrices, whole_market: bool
) -> None:
    """Metered energy × mean contract price × loss ÷ (1 − loss), at one price for the month. Jibei 2024, 三(四)5."""
    loss = parameter("line_loss_rate", positions.line_loss_rate)
    own = mean_price("own_price", "its mean price, transfers apart", positions.sides, ["participant_id"], bought=True)
    market = _market_mean(work, positions, reference_prices, prices, whole_market)
    price = computed("loss_price", "line-loss price", "yuan/MWh", first_of(own, market) * loss / (1 - loss), items.LOSS)
    use = positions.metered("mwh", "energy used")
    sold = computed("sold_mwh", "the same, as sold", "MWh", -use)
    yuan = computed("yuan", "line loss", "yuan", when(use > 0, sold * price, 0), items.LOSS)
    sheet = work.sheet(items.LINE_LOSS.name, positions.of_role("user"), ["participant_id"], yuan)
    lacks = "the reference price market_average in the month's reference_prices"
    if whole_market and sheet.rows["yuan"].has_nulls():
        refuse([Finding("error", f"no user has a contract, so the line loss needs {lacks}", "reference_prices")])
    work.book(items.LINE_LOSS, sheet, yuan, sold, lacks=lacks)


def _market_mean(
    work: Workings, positions: Positions, reference_prices: pl.DataFrame, prices: DeviationPrices, whole_market: bool
) -> Term:
    """In a market with no contract at all, the flat annual mean stands in."""
    supplied = supplied_as(reference_prices, "market_average").filter(band="flat")
    choices = [given("supplied", "as supplied", "yuan/MWh", source="supplied")]
    if whole_market:
        choices += [
            mean_price("derived", "from all users' contracts", positions.sides, bought=True),
            lookup("annual_average", "the flat annual mean", prices.references["annual_average"], "price", ["band"]),
        ]
    price = computed("price", "the market's mean contract price", "yuan/MWh", first_of(*choices))
    rows = pl.DataFrame({"band": ["flat"]}).join(supplied, on="band", how="left")
    sheet = work.sheet("market_average", rows, [], price)
    return lookup("market_price", "the market's mean contract price", sheet, price)
