import re
from datetime import date
from decimal import Decimal

import pytest

from data.partitions import Partition
from data.sample.writing import write_sample
from pipelines.audit.verification import verify_day
from pipelines.report.page import write_report
from rules.errors import DayclearError
from tests.harness import Folder, dayclear

FIRST, SECOND, THIRD = (date(2024, 11, day) for day in (28, 29, 30))


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_sample_is_the_same_every_time_and_spans_a_years_end(tmp_path):
    for name in ("a", "b"):
        days = write_sample(tmp_path / name, first=date(2024, 12, 31), last=date(2025, 1, 1))
    assert files_of(tmp_path / "a") == files_of(tmp_path / "b")
    assert Folder(tmp_path / "a").run(days[0], days[1], "contracts")


def test_a_sample_longer_than_a_month_is_refused(tmp_path):
    with pytest.raises(DayclearError, match="1 to 31 days"):
        write_sample(tmp_path, first=date(2024, 1, 1), last=date(2024, 2, 1))


def test_the_demo_never_writes_into_someone_elses_folder(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert dayclear("demo", tmp_path).returncode == 1
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.services
def test_the_demo_shows_its_events_and_its_month_closes_is_corrected_and_closes_again(folder):
    done = folder.command("demo")
    assert done.returncode == 0, done.stderr
    assert folder.sql("select distinct subject_id from da_binding_limits where date = ?", FIRST) == [("E500-C500",)]
    assert folder.sql("select min(date) from da_starts") == [(SECOND,)]
    assert folder.sql("select distinct date from price_caps where factor < 1") == [(THIRD,)]
    reasons = {reason for (reason,) in folder.sql("select reason from fitted_readings")}
    assert reasons >= {"missing", "backwards", "dropout"} and reasons & {"spike", "too_high"}
    methods = {method for (method,) in folder.sql("select method from meter_energy")}
    assert methods == {"measured", "interpolated", "frozen", "failed_zero", "fixed_share", "ratio_share"}
    assert folder.sql("select * from da_slacks") == folder.sql("select * from rt_slacks") == []
    # What generators feed in and what buyers take differ by well under 1%.
    [(net, gross)] = folder.sql("select sum(metered_mwh), sum(abs(metered_mwh)) / 2 from settlement_hours")
    assert abs(float(net)) < 0.005 * gross

    page = write_report(folder.market, Partition.day(THIRD)).read_text(encoding="utf-8")
    assert page.count("<svg") == 3 and "E500-C500" in page and "示例电网代理购电" in page
    assert {found.verdict for found in verify_day(folder.market, Partition.day(THIRD))} == {"ok"}

    folder.close("2024-11")
    readings = f"days/{SECOND}/meter_intervals.csv"
    old = re.search(r"GRID-04,1,\d+", (folder.root / readings).read_text())[0]
    folder.edit(readings, old, f"GRID-04,1,{int(old.rpartition(',')[2]) + 1000}").close("2024-11")
    assert folder.sql("select version, sum(yuan) from issued_ledger group by 1 order by 1") == [(1, 0), (2, 0)]
    [(price,)] = folder.sql("select price from settlement_prices where date = ? and market = 'rt' and hour = 1", SECOND)
    [(booked,)] = folder.sql("select yuan from corrections where participant_id = 'GRID' and item = 'real_time'")
    assert abs(booked + price) <= Decimal("0.01")  # One more MWh at the hour's real-time price.


def test_the_fujian_sample_settles_at_nodal_prices_after_a_security_check(folder):
    (day,) = write_sample(folder.root, "fujian-2026", last=date(2026, 3, 29))
    folder.run(day)
    assert folder.sql("select security_check, contingencies from da_summary") == [("passed", 2)]
    assert ("contract_congestion",) in folder.sql("select distinct item from daily_ledger")
    assert "indicative" in write_report(folder.market, day).read_text(encoding="utf-8")
