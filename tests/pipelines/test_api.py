from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipelines.api import DayclearError, UnfinishedError, open_market
from tests.pipelines.operating import FIRST, SECOND, configure


def test_a_month_from_its_files_to_its_audit_on_the_parquet_store(folder, tmp_path):
    market = open_market(configure(folder.copy_case("settlement-day"), 'storage = "parquet"').root)
    assert [finding for finding in market.check(FIRST, SECOND) if finding.severity == "error"] == []
    assert {result.partition.key for result in market.run(date(2024, 11, 29)).computed} == {FIRST}
    assert {result.partition.key for result in market.close("2024-11").computed} == {SECOND, "2024-11"}
    assert market.run(FIRST, SECOND).results == []
    assert {stage.state for stage in market.status()} == {"done"}

    # K1: 9,600 MWh at 492 yuan over two days.
    bought = market.sql("select yuan from monthly_ledger where participant_id = ? and item = 'contract'", "U1")
    assert bought.item() == market.explain("U1", "2024-11", item="contract")["children"][0]["value"] == -9600 * 492
    assert market.export("settlement_prices", tmp_path / "prices.csv", SECOND) == 48
    assert pl.read_csv(tmp_path / "prices.csv")["date"].unique().to_list() == [SECOND]
    assert {found.verdict for found in market.verify(SECOND)} == {"ok"}
    assert market.what_if("2024-11", {"secondary_price_cap": 300.5})["gain_yuan"].max() > Decimal(0)
    assert FIRST in market.report(FIRST).read_text(encoding="utf-8")


def test_days_that_do_not_finish_are_raised_with_the_report(folder):
    (folder.copy_case("settlement-day").root / f"days/{FIRST}/published_prices.csv").unlink()
    with pytest.raises(UnfinishedError, match="waiting for") as raised:
        open_market(folder.root).run(FIRST, stage="pricing")
    assert [result.state for result in raised.value.report.results] == ["waiting", "skipped"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda market: market.run("2024-11-31"), "out of range"),
        (lambda market: market.run(SECOND, FIRST), "not a range"),
        (lambda market: market.run("2024-11"), "not a day"),
        (lambda market: market.close(FIRST), "not a month"),
        (lambda market: market.run(FIRST, stage="billing"), "no billing stage"),
    ],
)
def test_a_wrong_argument_is_a_message(folder, call, message):
    with pytest.raises(DayclearError, match=message):
        call(open_market(folder.copy_case("settlement-day").root))
