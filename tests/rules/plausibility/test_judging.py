"""Chongqing's thresholds: the usual price is 396.4, so prices from 79.28 to 1,982 pass."""

from datetime import date, timedelta
from decimal import Decimal as D

import polars as pl
import pytest

from data.catalog import input_tables
from rules.plausibility import contracts, days, month, prices, supplied
from rules.plausibility.doubts import together
from rules.plausibility.thresholds import PriceParameters, Thresholds
from rules.rulebook import load_rulebook, rulebook_names

DAY = date(2024, 11, 30)
LIMITS = load_rulebook("chongqing-2024").read(Thresholds, DAY)
PLANT = pl.DataFrame({"participant_id": ["G"], "rated_mw": [D("100.000")]})
DEAL = {"contract_id": "K", "seller_id": "G", "buyer_id": "U", "product": "thermal", "term": "monthly"}
DEAL |= {"kind": "trade", "slot": "all", "start_date": DAY, "end_date": DAY, "mwh": 2400, "price": 400}


def table(name, *rows):
    declared = input_tables()[name]
    full = [{"source_file": name, "source_row": row} | cells for row, cells in enumerate(rows, 2)]
    columns = [
        pl.Series(c.name, [exact(row.get(c.name)) if c.kind == "decimal" else row.get(c.name) for row in full], c.dtype)
        for c in declared.all_columns
    ]
    return pl.DataFrame(columns).with_columns(date=DAY, month=pl.lit("2024-11"))


def exact(number):
    return None if number is None else D(str(number))


def frame(**columns):
    """One row for the participant U."""
    cells = {
        n: pl.Series([v]) if isinstance(v, bool) else pl.Series([exact(v)], dtype=pl.Decimal(18, 3))
        for n, v in columns.items()
    }
    return pl.DataFrame({"participant_id": ["U"], "date": [DAY], "month": ["2024-11"], **cells})


def assert_says(doubts, words):
    said = " ".join(f"{subject} {doubt}" for subject, doubt in doubts.select("subject", "doubt").rows())
    assert (words in said) if words else said == ""


@pytest.mark.parametrize("name", rulebook_names())
def test_every_rulebook_has_the_thresholds(name):
    assert load_rulebook(name).read(Thresholds, DAY).spot_price_limit >= 1500


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(({"price": price}, None) for price in (0, -50, 79.28, 1982)),
        ({"price": 0.492}, "yuan/kWh"),
        ({"price": 79.279}, "fen/kWh"),
        ({"price": 1982.001}, "extra digit"),
        ({"price": 20, "kind": "transfer"}, None),
        ({"price": 1, "kind": "transfer"}, None),
        ({"price": 0.492, "kind": "transfer"}, "yuan/kWh"),
        ({"price": 50, "product": "heating"}, None),
        ({"price": 30, "slot": "13"}, None),
        ({"environmental_value": 0.1}, None),
        ({"environmental_value": 0.03}, "yuan/kWh"),
        ({"environmental_value": 430}, "a whole price"),
    ],
)
def test_contract_prices(changes, words):
    assert_says(contracts.contract_prices(table("contracts", DEAL | changes), LIMITS), words)


def test_a_contract_whose_every_hour_is_cheap_is_in_fen():
    hours = table("contracts", *(DEAL | {"slot": str(hour), "price": 49.2} for hour in range(1, 25)))
    assert contracts.contract_prices(hours, LIMITS).height == 24


@pytest.mark.parametrize(
    ("term", "length", "words"),
    [("monthly", 62, None), ("monthly", 63, "year"), ("annual", 366, None), ("annual", 731, "year")],
)
def test_contract_ranges(term, length, words):
    rows = table("contracts", DEAL | {"term": term, "end_date": DAY + timedelta(length - 1)})
    assert_says(contracts.contract_ranges(rows, LIMITS), words)


