from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from assets.framework.graph import Graph
from rules.bands import Bands
from rules.calendar import day_types, published_type
from rules.errors import DayclearError
from rules.pricing.cap import Cap
from rules.rulebook import load_rulebook, rulebook_names

CHONGQING = load_rulebook("chongqing-2024")


def cap_on(day, override):
    return CHONGQING.with_overrides({"secondary_price_cap": override}).read(Cap, day).secondary_price_cap


@pytest.mark.parametrize("name", rulebook_names())
def test_a_rulebook_has_a_valid_value_for_every_step_that_it_selects(folder, name):
    market = folder.create(name, "2024-11-01").market
    models = {argument.model for step in Graph(market).steps for argument in step.arguments() if argument.model}
    assert all(isinstance(market.rulebook.read(model, date(2024, 11, 1)), model) for model in models)
    assert models


def test_the_base_value_holds_on_any_date():
    assert CHONGQING.read(Cap, date(1999, 1, 1)).secondary_price_cap == 634


def test_a_dated_change_holds_from_its_day_on():
    changes = [{"from": date(2024, 11, 10), "value": Decimal("555.5")}]
    assert [cap_on(date(2024, 11, day), changes) for day in (9, 10, 11)] == [634, Decimal("555.5"), Decimal("555.5")]


def test_an_unknown_parameter_is_refused_with_the_likely_name():
    with pytest.raises(DayclearError, match="did you mean secondary_price_cap"):
        CHONGQING.with_overrides({"secondary_cap": 555})


@pytest.mark.parametrize("value", ["high", -1])
def test_a_value_that_does_not_fit_names_the_parameter(value):
    with pytest.raises(DayclearError, match=r"market\.toml.*secondary_price_cap"):
        cap_on(date(2024, 11, 1), value)


def test_jibei_sharp_hours_follow_the_season():
    bands = load_rulebook("jibei-2024").read(Bands, date(2024, 1, 1))
    assert [bands.season(month).hours("sharp") for month in (7, 12, 5)] == [[11, 18, 21], [18, 19], []]


def test_bands_that_leave_an_hour_out_are_refused():
    rulebook = CHONGQING.with_overrides({"time_bands": [{"months": list(range(1, 13)), "flat": [[0, 23]]}]})
    with pytest.raises(DayclearError, match="each of the 24 hours"):
        rulebook.read(Bands, date(2024, 1, 1))


def test_day_types_come_from_the_market_then_the_published_holidays_then_the_weekday():
    own = pl.DataFrame({"date": [date(2024, 10, 8)], "day_type": ["holiday"]})
    days = [date(2024, 10, 1), date(2024, 10, 8), date(2024, 10, 12), date(2024, 10, 13), date(2040, 10, 1)]
    types, findings = day_types({day: published_type(day) for day in days}, own)
    assert list(types.values()) == ["holiday", "holiday", "workday", "weekend", "workday"]
    assert ["2040-10-01" in finding.message for finding in findings] == [True]
