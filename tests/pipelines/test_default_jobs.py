from datetime import date

import pytest

from data.partitions import Partition, days_between
from pipelines.running import default_jobs as choosing
from pipelines.running.default_jobs import default_jobs


def days(count):
    return [Partition.parse("2024-11"), *days_between(date(2024, 11, 1), date(2024, 11, count))]


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(choosing, "_cores", lambda: 3)


@pytest.mark.parametrize(("count", "jobs"), [(1, 1), (9, 1), (10, 2), (14, 2), (15, 3), (30, 3)])
def test_each_job_has_five_days_and_a_core(folder, count, jobs):
    assert default_jobs(folder.copy_case("settlement-day").market, days(count)) == jobs


@pytest.mark.parametrize("place", ["registry", "days/2024-11-09"])
def test_a_market_with_a_large_registry_or_day_gets_one_job(folder, place):
    folder.copy_case("settlement-day")
    (folder.root / place).mkdir(exist_ok=True)
    for size, jobs in [(19_000_000, 3), (20_000_001, 1)]:
        with (folder.root / place / "large.csv").open("wb") as file:
            file.truncate(size)
        assert default_jobs(folder.market, days(30)) == jobs


def test_a_market_that_clears_gets_one_job(folder):
    folder.copy_case("settlement-day").edit("market.toml", '"published"', '"cleared"')
    assert default_jobs(folder.market, days(30)) == 1
