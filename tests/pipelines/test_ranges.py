"""A range of days is refused at once if the market cannot have it, and a day with no folder is no day."""

from datetime import date

import pytest

import data.market
from pipelines.api import DayclearError, UnfinishedError, open_market

FIRST, LAST = "2024-11-29", "2024-11-30"


@pytest.fixture
def market(folder, monkeypatch):
    monkeypatch.setattr(data.market, "today", lambda: date(2024, 12, 1))
    return open_market(folder.copy_case("settlement-day").root)


@pytest.mark.parametrize("method", ["run", "status", "check"])
@pytest.mark.parametrize("days", [(FIRST, "2999-12-31"), ("2028-01-01",), ("9999-12-31",)])
def test_a_day_beyond_the_third_year_from_now_is_refused_with_the_last_folder(market, method, days):
    with pytest.raises(DayclearError, match=f"end by 2027-12-31; its last folder is days/{LAST}"):
        getattr(market, method)(*days)


def test_days_with_no_folder_are_not_computed_and_are_named_together(market):
    with pytest.raises(UnfinishedError) as unfinished:
        market.run("2024-12-01", "2025-01-31")
    assert "waiting for days/2024-12-01/published_prices.csv" in str(unfinished.value)
    assert str(unfinished.value).splitlines()[-1] == "2024-12-02 to 2025-01-31: likewise"
    assert market.sql("from materializations where partition_key > ?", LAST).is_empty()
    errors = [str(finding) for finding in market.check(LAST, "2027-12-31") if finding.severity == "error"]
    assert len(errors) < 5 and "1,125 more days, from 2024-12-02 to 2027-12-31" in errors[-1]


def test_a_folder_with_a_mistyped_year_is_named_and_does_not_stretch_the_market(market):
    (market.root / "days/2042-11-30").mkdir()
    assert {status.partition.key for status in market.status()} == {FIRST, LAST, "2024-11"}
    assert any("beyond 2027-12-31" in finding.message for finding in market.check(LAST))
