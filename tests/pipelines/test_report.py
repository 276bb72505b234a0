import re

import pytest

from data.partitions import Partition
from pipelines.report.page import write_report
from rules.errors import DayclearError

DAY = "2024-11-30"


def page(folder, when):
    return write_report(folder.market, Partition.parse(when)).read_text(encoding="utf-8")


def test_the_page_needs_nothing_from_outside_and_keeps_names_as_text(folder):
    folder.copy_case("settlement-day").edit("registry/participants.csv", "U1,U1,", "U1,<script>重庆</script>,").run(DAY)
    html = page(folder, DAY)
    assert "&lt;script&gt;重庆" in html
    assert re.findall(r"<script|https?:|src=|@import", html) == []
    assert "4,107,360.00" in html  # The day's contracts: 3,715,200 + 392,160.
    assert "Not final" not in html


def test_a_stale_day_is_shown_as_stored_under_a_banner(folder):
    folder.copy_case("settlement-day").run(DAY)
    folder.edit("registry/contracts.csv", "9600,492", "9600,1")
    html = page(folder, DAY)
    assert "contracts: stale (registry/contracts.csv changed)" in html and "4,107,360.00" in html


def test_a_month_without_daily_files_shows_its_money_and_no_prices(folder):
    folder.copy_case("jibei-month").close("2024-07")
    html = page(folder, "2024-07")
    assert "27,723,600.00" in html  # The generators' contracts: 13,878,000 + 8,856,000 + 4,989,600.
    assert "<svg" not in html and "Not final" not in html


def test_a_day_that_never_ran_has_no_report(folder):
    with pytest.raises(DayclearError, match="nothing is stored"):
        page(folder.copy_case("settlement-day"), DAY)
