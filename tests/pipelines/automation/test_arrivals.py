import os
import sys

import pytest

from data.partitions import Partition
from pipelines.automation import arrivals
from pipelines.automation.arrivals import Arrivals, look
from tests.pipelines.operating import FIRST, SECOND

PRICES = f"days/{SECOND}/published_prices.csv"


@pytest.fixture
def later(folder, monkeypatch):
    """Looks at a settled market again after some seconds, and gives the folders that are still arriving."""
    clock = [0.0]
    monkeypatch.setattr(arrivals, "time", type("Clock", (), {"time": lambda: clock[0]}))

    def look_after(seconds):
        clock[0] += seconds
        return set(look(folder.market).arriving)

    folder.copy_case("settlement-day")
    assert look_after(0) == {"registry", f"days/{FIRST}", f"days/{SECOND}"}
    assert look_after(10) == set()
    return look_after


def test_a_file_counts_once_it_has_stopped_growing_whatever_its_own_time(folder, later):
    for _ in range(3):
        with (folder.root / PRICES).open("a") as file:
            file.write("more\n")
        os.utime(folder.root / PRICES, (0, 0))
        assert later(60) == {f"days/{SECOND}"}
    assert later(9.9) == {f"days/{SECOND}"}
    assert later(0.2) == set()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_stalled_upload_is_waited_for_but_not_for_ever(folder, later):
    with (folder.root / PRICES).open("a") as file:
        print("half a ro", end="", file=file, flush=True)
        assert later(0) == later(599) == {f"days/{SECOND}"}
        assert later(2) == set()


def test_settings_and_deletions_are_changes_but_temporary_files_are_not(folder, later):
    before = look(folder.market).settled
    for name in ("~$offers.xlsx", ".offers.csv", "offers.csv.part"):
        folder.write(f"days/{FIRST}/{name}", "x")
    assert (later(0), look(folder.market).settled) == (set(), before)
    folder.edit("market.toml", "settlement-day", "renamed")
    (folder.root / PRICES).unlink()
    assert later(0) == {"registry", f"days/{SECOND}"}
    assert later(10) == set()
    assert look(folder.market).settled != before


@pytest.mark.parametrize(
    ("arriving", "touched"),
    [
        ("days/2024-11-30", {"2024-11-29", "2024-11-30", "2024-12-01", "2024-11", "2024-12"}),
        ("days/2024-11-28", {"2024-11-28", "2024-11-29", "2024-11"}),
        ("months/2024-12", {"2024-12-01", "2024-12"}),
        ("registry", {"2024-11-28", "2024-11-29", "2024-11-30", "2024-12-01", "2024-11", "2024-12"}),
    ],
)
def test_a_folder_holds_up_its_neighbours_and_no_more(arriving, touched):
    keys = ["2024-11-28", "2024-11-29", "2024-11-30", "2024-12-01", "2024-11", "2024-12"]
    assert {key for key in keys if Arrivals("", frozenset([arriving])).touch(Partition.parse(key))} == touched