@pytest.mark.parametrize(("mwh", "words"), [(7200, None), (7200.001, "extra digit"), (2_400_000, "kWh for MWh")])
def test_a_contract_may_be_three_times_what_its_seller_can_generate(mwh, words):
    assert_says(contracts.beyond_seller(table("contracts", DEAL | {"mwh": mwh}), PLANT, LIMITS), words)


@pytest.mark.parametrize(("used", "words"), [(0, None), (121, None), (120, "contract K "), (2.4, "kWh for MWh")])
def test_the_largest_contract_is_doubted_when_a_position_is_over_twenty_times_the_energy(used, words):
    rows = table("contracts", DEAL, DEAL | {"contract_id": "small", "mwh": 20})
    assert_says(contracts.beyond_position(contracts.shares_of(rows, DAY, DAY), frame(energy_mwh=used), LIMITS), words)


@pytest.mark.parametrize(
    ("curve", "level", "words"),
    [
        ([0] * 24, 400, None),
        ([-80] * 24, 400, None),
        ([1500] * 24, 400, None),
        ([0.3] * 5 + [0] * 19, 400, None),
        ([0.3] * 11 + [400] * 13, 400, None),
        ([0.01] * 20 + [400] * 4, 400, None),
        ([0] + [40] * 23, 400, None),
        ([40] * 24, 126, None),
        ([40] * 23 + [151], 400, None),
        ([80] * 24, 400, None),
        ([40] * 24, None, None),
        ([40] * 24, 127, "fen/kWh"),
        ([0.3] * 12 + [400] * 12, 400, "yuan/kWh"),
        ([0.492] * 24, None, "yuan/kWh"),
        ([400] * 23 + [1500.001], 400, "price limit"),
        ([400] * 23 + [-4000], 400, "price limit"),
    ],
)
def test_a_days_published_prices(curve, level, words):
    rows = table("published_prices", *({"market": "da", "period": n, "price": p} for n, p in enumerate(curve, 1)))
    assert_says(prices.published_prices(rows, exact(level), LIMITS), words)


@pytest.mark.parametrize(
    ("fuel", "price", "words"), [("coal", 0.35, "yuan/kWh"), ("coal", 350, None), ("wind", 0.35, None)]
)
def test_offers(fuel, price, words):
    offers = table("offers", {"unit_id": "A", "price": 0}, {"unit_id": "A", "price": price})
    assert_says(prices.offer_prices(offers, table("units", {"unit_id": "A", "fuel": fuel}), LIMITS), words)


def test_a_price_in_the_settings():
    stated = PriceParameters(secondary_price_cap=D("0.634"), approved_energy_cost=D(350))
    assert prices.parameter_prices(stated, LIMITS)["subject"].to_list() == ["the parameter secondary_price_cap"]


@pytest.mark.parametrize(
    ("who", "mw", "before", "words"),
    [
        ("G", 300, 1, None),
        ("G", 301, 300, "rated"),
        ("U", 200, 10, None),
        ("U", 201, 10, "days before"),
        ("U", 10_000, 10, "kW for MW"),
        ("U", 500, 0, None),
        ("U", 0, 500, None),
        ("U", 0.5, 500, "days before"),
    ],
)
def test_awards(who, mw, before, words):
    today, earlier = (table("published_awards", {"participant_id": who, "mw": each}) for each in (mw, before))
    assert_says(days.award_peaks(today, earlier, PLANT, LIMITS), words)


@pytest.mark.parametrize(
    ("metered", "award", "contract", "collected", "words"),
    [
        (2000, 100, 100, True, None),
        (2001, 100, 100, True, "multiplier"),
        (2001, 100, 2000, True, None),
        (0, 100, 100, True, None),
        (0.1, 100, 100, True, "for kWh"),
        (0.1, 100, 100, False, None),
        (100, 100_000, 100, True, "the award of U"),
    ],
)
def test_meters_against_awards(metered, award, contract, collected, words):
    account = frame(amount=metered, award_mwh=award, contract_mwh=contract, collected=collected)
    assert_says(days.metered_against_awards(account, PLANT, LIMITS), words)


