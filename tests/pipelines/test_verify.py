import shutil
from decimal import Decimal

import duckdb
import pytest

import assets.pricing
from data.partitions import Partition
from pipelines.audit.verification import verify_day, verify_month
from pipelines.audit.whatif import what_if
from rules.errors import DayclearError
from tests.harness import Folder

DAY, MONTH = Partition.parse("2024-11-30"), Partition.parse("2024-11")


@pytest.fixture(scope="module")
def closed_once(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("closed")).copy_case("settlement-month")
    folder.close(MONTH.key)
    return folder


@pytest.fixture
def closed(closed_once, folder):
    shutil.copytree(closed_once.root, folder.root)
    return folder


def faults(found):
    assert found
    return {(entry.table, entry.verdict) for entry in found if entry.verdict != "ok"}


def alter(folder, statement):
    with duckdb.connect(folder.root / ".dayclear/warehouse.duckdb") as connection:
        connection.execute(statement)


def test_a_day_and_a_month_verify_after_the_users_files_and_parameters_changed(closed):
    shutil.rmtree(closed.root / "days")
    closed.edit("registry/contracts.csv", "9600,492", "1,1")
    closed.edit("market.toml", 'prices = "published"', 'prices = "published"\n[parameters]\nsecondary_price_cap = 1')
    assert faults(verify_day(closed.market, DAY)) == set()
    assert faults(verify_month(closed.market, MONTH)) == set()


def test_an_altered_ledger_row_is_reported_with_both_values(closed):
    where = f"date = '{DAY}' and participant_id = 'U1' and item = 'contract' and hour = 9"
    alter(closed, f"update daily_ledger set yuan = yuan + 0.01 where {where}")
    (fault,) = [entry for entry in verify_day(closed.market, DAY) if entry.verdict != "ok"]
    assert (fault.table, fault.verdict) == ("daily_ledger", "altered")
    assert "-98399.99" in fault.detail and "-98400.00" in fault.detail  # 200 MWh at 492
    assert faults(verify_month(closed.market, MONTH)) == {("daily_ledger", "altered")}


def test_an_altered_statement_is_reported_and_fails_the_command(closed):
    alter(closed, "update issued_ledger set yuan = yuan + 1 where participant_id = 'GEN1' and item = 'contract'")
    done = closed.command("verify", "--month", MONTH)
    assert done.returncode == 1
    assert "issued_ledger: altered" in done.stdout and "version 1: differs" in done.stdout


def test_a_wrong_result_is_found_even_when_its_digest_fits(closed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(assets.pricing, "hourly_prices", halving(assets.pricing.hourly_prices))
        closed.edit(f"days/{DAY}/published_prices.csv", "da,1,697.2", "da,1,697.3")
        closed.close(MONTH.key)
    assert faults(verify_day(closed.market, DAY)) == {("settlement_prices", "differs")}
    assert ("issued_ledger, version 2", "differs") in faults(verify_month(closed.market, MONTH))


def halving(hourly_prices):
    return lambda prices, factors, *keys: hourly_prices(prices, {m: f / 2 for m, f in factors.items()}, *keys)


def test_each_version_of_a_corrected_month_verifies(closed):
    closed.edit(f"days/{DAY}/meter_intervals.csv", "M-GEN1,1,112384", "M-GEN1,1,100000").close(MONTH.key)
    assert [faults(verify_month(closed.market, MONTH, version)) for version in (1, 2)] == [set(), set()]
    with pytest.raises(DayclearError, match="its versions are 1, 2"):
        verify_month(closed.market, MONTH, 3)


def test_a_kept_input_that_was_altered_is_not_trusted(closed):
    (sha256,) = closed.sql(f"select sha256 from statement_inputs where file = 'days/{DAY}/published_prices.csv'")[0]
    closed.market.archive.path(sha256).write_text("market,period,price\n")
    assert faults(verify_day(closed.market, DAY)) >= {("system_prices", "unverifiable")}
    assert faults(verify_month(closed.market, MONTH)) == {("issued_ledger, version 1", "unverifiable")}


def test_what_if_a_lower_cap_scales_the_capped_day_and_touches_nothing_stored(closed):
    stored = closed.sql("select * from materializations order by all")
    gains = what_if(closed.market, MONTH, {"secondary_price_cap": 555}, by_item=True)
    # Only the 30th is capped, where U2 paid 3,595,555.07 at 634; prices are rounded hour by hour.
    expected = Decimal("3595555.07") * (1 - Decimal(555) / 634)
    assert abs(gains.filter(participant_id="U2", item="day_ahead")["gain_yuan"].item() - expected) < 5
    assert gains["gain_yuan"].sum() == 0
    assert closed.sql("select * from materializations order by all") == stored


def test_what_if_refuses_an_unknown_parameter(closed):
    done = closed.command("whatif", "--month", MONTH, "--set", "secondary_cap=555")
    assert done.returncode == 1
    assert "did you mean secondary_price_cap" in done.stderr and "Traceback" not in done.stderr
