"""Prices against the rulebook's level and limits, and against the days before."""

from decimal import Decimal

import polars as pl

from rules.plausibility.doubts import AMOUNT, NO_DOUBTS, PLACE, Subject, above, below, middle, place_of_largest
from rules.plausibility.thresholds import PriceParameters, Thresholds

KWH_PER_MWH = 1000
FEN_SLIP = 10
# Below the market's level by more than the root of 10, a day is nearer to it in fen/kWh than as it stands.
_HALFWAY_TO_FEN = Decimal("3.162")
_PRICE = pl.col("price")
_UNIT = "yuan/MWh"
_USUAL = "the usual energy price"
_PER_KWH = "the likely slip is yuan/kWh (元/千瓦时) for yuan/MWh"


def is_per_kwh(price: pl.Expr, limits: Thresholds) -> pl.Expr:
    """It would be an ordinary price if it were in yuan/kWh. A token price, such as 0.01 or 1, would not."""
    is_ordinary = (price * KWH_PER_MWH).is_between(round(limits.lowest_price, 3), round(limits.highest_price, 3))
    return is_ordinary & (price != price.round())


def energy_prices(
    rows: pl.DataFrame, subject: Subject, limits: Thresholds, may_be_low: pl.Expr | None = None
) -> pl.DataFrame:
    """Whole prices of energy. Those that `may_be_low` are doubted on that side only if they seem to be per kWh."""
    ratio = limits.plausible_price_ratio
    is_low = (AMOUNT > 0) & below(ratio) & (True if may_be_low is None else ~may_be_low)
    rows = rows.with_columns(amount=subject.column, reference=limits.usual_energy_price)
    return subject.apart(rows, above(ratio) | is_low | is_per_kwh(AMOUNT, limits), _USUAL)


def premiums(rows: pl.DataFrame, subject: Subject, limits: Thresholds) -> pl.DataFrame:
    """What is added to a price of energy, such as a fee or an environmental value."""
    rows = rows.with_columns(amount=subject.column)
    tiny = rows.filter(AMOUNT != 0, AMOUNT.abs() < limits.least_plausible_premium)
    return pl.concat([subject.doubts(tiny, f"next to nothing; {_PER_KWH}"), beyond_energy_price(rows, subject, limits)])


def beyond_energy_price(rows: pl.DataFrame, subject: Subject, limits: Thresholds) -> pl.DataFrame:
    rows = rows.with_columns(amount=subject.column, reference=limits.usual_energy_price)
    why = f"more than {_USUAL}, {{reference}} {_UNIT}; the likely slip is a misplaced point, or a whole price or amount"
    return subject.doubts(rows.filter(above(1)), why)


def parameter_prices(prices: PriceParameters, limits: Thresholds) -> pl.DataFrame:
    stated = [(name, round(value, 6), "market.toml") for name, value in prices if value and abs(value) < KWH_PER_MWH]
    rows = pl.DataFrame(stated, {"name": str, "amount": pl.Decimal(18, 6), "source_file": str}, orient="row")
    subject = Subject("parameters", "value", "the parameter {name}", _UNIT)
    return subject.doubts(rows.filter(is_per_kwh(AMOUNT, limits)), f"next to nothing; {_PER_KWH}")


def offer_prices(offers: pl.DataFrame, units: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """A unit that burns fuel may offer its first segments for nothing, but hardly its last for a few jiao."""
    burning = offers.join(units.filter(pl.col("fuel").is_in(["coal", "gas"])), on="unit_id", how="semi")
    dearest = burning.group_by("date", "unit_id").agg(place_of_largest(_PRICE), amount=_PRICE.max())
    subject = Subject("offers", "price", "the highest price that {unit_id} offers for {date}", _UNIT)
    return subject.doubts(dearest.filter(is_per_kwh(AMOUNT, limits)), f"far below the cost of fuel; {_PER_KWH}")


def usual_level(earlier: pl.DataFrame, contracts: pl.DataFrame) -> Decimal | None:
    """The median system price of the days before; on a first day, that of the contracts."""
    prices = earlier.filter(pl.col("bus_id").is_null()) if earlier.height else contracts
    level: Decimal | None = prices.select(middle(_PRICE)).item()
    return level


def price_curves(prices: pl.DataFrame, table: str, level: Decimal | None, limits: Thresholds) -> pl.DataFrame:
    """A day's curves, each named in `curve`. A day that is truly cheap comes near zero; one in fen does not."""
    if prices.is_empty():
        return NO_DOUBTS
    is_beyond, per_kwh = _PRICE.abs() > limits.spot_price_limit, is_per_kwh(_PRICE, limits)
    curves = prices.sort("period").group_by("date", "curve")
    content = _PRICE.cast(pl.String).str.join(",")
    extremes = curves.agg(place_of_largest(_PRICE.abs()), content=content, count=is_beyond.sum(), amount=_extreme())
    tiny = curves.agg(
        pl.col(PLACE).filter(per_kwh).first(),
        content=content,
        amount=middle(_PRICE.filter(per_kwh)),
        count=per_kwh.sum(),
        is_doubtful=(per_kwh.sum() * 4 >= pl.len()) & (per_kwh.sum() * 2 >= (_PRICE > 0).sum()),
    )
    levels = curves.agg(
        pl.col(PLACE).first(), content=content, amount=middle(_PRICE), least=_PRICE.min(), most=_PRICE.max()
    )
    typical = Subject(table, "price", "the typical {curve} on {date}", _UNIT)
    others = levels.join(tiny.filter("is_doubtful"), on="curve", how="anti").with_columns(reference=level or Decimal(0))
    is_cheap = (pl.col("least") >= 1) & (round(limits.lowest_price, 3) > AMOUNT)
    is_low = is_cheap & (pl.col("most") * FEN_SLIP <= limits.spot_price_limit) & below(_HALFWAY_TO_FEN)
    low = typical.apart(others, is_low, "the market's usual price")
    beyond = Subject(table, "price", "the most extreme {curve} on {date}", _UNIT).doubts(
        extremes.filter(pl.col("count") > 0).with_columns(reference=limits.spot_price_limit),
        f"beyond the price limit of {{reference}} {_UNIT} (periods beyond it: {{count}}); the likely slip is {{slip}}",
    )
    in_kwh = typical.doubts(tiny.filter("is_doubtful"), f"next to nothing in {{count}} periods; {_PER_KWH}")
    return pl.concat([beyond, in_kwh, low])


def _extreme() -> pl.Expr:
    return _PRICE.sort_by(_PRICE.abs(), _PRICE).last()


def published_prices(prices: pl.DataFrame, level: Decimal | None, limits: Thresholds) -> pl.DataFrame:
    name = pl.col("market").replace({"da": "day-ahead", "rt": "real-time"}) + " price"
    curve = pl.concat_str(name, " of bus " + pl.col("bus_id"), ignore_nulls=True)
    return price_curves(prices.with_columns(curve=curve), "published_prices", level, limits)