@pytest.mark.parametrize(
    ("energies", "failed", "doubted"),
    [
        ([10, 10, 10, 80], [], []),
        ([10, 10, 10, 81], [], [81]),
        ([10, 10, 81], [], []),
        ([10, 10, 10, 81], [0], []),
        ([1, 1, 1, 10], [], []),
        ([0, 0, 0, 500], [], []),
        ([20, 20, 20, 20_000, 20_000], [], [20_000, 20_000]),
        ([20, 20, 0.02], [], [0.02]),
        ([20, 20, 0.02], [2], []),
    ],
)
def test_a_users_day_against_its_others(energies, failed, doubted):
    rows = pl.concat(
        frame(amount=mwh, collected=index not in failed, sells=False).with_columns(date=DAY - timedelta(index))
        for index, mwh in enumerate(energies)
    )
    doubts = together([days.metered_against_other_days(rows, PLANT, LIMITS)])
    assert doubts["value"].to_list() == [f"{mwh:,} MWh" for mwh in doubted]


@pytest.mark.parametrize(
    ("billed", "known", "words"),
    [
        (1000, {}, None),
        (8000, {"metered_mwh": 1000}, None),
        (8001, {"metered_mwh": 1000}, "its metered energy"),
        (100, {"metered_mwh": 1000}, "万kWh"),
        (50_000, {"metered_mwh": 1000, "collected": False}, None),
        (100, {"least_mwh": 1000, "most_mwh": 1000}, "万kWh"),
        (100, {"least_mwh": 1000, "most_mwh": 1000, "contract_mwh": 110}, None),
        (100, {"least_mwh": 1000, "most_mwh": 1000, "sells": True}, None),
        (1_000_000, {"contract_mwh": 900}, "kWh for MWh"),
        (30_000, {"contract_mwh": 900}, None),
        (1_000_000, {"retailer_mwh": 9000}, "retailer's"),
        (3001, {"capacity_mwh": 1000}, "can generate"),
    ],
)
def test_billed_energy(billed, known, words):
    unknown = dict.fromkeys(f"{name}_mwh" for name in ("metered", "most", "least", "contract", "capacity", "retailer"))
    totals = month.billed_totals(table("monthly_energy", {"participant_id": "U", "band": "all", "mwh": billed}))
    measures = frame(**unknown | {"collected": True, "sells": False} | known)
    assert_says(month.billed_energy(totals, measures, LIMITS), words)


@pytest.mark.parametrize(
    ("name", "column", "true", "slip"),
    [
        ("retail_packages", "price", 440, 0.44),
        ("retail_packages", "price_cap", 440, 44),
        ("retail_packages", "fee", -6, 0.006),
        ("participants", "approved_price", 393, 0.393),
        ("reference_prices", "price", 799.2, 7992),
        ("certificate_prices", "price", 0.5, 0.006),
        ("retail_volumes", "mwh", 20_000, 20_001),
        ("heating_use", "mwh", 3000, 3001),
        ("supplied_amounts", "yuan", -3_171_200, -3_171_201),
        ("pool_rates", "rate", -396.4, -396.5),
        ("pool_rates", "rate", 0.025, 0.005),
    ],
)
def test_the_months_other_tables_for_a_participant_of_1000_mwh(name, column, true, slip):
    def doubted(value):
        def read(wanted):
            return table(wanted, *[{"participant_id": "U", column: value}] * (wanted == name))

        def earlier(wanted):
            return table(wanted, *[{"rate": 5}] * (wanted == "pool_rates"))

        sizes = frame(size_mwh=1000)
        found = [*supplied.prices(read, LIMITS), *supplied.energies(read, sizes, True, LIMITS)]
        found += supplied.money(read, earlier, sizes, False, LIMITS)
        return together(found).select("input_table", "source_row", "input_column").rows()

    assert (doubted(true), doubted(slip)) == ([], [(name, 2, column)])
