"""A failed collection holds up no month, whatever the rulebook; a pending gap does, and says what it awaits."""

import pytest

from rules.errors import WaitingError
from tests.assets.settlement.test_jibei import billed, last_day_of_july
from tests.spot_market import Spot


def jibei(folder):
    billed(last_day_of_july(folder), ("G", "all", 24))
    return "2024-07-31"


def fujian(folder):
    market = Spot().add("G", "generator").unit("G", "G1", 110, fuel="wind", bus_id="N").add("U", "wholesale_user", 110)
    market.contract("G", "U", 100, 450).write(folder, rulebook="fujian-2026")
    prices = [("da", period, 300, bus) for period in range(1, 97) for bus in (None, "N")]
    folder.write("days/2024-11-30/published_prices.csv", "market,period,price,bus_id", prices)
    return "2024-11-30"


def silent_after(folder, day, periods):
    folder.write("registry/meters.csv", "meter_id,participant_id\nM,U")
    rows = [("M", period, 250) for period in range(1, periods + 1)]
    return folder.write(f"days/{day}/meter_intervals.csv", "meter_id,period,kwh", rows)


@pytest.mark.parametrize("market", [jibei, fujian])
def test_a_month_is_issued_with_a_failed_meter(folder, market):
    day = market(folder)
    silent_after(folder, day, 48).run(day, stage="metering")
    folder.close(day[:7])
    assert folder.sql("select meter_id, status, kwh from meter_faults") == [("M", "failed", 12_000)]
    assert folder.sql("select distinct version from issued_ledger") == [(1,)]


def test_a_month_waits_for_a_pending_meter_and_names_the_next_months_file(folder):
    with pytest.raises(WaitingError, match=r"meter M supply .* days/2024-08-01/meter_intervals\.csv"):
        silent_after(folder, jibei(folder), 49).close("2024-07")
