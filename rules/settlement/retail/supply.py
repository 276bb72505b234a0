"""What the wholesale market charged each retailer, in the one form that retail packages are priced from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from rules.settlement.formulas import Formula, Term, computed, first_of, given
from rules.settlement.jibei import items as wholesale
from rules.settlement.jibei.contracts import contract_sides, mean_price
from rules.settlement.jibei.energy import AS_PRICED
from rules.settlement.jibei.references import BY_PRICED_BAND, DERIVED, LABELS, contract_reference
from rules.settlement.jibei.users import BAND_KEYS, USER_BANDS
from rules.settlement.retail.items import GAIN_CAP
from rules.settlement.sheets import Sheet, lookup, total
from rules.settlement.workings import Workings

SPOT_INDEXES = {"day_ahead": ("da", "the mean day-ahead price"), "real_time": ("rt", "the mean real-time price")}


@dataclass(frozen=True)
class Supply:
    bands: Sheet
    """By retailer and band, or `all`: its `contract_price`, `over_price`, `under_price` and deviation `cost_yuan`."""
    indexes: Mapping[str, Sheet]
    """The `price` by band of whatever a package can be linked to."""
    line_loss: Sheet | None

    def with_bands(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds the columns by which retail users' rows find their retailer's prices."""
        on_totals = pl.col("retailer_id").is_in(self.bands.rows.filter(band="all")["participant_id"].implode())
        return rows.with_columns(
            supply_band=pl.when(on_totals).then(pl.lit("all")).otherwise(AS_PRICED),
            purchase_band=pl.when(on_totals).then(pl.lit("all")).otherwise(pl.lit("flat")),
            index_band=pl.lit("flat"),
        )

    def in_band(self, name: str) -> Term:
        on = {"retailer_id": "participant_id", "supply_band": "band"}
        return lookup(name, f"the retailer's {self.bands.definitions[name]['label']}", self.bands, name, on)

    @property
    def purchase_price(self) -> Term:
        on = {"retailer_id": "participant_id", "purchase_band": "band"}
        return lookup("purchase_price", "the retailer's flat purchase price", self.bands, "contract_price", on)

    def index(self, name: str) -> Term:
        label = self.indexes[name].definitions["price"]["label"]
        return lookup("index_price", f"{label}, flat band", self.indexes[name], "price", {"index_band": "band"})


def deviation_supply(work: Workings, retailers: pl.DataFrame, sheet: Callable[[str], Sheet]) -> Supply:
    """From the sheets of a Jibei month. In a band without contracts, the annual mean stands in for their price."""
    bands, over, under = map(sheet, (USER_BANDS, wholesale.OVER_USE.name, wholesale.UNDER_USE.name))
    indexes = {name: sheet(f"{name}_prices") for name in DERIVED}
    own = lookup("own_price", "its mean contract price", bands, "own_price", BAND_KEYS)
    annual = lookup("annual_average", LABELS["annual_average"], indexes["annual_average"], "price", BY_PRICED_BAND)
    received = lookup("over_yuan", "over-use", over, "yuan", BAND_KEYS) + lookup(
        "under_yuan", "under-use", under, "yuan", BAND_KEYS
    )
    supplied = _supply_sheet(
        work,
        bands.rows.select(*BAND_KEYS, "priced_band").join(retailers, on="participant_id", how="semi"),
        first_of(own, annual),
        lookup("deviation_mwh", "use beyond its contracts", bands, "deviation_mwh", BAND_KEYS),
        -received,
        lookup("over_price", "price of over-use", over, "price", BAND_KEYS),
        lookup("under_price", "price of under-use", under, "price", BAND_KEYS),
    )
    return Supply(supplied, indexes, sheet(wholesale.LINE_LOSS.name))


@dataclass(frozen=True)
class SpotMonth:
    """Contracts, settlement prices and daily ledger lines, each with its band."""

    participants: pl.DataFrame
    contracts: pl.DataFrame
    prices: pl.DataFrame
    lines: pl.DataFrame
    reference_prices: pl.DataFrame
    whole_market: bool


def spot_supply(work: Workings, retailers: pl.DataFrame, month: SpotMonth) -> Supply:
    """From a month of spot settlement, where the band's mean real-time price is the price of deviating."""
    is_user = pl.col("kind").is_in(["wholesale_user", "retailer", "grid_agent"])
    parties = month.participants.with_columns(role=pl.when(is_user).then(pl.lit("user")), by_band=True)
    sides = contract_sides(work, "retail_contract_sides", month.contracts, parties)
    market_sides = sides if month.whole_market else None
    indexes = {name: contract_reference(work, name, month.reference_prices, market_sides) for name in DERIVED}
    indexes |= {name: _spot_index(work, name, month.prices) for name in SPOT_INDEXES}
    real_time = indexes["real_time"]

    traded = month.lines.filter(pl.col("item").is_in(list(SPOT_INDEXES)))
    bought = traded.group_by(BAND_KEYS).agg(deviation_mwh=-pl.col("mwh").sum(), paid_yuan=-pl.col("yuan").sum())
    rows = retailers.join(real_time.rows.select("band"), how="cross").join(bought, on=BAND_KEYS, how="left")
    over, under = (
        lookup(f"{side}_price", f"price of {side}-use", real_time, "price", ["band"]) for side in ("over", "under")
    )
    supplied = _supply_sheet(
        work,
        rows.with_columns(pl.col("deviation_mwh", "paid_yuan").fill_null(0)),
        first_of(mean_price("own_price", "its mean contract price", sides, BAND_KEYS, own=True), over),
        given("deviation_mwh", "use beyond its contracts", "MWh", trace="spot_purchases"),
        given("paid_yuan", "paid for day-ahead and real-time energy", "yuan", trace="spot_purchases"),
        over,
        under,
    )
    return Supply(supplied, indexes, None)


def _spot_index(work: Workings, name: str, prices: pl.DataFrame) -> Sheet:
    market, label = SPOT_INDEXES[name]
    hourly = given(f"{market}_price", "the hour's settlement price", "yuan/MWh", trace="settlement_price")
    rows = prices.filter(market=market).rename({"price": hourly.name})
    hours = work.sheet(f"retail_{name}_hours", rows, ["date", "hour"], hourly, keep=["band"])
    added = total("added", "the band's hourly prices, added up", hours, hourly, ["band"])
    mean = computed("price", label, "yuan/MWh", added / given("hours", "the band's hours in the month"))
    return work.sheet(f"{name}_prices", rows.group_by("band").agg(hours=pl.len()), ["band"], mean)


def _supply_sheet(
    work: Workings, rows: pl.DataFrame, contract_price: Formula, deviation: Term, paid: Formula, *prices: Term
) -> Sheet:
    """Deviation energy × (its price − the mean contract price) is what deviating cost the retailer."""
    price = computed("contract_price", "mean contract price", "yuan/MWh", contract_price)
    cost = paid - deviation * first_of(price, 0)  # A price can be missing only where nothing deviates.
    cost_yuan = computed("cost_yuan", "what its deviation cost it", "yuan", cost, GAIN_CAP)
    return work.sheet("retail_supply", rows, BAND_KEYS, cost_yuan, *prices)
